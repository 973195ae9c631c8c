"""Frozen types. Knows nothing of files or criteria."""
