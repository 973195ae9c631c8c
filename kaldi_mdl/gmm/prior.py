"""MAP estimation (Gauvain and Lee, 1994), under a prior that each Gaussian takes from its pdf.

For a Gaussian with occupancy n, mean x and variance v, in each dimension:

    mean     = (n x + a m) / (n + a)      m: the mean of the pdf's frames
    variance = (n v + b V) / (n + b)      V = W exp(P d)

That leaves out their term for the shift of the mean, n a / (n + a) (x - m)^2. It would broaden most
the Gaussians that lie farthest from their pdf's centre, though a mixture's means should differ.

W is the average of two pooled within-Gaussian variances, the pdf's and the whole model's. A
model's Gaussians really differ from W in a few ways, such as being broad in every dimension, and
the prior must not iron those out. So d is the log of the Gaussian's variances over W, under a weak
prior, and P projects it on the first principal directions of all the model's d.

Whatever is pooled has the weights of `robust`.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_mdl.gmm.robust import Medians
from kaldi_mdl.model.gmm_accs import Moments
from kaldi_mdl.numerics.arrays import Floats, Ints, median, ratio, starts_of

DEFAULT_COUNT = 200.0  # b
DEFAULT_DIRECTIONS = 3
_MEAN_SHARE = 1 / 20  # a / b
_DIRECTION_SHARE = 1 / 8  # the weak prior of d, as a share of b
_LOW_COUNT, _LEAST_SHARE = 36.0, 1 / 4
_FLAT_START_SHARE = 5.0
_TAIL = 9.0  # the squared distance from m, in units of W, at which a starts to fall


class Prior(NamedTuple):
    mean_count: float  # a
    variance_count: float  # b
    directions: int  # that P keeps
    pdf_share: float = 0.5  # of W; the rest is the whole model's

    @classmethod
    def for_model(
        cls, count: float, directions: int, occupancies: Floats, ceiling: int = 0
    ) -> Prior:
        """Weaken the prior as Gaussians get more frames, and so differ less by chance.

        a and b are scaled by (36 / N)^2, kept between 1/4 and 1. N is the median occupancy, times
        the share of the `ceiling` that is in use.
        """
        if len(occupied := occupancies[occupancies > 1e-10]):
            frames = float(median(occupied)) * (len(occupancies) / max(ceiling, len(occupancies)))
            count *= min(max((_LOW_COUNT / frames) ** 2, _LEAST_SHARE), 1.0)
        return cls(_MEAN_SHARE * count, count, directions)

    @classmethod
    def for_flat_start(cls, count: float) -> Prior:
        """Pull hard towards one variance, as a state that fits wrong frames closely keeps them."""
        count *= _FLAT_START_SHARE
        return cls(_MEAN_SHARE * count, count, directions=0, pdf_share=0.0)


def map_estimates(own: Moments, mixture_sizes: Ints, prior: Prior) -> tuple[Floats, Floats]:
    """Estimate the means and the variances, each (gaussians, dim), of pdfs that lie end to end.

    A Gaussian without frames gets its prior, and a pdf without frames the whole model's.
    """
    (n, x, v), (a, b, directions, pdf_share) = own, prior
    medians = Medians.of(own)
    m = _pooled(x, n * medians.mean_weights(x, v), mixture_sizes, 1.0)
    variance = _pooled(v, n * medians.variance_weights(v), mixture_sizes, pdf_share)
    pull = a * np.minimum(ratio(_TAIL * variance, (x - m) ** 2, 1.0), 1.0)
    if b > 1e-10 and directions:
        variance *= np.exp(_projected_deviations(own, variance, b, directions))
    return ratio(n * x + pull * m, n + pull, m), ratio(n * v + b * variance, n + b, variance)


def _pooled(values: Floats, weights: Floats, sizes: Ints, pdf_share: float) -> Floats:
    """Average over each Gaussian's pdf and over the model, and mix the two; (gaussians, dim)."""
    totals, counts = (np.add.reduceat(one, starts_of(sizes)) for one in (weights * values, weights))
    of_model = ratio(totals.sum(axis=0), counts.sum(axis=0), 0.0)
    mixed = pdf_share * ratio(totals, counts, of_model) + (1 - pdf_share) * of_model
    return np.repeat(mixed, sizes, axis=0)


def _projected_deviations(own: Moments, pooled: Floats, b: float, directions: int) -> Floats:
    """Give P d. In finding P, a Gaussian counts by n / (n + b), as small ones are mostly noise."""
    n, weak = own.counts, _DIRECTION_SHARE * b
    deviations = np.log((n * ratio(own.variances, pooled, 1.0) + weak) / (n + weak))
    weights = n / (n + b)
    weights = weights * np.exp(
        -2 * np.maximum(np.abs(deviations).max(axis=1, keepdims=True) - np.log(8), 0.0)
    )
    axes = np.linalg.eigh((deviations * weights).T @ deviations)[1][:, -directions:]
    return np.asarray(deviations @ axes @ axes.T)
