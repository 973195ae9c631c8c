"""Robust weights, which keep outliers out of what Gaussians share through a prior.

Corrupt frames, a speaker whose features have another scale and digital silence each leave some
Gaussians far from the model's medians. In each dimension, a Gaussian that is r times as broad, or
as far out, as the median one counts min(1, (R / r)^2) times in whatever is pooled. So its part of a
pool has a bound, and falls to nothing as r grows. On clean speech nearly every weight is 1.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_mdl.model.gmm_accs import Moments
from kaldi_mdl.numerics.arrays import Floats, median

_BROADEST = 8.0  # R, for variances
_NARROWEST = 64.0  # R, for their inverses: a low-count Gaussian is often narrow by chance
_FURTHEST = 36.0  # R, for squared distances: six times the spread of the model's frames
_ENOUGH_FRAMES = 10.0  # for a Gaussian to count in the medians; Kaldi removes those with fewer
_SAMPLED_GAUSSIANS = 1024  # plenty for a median
_TINY = 1e-150


class Medians(NamedTuple):
    """Medians over a model's Gaussians, each (dim,). `spread` is within and between them."""

    mean: Floats
    variance: Floats
    spread: Floats

    @classmethod
    def of(cls, moments: Moments) -> Medians:
        """Take the medians, leaving out variances of zero, however many there are."""
        rows = np.flatnonzero(moments.counts) if moments.counts.any() else np.arange(1)
        rows = rows[:: -(-len(rows) // _SAMPLED_GAUSSIANS)]
        frames, means, variances = (part[rows] for part in moments)
        usable = (frames[:, 0] >= _ENOUGH_FRAMES) & (variances > 0).any(axis=1)
        if not usable.any():
            usable = frames[:, 0] >= median(frames)
        means, variances = means[usable], np.sort(variances[usable], axis=0)
        constant = (variances <= 0).sum(axis=0)
        middle = np.minimum((constant + len(variances) - 1) // 2, len(variances) - 1)
        mean, variance = median(means), variances[middle, np.arange(len(middle))]
        return cls(mean, variance, variance + median((means - mean) ** 2))

    def mean_weights(self, means: Floats, variances: Floats) -> Floats:
        """Weigh Gaussians for pooling their means. All three arrays are (gaussians, dim)."""
        return _weights((means - self.mean) ** 2 + variances, _FURTHEST * self.spread)

    def variance_weights(self, variances: Floats) -> Floats:
        """Weigh Gaussians for pooling their variances."""
        return _weights(variances, _BROADEST * self.variance) * _weights(
            self.variance, _NARROWEST * variances
        )


def _weights(size: Floats, bound: Floats) -> Floats:
    """Give min(1, (bound / size)^2), but never 0, so that a pdf of outliers still has a mean."""
    return np.asarray(np.clip((bound + _TINY) / (size + _TINY), 1e-50, 1.0) ** 2)
