"""The smallest model worth having: a mean for each phone or state, and one variance for all.

With n frames whose sum is s, and the median c of the states' means:

    a phone's mean  p = (s + 20 c) / (n + 20)
    a state's mean      (s + 40 p) / (n + 40)

A state with a variance of its own fits whatever frames it is first given, and then keeps them.
"""

import numpy as np

from kaldi_mdl.gmm.robust import pooled_variance
from kaldi_mdl.model.gmm_accs import Moments
from kaldi_mdl.numerics.arrays import Floats, Ints, median

# Chosen by phone boundaries, on speakers that the manual does not report.
_PHONE_PRIOR_COUNT, _STATE_PRIOR_COUNT = 20.0, 40.0


def backed_off_means(
    counts: Floats, sums: Floats, phone_of_pdf: Ints, centre: Floats, by_state: bool = True
) -> Floats:
    """Estimate the means, (pdfs, dim) like `sums`. `counts` is (pdfs, 1), and `centre` (dim,)."""
    totals = np.zeros((phone_of_pdf.max() + 1, 1 + sums.shape[1]))
    np.add.at(totals, phone_of_pdf, np.hstack([counts, sums]))
    phone_counts, phone_sums = np.hsplit(totals[phone_of_pdf], [1])
    means = (phone_sums + _PHONE_PRIOR_COUNT * centre) / (phone_counts + _PHONE_PRIOR_COUNT)
    if by_state:
        means = (sums + _STATE_PRIOR_COUNT * means) / (counts + _STATE_PRIOR_COUNT)
    return np.asarray(means)


def tied_estimates(own: Moments, phone_of_pdf: Ints) -> tuple[Floats, Floats]:
    """Estimate the means and the variances, each (pdfs, dim), of pdfs that have one Gaussian."""
    centre = median(own.means[own.counts[:, 0] >= median(own.counts)])
    means = backed_off_means(own.counts, own.counts * own.means, phone_of_pdf, centre)
    variance = pooled_variance(own.counts, own.variances + (own.means - means) ** 2)
    return means, np.tile(variance, (len(means), 1))
