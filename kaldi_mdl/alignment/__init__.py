"""Search on a training graph: posteriors, the best path, and the flat start that they serve."""
