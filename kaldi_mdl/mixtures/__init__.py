"""Mixture growing and tree pruning by BIC."""
