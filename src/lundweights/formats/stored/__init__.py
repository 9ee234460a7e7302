"""Our own files of a sample: breaks, the plugin's record, tallies and weights."""
