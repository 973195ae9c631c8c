"""The smallest model worth having: a mean for each phone or state, and one variance for all.

With n frames whose sum is s, and the median c of the states' means:

    a phone's mean  p = (s + 20 c) / (n + 20)
    a state's mean      (s + 40 p) / (n + 40)

A state with a variance of its own fits whatever frames it is first given, and then keeps them.
"""

from collections.abc import Sequence

import numpy as np

from kaldi_mdl.gmm.robust import pooled_variance
from kaldi_mdl.model.gmm_accs import Moments
from kaldi_mdl.numerics.arrays import Floats, Ints, median

# Chosen by phone boundaries, on speakers that the manual does not report.
_PHONE_PRIOR_COUNT, _STATE_PRIOR_COUNT = 20.0, 40.0


def backed_off_means(
    counts: Floats, sums: Floats, levels: Sequence[Ints], centre: Floats, by_state: bool = True
) -> Floats:
    """Estimate the means, (pdfs, dim) like `sums`. `counts` is (pdfs, 1).

    Each of `levels` gives the pdfs' groups, and is the prior of the next. The last is of phones.
    """
    means = np.broadcast_to(centre, sums.shape)

    def moved(groups: Ints, prior_count: float) -> Floats:
        totals = np.zeros((groups.max() + 1, 1 + sums.shape[1]))
        np.add.at(totals, groups, np.hstack([counts, sums - counts * means]))
        return np.asarray(means + totals[groups, 1:] / (totals[groups, :1] + prior_count))

    for groups in levels:
        means = moved(groups, _PHONE_PRIOR_COUNT)
    if by_state:
        # A phone's pdfs are numbered in the order of its states.
        phones, pdfs = levels[-1], np.arange(len(sums))
        states = np.tril(phones[:, None] == phones, -1).sum(axis=1)
        for groups in levels[:-1]:
            means = moved(groups * (states.max() + 1) + states, 2 * _STATE_PRIOR_COUNT)
        means = moved(pdfs, _STATE_PRIOR_COUNT)
    return means


def tied_estimates(own: Moments, levels: Sequence[Ints]) -> tuple[Floats, Floats]:
    """Estimate the means and the variances, each (pdfs, dim), of pdfs that have one Gaussian."""
    centre = median(own.means[own.counts[:, 0] >= median(own.counts)])
    means = backed_off_means(own.counts, own.counts * own.means, levels, centre)
    variance = pooled_variance(own.counts, own.variances + (own.means - means) ** 2)
    return means, np.tile(variance, (len(means), 1))
