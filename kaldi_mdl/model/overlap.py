"""Whether folds can stand for unseen speech, judged by how many contexts they have in common.

In independent speech, contexts follow Zipf's law: many are rare, and so occur in one fold only.
The share of frames in those is the Good-Turing estimate of how much of new speech is new.
"""

from __future__ import annotations

import enum
from typing import NamedTuple

import numpy as np

from kaldi_mdl.model.arrays import group_totals
from kaldi_mdl.model.stats import ABSENT, TreeStats

# docs/criteria.md gives the figures of real corpora on either side of each bound.
_FEW_NEW_FRAMES = 0.04
_FEW_LONE_CONTEXTS = 0.02  # of all contexts
_FEW_LONE_AMONG_RARE = 0.3  # of the contexts that some fold lacks


class Leak(enum.Enum):
    NONE = enum.auto()
    CONTEXTS = enum.auto()  # nearly every frame's context is in other folds too
    COPIES = enum.auto()  # even the rarest contexts are


class Overlap(NamedTuple):
    """A lone context occurs in one fold only. Context-independent phones are left out."""

    leak: Leak
    lone_frames: float  # the share of frames that are in lone contexts
    lone_contexts: float  # the share of contexts that are lone

    def __str__(self) -> str:
        seen = (
            f"{self.lone_contexts:.0%} of contexts, with {self.lone_frames:.1%} of the frames, "
            "occur in one fold only"
        )
        if self.leak is Leak.COPIES:
            return f"{seen}, as when jobs hold speed-perturbed or reverberated copies"
        if self.leak is Leak.CONTEXTS:
            return f"{seen}, as when speakers read the same sentences or contexts are few"
        return seen


def fold_overlap(stats: TreeStats) -> Overlap:
    """`stats` must have two folds or more."""
    windows = stats.events[:, 1:]
    has_context = ((windows != ABSENT).sum(axis=1) > 1) & (stats.counts > 0)
    if not has_context.any():
        return Overlap(Leak.NONE, 0.0, 0.0)
    context_of = np.zeros(len(stats), np.int64)
    for phones in windows.T.astype(np.int64) - ABSENT:
        context_of = np.unique(context_of * (phones.max() + 1) + phones, return_inverse=True)[1]
    frames = group_totals(stats.counts * has_context, context_of)
    folds_with = np.sum(
        [group_totals(f.sums[:, 0], context_of[f.rows], len(frames)) > 0 for f in stats.folds],
        axis=0,
    )
    frames, folds_with = frames[frames > 0], folds_with[frames > 0]
    lone, rare = folds_with == 1, folds_with < len(stats.folds)
    lone_frames, lone_contexts = float(frames[lone].sum() / frames.sum()), float(lone.mean())
    if lone_frames >= _FEW_NEW_FRAMES:
        leak = Leak.NONE
    elif lone_contexts < max(_FEW_LONE_CONTEXTS, _FEW_LONE_AMONG_RARE * rare.mean()):
        leak = Leak.COPIES
    else:
        leak = Leak.CONTEXTS
    return Overlap(leak, lone_frames, lone_contexts)
