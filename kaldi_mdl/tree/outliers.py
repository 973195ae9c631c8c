"""Robust weights, which keep outlying frames from shaping the tree.

Corrupt frames, digital silence and a speaker whose features have another scale fall into whichever
contexts they happen to have. Those contexts then differ hugely from the rest, and a criterion would
pay to split them off. A real effect of context moves a whole event, but outliers are mixed with
sound frames, so they show as events whose variance is far above their state's.

    excess = sum over events of n max(v / V - 64, 0) / sum of n        for each dimension

An event has n frames and variance v. V is its state's median variance, or all states' if larger.
Statistics without excess are left exactly as they are. Otherwise each fold's part of an event has
the weight min(1, (8 / r)^2). Here r is its frames' squared distance from the state's median mean,
over the median such distance, averaged over the dimensions in proportion to their excess.
"""

import math
from dataclasses import replace

import numpy as np

from kaldi_mdl.model.stats import Fold, TreeStats, has_context
from kaldi_mdl.numerics.arrays import Floats, Ints, SumRows, members_by_group, sum_rows_by_group

_BROADEST = 64.0  # times the state's median variance; clean speech hardly goes beyond
_LEAST_EXCESS = 0.01  # five clean corpora give at most 0.0009, and corrupted AN4 0.09 or more
_FURTHEST = 8.0  # by held-out likelihood on corrupted copies of AN4
_LEAST_WEIGHT = 1e-12  # so that no event vanishes
_SAMPLED_EVENTS = 64  # of a state, for its medians
_ENOUGH_FRAMES = 3  # for an event's variance to count in a median
_ENOUGH_EVENTS = 5  # of those, for a median that one or two bad ones cannot move
_MOST_ROUNDS = 4  # larger outliers hide smaller ones in other dimensions
_BLOCK_EVENTS = 2048  # worked on at a time, so that the statistics are not copied


def robustly_weighted(stats: TreeStats, root_of_event: Ints) -> TreeStats:
    """Weight outliers down, except in silence. Without any, it returns `stats` itself."""
    judged = has_context(stats.events) & (stats.counts > 0)
    if not judged.any():
        return stats
    pdf_classes = stats.events[:, 0].astype(np.int64)
    keys = root_of_event * (pdf_classes.max() + 1) + pdf_classes
    states = np.full(len(stats), -1)
    states[judged] = np.unique(keys[judged], return_inverse=True)[1]
    for _ in range(_MOST_ROUNDS):
        medians = _StateMedians(stats, states)
        if (excess := medians.excess()).max() < _LEAST_EXCESS:
            break
        stats = _weighted(stats, medians, excess / excess.sum())
    return stats


class _StateMedians:
    """Each state's medians, (states, dim). `states` has each event's, or -1."""

    def __init__(self, stats: TreeStats, states: Ints) -> None:
        self.stats, self.states, self.judged = stats, states, np.flatnonzero(states >= 0)
        self.means, variances, distances = np.zeros((3, states.max() + 1, stats.dim))
        for state, members in enumerate(members_by_group(states[self.judged], len(self.means))):
            rows = self.judged[members]
            long = rows[stats.counts[rows] >= _ENOUGH_FRAMES]
            rows = long if len(long) >= _ENOUGH_EVENTS else rows
            mean, variance = _moments(stats.sums[rows[:: math.ceil(len(rows) / _SAMPLED_EVENTS)]])
            self.means[state], variances[state] = np.median((mean, variance), axis=1)
            distances[state] = np.median(variance + (mean - self.means[state]) ** 2, axis=0)
            if len(long) < _ENOUGH_EVENTS:  # single frames have no variance, so take their spread
                variances[state] = distances[state]
        self.variances, self.distances = (
            np.maximum(own, np.median(own, axis=0)).clip(max(stats.var_floor, 1e-10))
            for own in (variances, distances)
        )

    def excess(self) -> Floats:
        """Give the excess variance of each dimension, (dim,)."""
        total = np.zeros(self.stats.dim)
        for first in range(0, len(self.judged), _BLOCK_EVENTS):
            rows = self.judged[first : first + _BLOCK_EVENTS]
            sums = self.stats.sums[rows]
            ratios = _moments(sums)[1] / self.variances[self.states[rows]]
            total += (sums[:, :1] * (ratios - _BROADEST).clip(0)).sum(axis=0)
        return np.asarray(total / self.stats.counts[self.judged].sum())

    def weigh(self, rows: Ints, sums: SumRows, shares: Floats) -> SumRows:
        """Weight `sums[i]`, all or part of event `rows[i]`. The `shares`, (dim,), add up to 1."""
        states = self.states[rows]
        mean, variance = _moments(sums)
        ratios = (variance + (mean - self.means[states]) ** 2) / self.distances[states]
        weights = (_FURTHEST / (ratios * shares).sum(axis=1).clip(_FURTHEST)) ** 2
        return np.asarray(sums * np.where(states < 0, 1.0, weights.clip(_LEAST_WEIGHT))[:, None])


def _weighted(stats: TreeStats, medians: _StateMedians, shares: Floats) -> TreeStats:
    if not stats.folds:
        return replace(stats, sums=medians.weigh(np.arange(len(stats)), stats.sums, shares))
    folds = tuple(
        Fold(fold.rows, medians.weigh(fold.rows, fold.sums, shares)) for fold in stats.folds
    )
    sums = np.sum([sum_rows_by_group(fold.sums, fold.rows, len(stats)) for fold in folds], axis=0)
    return replace(stats, sums=sums, folds=folds)


def _moments(sums: SumRows) -> tuple[Floats, Floats]:
    """Compute means and variances, each (rows, dim)."""
    means, squares = np.hsplit(sums[:, 1:] / np.where(sums[:, :1] > 0, sums[:, :1], 1.0), 2)
    return means, squares - means * means
