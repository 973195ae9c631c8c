"""Setting statistics aside to judge trees by, where the user has brought none.

That is the smallest fold. If the folds leak, it would flatter large trees, so one context in eight
is also taken out of every fold. Those contexts make up half of the score.
"""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.overlap import Leak
from kaldi_mdl.model.stats import Fold, TreeStats, has_context
from kaldi_mdl.numerics.arrays import Bools, Ints
from kaldi_mdl.numerics.hashing import scramble
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.summing import select_folds

log = logging.getLogger(__name__)

_CONTEXT_BITS = 3  # one context in eight is held out
_NEW_CONTEXT_WEIGHT = 0.5  # new contexts then count as much as new speakers


def hold_out(inputs: BuildInputs) -> tuple[BuildInputs, TreeStats]:
    """The inputs without its smallest fold, and that fold.

    If the folds leak, that would flatter large trees. Some contexts are then taken out of every
    fold too, and make up half of the score.
    """
    stats = inputs.stats
    if not inputs.overlap:
        raise KaldiMdlError(
            f"{stats.source}: has no folds to hold out; give --heldout=FILE with statistics of "
            "other speakers, or sum two or more jobs with 'kaldi-mdl sum-tree-stats'"
        )
    held, *kept = np.argsort([fold.frames for fold in stats.folds], kind="stable").tolist()
    log.info("Holding out a fold of %.0f frames; no tree is built on it", stats.folds[held].frames)
    new = _held_contexts(stats)
    if inputs.overlap.leak is Leak.NONE or not 0 < stats.counts[new].sum() < stats.counts.sum() / 2:
        if inputs.overlap.leak is not Leak.NONE:
            log.warning("The folds leak: %s. Give --heldout=FILE with other speech", inputs.overlap)
        return replace(inputs, stats=select_folds(stats, sorted(kept))), select_folds(stats, [held])
    log.warning(
        "The folds leak: %s. Half of the score now comes from contexts that no tree is built on; "
        "--heldout=FILE, with other speakers and sentences, is the surer test", inputs.overlap,
    )  # fmt: skip
    seen = replace(stats, folds=tuple(_without(fold, new) for fold in stats.folds))
    speakers = select_folds(seen, [held])
    scale = _NEW_CONTEXT_WEIGHT / (1 - _NEW_CONTEXT_WEIGHT) * speakers.counts.sum()
    heldout = replace(
        speakers,
        events=np.concatenate((speakers.events, stats.events[new])),
        sums=np.concatenate((speakers.sums, stats.sums[new] * (scale / stats.counts[new].sum()))),
    )
    return replace(inputs, stats=select_folds(seen, sorted(kept))), heldout


def _held_contexts(stats: TreeStats) -> Bools:
    """Which events are held out: by a hash of the phones, so with all their pdf-classes."""
    windows = stats.events[:, 1:]
    hashes: Ints = np.zeros(len(stats), np.int64)
    for phones in windows.T:
        hashes = scramble(hashes + phones + 2, 40)
    return np.asarray(has_context(stats.events) & (scramble(hashes, _CONTEXT_BITS) == 0))


def _without(fold: Fold, dropped: Bools) -> Fold:
    return Fold(fold.rows[~dropped[fold.rows]], fold.sums[~dropped[fold.rows]])
