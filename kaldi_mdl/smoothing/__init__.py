"""Estimating each Gaussian under a prior from its leaf, in place of maximum likelihood."""
