"""From frames to a tree: statistics in folds, splitting and merging."""
