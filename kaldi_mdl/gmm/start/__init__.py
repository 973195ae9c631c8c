"""The first alignment of a flat start, from the smallest model."""
