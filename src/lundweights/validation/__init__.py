"""Closure tests, and the figures, tables and pages that show them."""
