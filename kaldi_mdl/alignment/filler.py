"""Scoring with a filler: one more pdf, for any speech, which takes what nobody transcribed."""

import numpy as np

from kaldi_mdl.alignment.search import Scorer
from kaldi_mdl.model.gmm import AcousticModel, gconsts_of
from kaldi_mdl.numerics.arrays import sum_rows_by_group

_COST = 1.5  # nats a frame. At 1, it took whole words where letters stood for phones


def scorer_with_filler(
    model: AcousticModel, silence: int, scale: float, cost: float = _COST
) -> Scorer:
    """Add the filler: a mixture with one Gaussian for each state of each phone but silence."""
    transitions, state_of_pdf = model.transitions, np.zeros(model.num_pdfs, np.int64)
    state_of_pdf[transitions.states[::-1, 2]] = transitions.hmm_states[1][::-1]
    rows = np.flatnonzero((transitions.phone_of_pdf != silence).repeat(model.mixture_sizes))
    states, groups = np.unique(state_of_pdf.repeat(model.mixture_sizes)[rows], return_inverse=True)
    variances = 1 / model.inv_vars[rows].astype(np.float64)
    means = model.means_invvars[rows] * variances
    moments = model.weights[rows, None] * np.hstack([means**0, means, variances + means**2])
    counts, sums, squares = np.hsplit(sum_rows_by_group(moments, groups, len(states)), 3)
    means = sums / counts
    inv_vars = 1 / np.maximum(squares / counts - means**2, 1e-10)
    weights = np.full(len(states), np.exp(-cost) / len(states))
    constants = gconsts_of(weights, means * inv_vars, inv_vars)
    filler = np.column_stack([constants, means * inv_vars, -0.5 * inv_vars])
    sizes = np.r_[model.mixture_sizes, len(filler)]
    return Scorer.of(np.vstack([model.linear_weights, filler]), sizes, scale)
