"""Kaldi's objects as frozen types. Knows nothing of files or criteria."""
