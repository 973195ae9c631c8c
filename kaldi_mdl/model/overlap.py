"""Whether folds can stand for unseen speech, judged by what they have in common.

In independent speech, contexts follow Zipf's law, so many are said only once. Their share of the
frames is the Good-Turing estimate of how much of new speech is new. Statistics count frames and not
tokens, but a context that is short and lies in one fold was mostly said once, however the speakers
were dealt into folds. A longer one may lie in one fold by chance, if folds are few or uneven.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from kaldi_mdl.model.stats import ABSENT, TreeStats
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Bools, Floats, group_totals

_SHORT_FRAMES = 16  # at 100 frames a second: two tokens of a typical phone
# VoxForge's 214 sentences give 0.9% to 1.1%, and AN4's biphones 0.3% to 0.4%. AN4's triphones give
# 1.5% to 1.7% in 2 to 37 folds, Mboshi 4.2%, and an hour of LibriSpeech 20%.
_FEW_NEW_FRAMES = 0.013
_FEW_LONE_AMONG_RAREST = 0.3  # copies give 0, and independent speech 0.89 or more
_TWIN_DISTANCE = 0.05  # chance gives about 1, and under 0.2 once in a thousand pairs
_FEW_TWINS = 0.03  # fewer copies than this move the gains less than rounding to 8 moves the size
_RAREST_SHARE, _FEWEST_CASES = 0.05, 10  # of the contexts, which count as the rarest
_FEWEST_TWIN_DIMENSIONS = 8  # in fewer, two tokens often agree by chance
_MOST_COMPARED = 4096  # events, which is plenty for a share


class Leak(enum.Enum):
    NONE = enum.auto()
    CONTEXTS = enum.auto()  # nearly every frame's context is in other folds too
    COPIES = enum.auto()  # some recordings are, or all


class Overlap(NamedTuple):
    """Context-independent phones are left out of each share."""

    leak: Leak
    new_frames: float  # the share of frames that are in short contexts of one fold
    copied: float  # the share of the speech that has a copy in another fold

    @property
    def shares_contexts(self) -> bool:
        return self.new_frames < _FEW_NEW_FRAMES

    def __str__(self) -> str:
        if self.leak is Leak.COPIES:
            return (
                f"{self.copied:.0%} of the rarest contexts recur in another fold, as when jobs "
                "hold repeated, speed-perturbed or reverberated copies"
            )
        seen = f"{self.new_frames:.1%} of the frames are in contexts that were said about once"
        if self.leak is Leak.CONTEXTS:
            return f"only {seen}, as when speakers read the same sentences or contexts are few"
        return seen


def fold_overlap(stats: TreeStats, subsampling: int = 1) -> Overlap:
    """`stats` must have two folds or more. They hold one frame in every `subsampling`."""
    has_context = ((stats.events[:, 1:] != ABSENT).sum(axis=1) > 1) & (stats.counts > 0)
    if not has_context.any():
        return Overlap(Leak.NONE, 0.0, 0.0)
    frames, lone = _contexts(stats, has_context)
    new_frames = float(frames[lone & (frames * subsampling <= _SHORT_FRAMES)].sum() / frames.sum())
    cases = min(max(int(_RAREST_SHARE * len(frames)), _FEWEST_CASES), len(frames))
    rarest = frames <= np.sort(frames)[cases - 1]
    # Perturbed copies differ in their sums, so they show only if even the rarest contexts recur.
    if lone[rarest].mean() < _FEW_LONE_AMONG_RAREST:
        return Overlap(Leak.COPIES, new_frames, 1.0)
    if (copied := _share_with_twins(stats, has_context)) >= _FEW_TWINS:
        return Overlap(Leak.COPIES, new_frames, copied)
    return Overlap(Leak.CONTEXTS if new_frames < _FEW_NEW_FRAMES else Leak.NONE, new_frames, 0.0)


def _contexts(stats: TreeStats, has_context: Bools) -> tuple[Floats, Bools]:
    """For each window of phones: its frames, and whether they all lie in one fold."""
    context_of = np.zeros(len(stats), np.int64)
    for phones in stats.events[:, 1:].T.astype(np.int64) - ABSENT:
        context_of = np.unique(context_of * (phones.max() + 1) + phones, return_inverse=True)[1]
    frames = group_totals(stats.counts * has_context, context_of)
    folds_with = np.sum(
        [group_totals(f.sums[:, 0], context_of[f.rows], len(frames)) > 0 for f in stats.folds],
        axis=0,
    )
    return frames[frames > 0], folds_with[frames > 0] == 1


def _share_with_twins(stats: TreeStats, has_context: Bools) -> float:
    """Of the events that were said once or in one fold, how many are repeated in other folds.

    An event has a twin if each fold's n frames of it have a mean x like the mean X of them all:
    the sum over folds of n (x - X)^2 / variance, averaged over dimensions, is next to nothing.
    """
    rows = np.flatnonzero(has_context)
    rows = rows[:: -(-len(rows) // _MOST_COMPARED)]
    means, variances = gaussian.fit(stats.sums[rows].T, 0.0)
    if not (several := stats.counts[rows] > 2).any():
        return 0.0
    typical = np.median(variances[:, several], axis=1)  # a median, as corrupt frames must not count
    varying = typical > 1e-6 * np.median(means**2, axis=1) + 1e-12
    if varying.sum() < _FEWEST_TWIN_DIMENSIONS:
        return 0.0
    place = np.full(len(stats), -1)
    place[rows] = np.arange(len(rows))
    distance, folds_with = np.zeros((2, len(rows)))
    for fold in stats.folds:
        own = (place[fold.rows] >= 0) & (fold.sums[:, 0] > 0)
        at, sums = place[fold.rows[own]], fold.sums[own].astype(np.float64)
        shift = (gaussian.fit(sums.T, 0.0)[0] - means[:, at])[varying]
        distance[at] += sums[:, 0] * (shift**2 / typical[varying, None]).mean(axis=0)
        folds_with[at] += 1
    twins = int(((folds_with > 1) & (distance < _TWIN_DISTANCE)).sum())
    return twins / (twins + int((folds_with == 1).sum())) if twins >= _FEWEST_CASES else 0.0
