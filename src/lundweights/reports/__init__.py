"""All that is drawn or laid out: figures, bands, tables, pages and summaries."""
