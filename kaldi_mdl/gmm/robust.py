"""Robust weights, which keep outliers out of what Gaussians share.

Corrupt frames, a speaker whose features have another scale and digital silence each leave some
Gaussians far broader or narrower than the median one. One that is r times so counts
min(1, (8 / r)^2) times in whatever is pooled. So its part of a pool has a bound, and falls to
nothing as r grows. On clean speech nearly every weight is 1.
"""

import numpy as np

from kaldi_mdl.numerics.arrays import Floats, ratio

_BOUND = 8.0  # without it, one corrupt frame multiplies every variance by over a hundred
_ENOUGH_FRAMES = 10.0  # for a Gaussian to count in the median; Kaldi removes those with fewer
_SAMPLED_GAUSSIANS = 1024  # plenty for a median


def robust_weights(ratios: Floats) -> Floats:
    """Weigh Gaussians that are so many times too broad or too narrow."""
    return np.asarray((_BOUND / np.maximum(ratios, _BOUND)) ** 2)


def pooled_variance(counts: Floats, variances: Floats) -> Floats:
    """Average `variances` (gaussians, dim) by their `counts` (gaussians, 1) and robust weights."""
    ratios = ratio(variances, _median_variance(counts[:, 0], variances), 1.0).clip(1e-100)
    weights = counts * robust_weights(np.maximum(ratios, 1 / ratios))
    return ratio((weights * variances).sum(axis=0), weights.sum(axis=0), 0.0)


def _median_variance(counts: Floats, variances: Floats) -> Floats:
    """Take it over Gaussians that have frames, leaving out zeros, however many there are."""
    varies = variances.any(axis=1)
    if not len(rows := np.flatnonzero(varies & (counts >= _ENOUGH_FRAMES))):
        rows = np.flatnonzero(varies) if varies.any() else np.arange(1)
    ordered = np.sort(variances[rows[:: -(-len(rows) // _SAMPLED_GAUSSIANS)]], axis=0)
    middle = ((ordered <= 0).sum(axis=0) + len(ordered) - 1) // 2
    return np.asarray(ordered[middle, np.arange(len(middle))])
