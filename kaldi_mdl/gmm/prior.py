"""MAP estimation of variances (Gauvain and Lee, 1994), under a prior from the whole model.

For a Gaussian with occupancy n and variance v, in each dimension:

    variance = (n v + b V) / (n + b)      V = W exp(P d)

W is the model's pooled variance within Gaussians. They really differ from W in a few ways, such as
being broad in every dimension, and the prior must not iron those out. So d is the log of the
Gaussian's variances over W, and P projects it on the first principal directions of all the d.

Means get no prior. docs/results.md has the word errors with and without each part.
"""

import numpy as np

from kaldi_mdl.gmm.robust import pooled_variance, robust_weights
from kaldi_mdl.model.gmm_accs import Moments
from kaldi_mdl.numerics.arrays import Floats, ratio

DEFAULT_COUNT = 100.0  # b. From 50 to 200, word errors hardly change on half an hour to five hours
DEFAULT_DIRECTIONS = 3  # with none, AN4 has a third more word errors
_WEAK_SHARE = 1 / 8  # of b, for the prior that keeps d finite where a Gaussian has one frame


def map_variances(own: Moments, count: float, directions: int) -> Floats:
    """Estimate the variances, (gaussians, dim). A Gaussian without frames gets W."""
    n, prior = own.counts, pooled_variance(own.counts, own.variances)
    if count > 1e-10 and directions:
        weak = _WEAK_SHARE * count
        deviations = np.log((n * ratio(own.variances, prior, 1.0) + weak) / (n + weak))
        # Low-count Gaussians are mostly noise, and outliers must not choose the directions.
        weights = n / (n + count)
        weights = weights * robust_weights(np.exp(np.abs(deviations).max(axis=1, keepdims=True)))
        axes = np.linalg.eigh((deviations * weights).T @ deviations)[1][:, -directions:]
        prior = prior * np.exp(deviations @ axes @ axes.T)
    return ratio(n * own.variances + count * prior, n + count, prior)
