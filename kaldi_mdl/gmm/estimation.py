"""Kaldi's maximum-likelihood update, for the usual case: no Gaussian comes or goes.

With n frames, their sum s and their sum of squares q, a Gaussian gets

    mean = s / n        variance = q / n - mean^2        weight = n / (its pdf's frames)

Passing the model and its accumulators to Kaldi's program takes several times as long as this.
The log has Kaldi's words, which steps/info/gmm_dir_info.pl looks for.
"""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from kaldi_mdl.gmm.sizes import MixUp
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.numerics.arrays import Bools, Floats

log = logging.getLogger(__name__)

_BLOCK_GAUSSIANS = 1024  # worked on at a time, in double precision and within the cache
_LEAST_TRANSITIONS, _TRANSITION_FLOOR = 5.0, 0.01  # the defaults of Kaldi's gmm-est
_FLOORINGS = 3  # as in Kaldi, flooring and scaling to a sum of 1 take so many turns


def is_usual(model: AcousticModel, accs: GmmAccs, options: MixUp) -> bool:
    if options.mix_up or options.mix_down or not options.updates("mvw"):
        return False
    removes = (
        options.remove_low_count_gaussians and not _is_updated(accs, _weights(accs), options).all()
    )
    return accs.squares.shape == model.inv_vars.shape and options.min_variance > 0 and not removes


def estimated(model: AcousticModel, accs: GmmAccs, options: MixUp) -> AcousticModel:
    """A Gaussian with too few frames keeps its mean and variance."""
    weights = _weights(accs)
    means_invvars, inv_vars = model.means_invvars.copy(), model.inv_vars.copy()
    floored = np.zeros(len(weights), np.int64)
    updated = np.flatnonzero(_is_updated(accs, weights, options))
    for first in range(0, len(updated), _BLOCK_GAUSSIANS):
        rows = updated[first : first + _BLOCK_GAUSSIANS]
        scale = 1 / accs.occupancies[rows, None].astype(np.float64)
        means = accs.sums[rows] * scale
        variances = accs.squares[rows] * scale - means * means
        floored[rows] = (variances < options.min_variance).sum(axis=1)
        inv_vars[rows] = inverse = 1 / np.maximum(variances, options.min_variance)
        means_invvars[rows] = means * inverse
    new = replace(
        model, weights=np.maximum(weights, options.min_gaussian_weight).astype(np.float32),
        means_invvars=means_invvars, inv_vars=inv_vars,
    )  # fmt: skip
    if options.updates("t"):
        new = replace(new, transitions=_transitions(model.transitions, accs.transition_counts))
    if kept := len(weights) - len(updated):
        log.warning(
            "Gaussians left as they were, for lack of frames: %d. That is normal for phones that "
            "are rare or never said", kept,
        )  # fmt: skip
    log.info(
        "Variances that were raised to the least allowed, which is harmless if they are few: "
        "%d variance elements floored in %d Gaussians, out of %d",
        floored.sum(), np.count_nonzero(floored), len(floored),
    )  # fmt: skip
    loglike, frames = accs.totals or (0.0, 0.0)
    if frames:
        log.info(
            "GMM update: Overall avg like per frame = %g over %d frames.", loglike / frames, frames
        )
    return replace(new, gconsts=new.fresh_gconsts())


def _weights(accs: GmmAccs) -> Floats:
    """Equal in a pdf without frames."""
    frames, sizes = (
        one.repeat(accs.mixture_sizes) for one in (accs.pdf_frames, accs.mixture_sizes)
    )
    return np.asarray(np.divide(accs.occupancies, frames, out=1 / sizes, where=frames > 0))


def _is_updated(accs: GmmAccs, weights: Floats, options: MixUp) -> Bools:
    has_frames = accs.occupancies > max(options.min_gaussian_occupancy, 0)
    return np.asarray(has_frames & (weights > options.min_gaussian_weight))


def _transitions(old: TransitionModel, counts: Floats) -> TransitionModel:
    """`counts` is by transition-id. A state that was hardly seen keeps its probabilities."""
    states, counts = old.ids.state[1:], counts[1:]
    is_seen = (np.bincount(states, counts) >= _LEAST_TRANSITIONS) & (np.bincount(states) > 1)
    probabilities = np.where(is_seen[states], counts, 1.0)
    for _ in range(_FLOORINGS):
        probabilities /= np.bincount(states, probabilities)[states]
        np.maximum(probabilities, _TRANSITION_FLOOR, out=probabilities)
    log_probs = old.log_probs.astype(np.float32)
    log_probs[1:][is_seen[states]] = np.log(probabilities[is_seen[states]])
    return replace(old, log_probs=log_probs)
