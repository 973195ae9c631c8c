"""The smallest model worth having: a mean for each phone or state, and one variance for all.

With n frames whose sum is s, and the mean c of all speech:

    a phone's mean  p = (s + 20 c) / (n + 20)
    a state's mean      (s + 40 p) / (n + 40)

A state with a variance of its own fits whatever frames it is first given, and then keeps them.
"""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_mdl.gmm.trust import Typical
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.numerics.arrays import Floats, Ints
from kaldi_mdl.options import option

log = logging.getLogger(__name__)

# Chosen by phone boundaries, on speakers that the manual does not report.
_PHONE_PRIOR_FRAMES, _STATE_PRIOR_FRAMES = 20.0, 40.0
_NO_FRAMES = 1e-10


@dataclass(kw_only=True)
class Start:
    small_start: bool = option(True, "Begin a flat start with the smallest model")


class SmallModel(NamedTuple):
    means: Floats  # (pdfs, dim)
    variance: Floats  # (dim,)


def small_means(
    counts: Floats, sums: Floats, phone_of_pdf: Ints, centre: Floats, by_state: bool = True
) -> Floats:
    """`counts` is (pdfs, 1), `sums` and the result (pdfs, dim), and `centre` (dim,)."""
    totals = np.zeros((phone_of_pdf.max() + 1, 1 + sums.shape[1]))
    np.add.at(totals, phone_of_pdf, np.hstack([counts, sums]))
    phone_counts, phone_sums = np.hsplit(totals[phone_of_pdf], [1])
    means = (phone_sums + _PHONE_PRIOR_FRAMES * centre) / (phone_counts + _PHONE_PRIOR_FRAMES)
    if by_state:
        means = (sums + _STATE_PRIOR_FRAMES * means) / (counts + _STATE_PRIOR_FRAMES)
    return np.asarray(means)


def keep_small(accs: GmmAccs, phone_of_pdf: Ints) -> None:
    """Rewrites accumulators of one Gaussian a pdf, so that Kaldi's update gives such a model.

    What all share is pooled under the weights of `trust`, so that damaged frames do not spread.
    """
    counts = np.maximum(accs.occupancies[:, None].astype(np.float64), _NO_FRAMES)
    own_means = accs.sums / counts
    own_variances = np.maximum(accs.squares / counts - own_means**2, 0.0)
    typical = Typical.of(counts[:, 0], own_means, own_variances)
    centre = np.average(own_means, 0, counts * typical.mean_weights(own_means, own_variances))
    means = small_means(counts, accs.sums, phone_of_pdf, centre)
    spreads = own_variances + (own_means - means) ** 2
    variance = np.average(spreads, 0, counts * typical.variance_weights(spreads))
    # A state without frames would keep the flat start's Gaussian, which is broader than the rest.
    accs.occupancies[:] = (counts := np.maximum(counts, 1.0))[:, 0]
    accs.sums[:], accs.squares[:] = counts * means, counts * (variance + means**2)
    log.info("Kept this early model small: a mean for each state, and one variance for all")
