"""Tree statistics in folds of speakers: gathering them, adding them up, and noticing leaks."""
