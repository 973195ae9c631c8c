"""Array helpers, one diagonal Gaussian, and a stable hash. Knows nothing of Kaldi."""
