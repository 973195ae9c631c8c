"""Comparison tables, plots, listings and the HTML page."""
