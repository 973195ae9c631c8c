"""Sums of statistics over sets of events, in the form that criteria take."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_mdl.criteria.base import Pools
from kaldi_mdl.model.arrays import Floats, Ints, stable_order, sum_by_group, sum_runs
from kaldi_mdl.model.stats import TreeStats


@dataclass(frozen=True)
class PoolTable:
    """sums: (n, 1 + 2 dim). folds: (n, folds, 1 + 2 dim), with no folds unless they are needed."""

    sums: Floats
    folds: Floats

    def pick(self, index: Ints) -> Pools:
        return Pools(
            self.sums[index, 0],
            lambda: self.sums.take(index, axis=0).T,
            lambda: self.folds.take(index, axis=0).T,
        )


class EventPooler:
    """Every method takes `rows`, event numbers, in consecutive runs of the given `lengths`."""

    def __init__(self, stats: TreeStats, with_folds: bool) -> None:
        self.stats = stats
        self.counts = np.ascontiguousarray(stats.counts)
        self._folds = stats.folds if with_folds else ()
        self._places = np.full((len(self._folds), len(stats)), -1, np.int32)
        for places, fold in zip(self._places, self._folds, strict=True):
            places[fold.rows] = np.arange(len(fold.rows))

    def pools(self, rows: Ints, lengths: Ints) -> Pools:
        run_of = np.repeat(np.arange(len(lengths)), lengths)
        return Pools(
            sum_by_group(self.counts[rows], run_of, len(lengths)),
            lambda: sum_runs(self.stats.sums, rows, lengths).T,
            lambda: self._fold_sums(rows, lengths).T,
        )

    def table_by_group(self, groups: Ints, size: int) -> PoolTable:
        """Pool all events, given each one's group."""
        rows, lengths = stable_order(groups, size), np.bincount(groups, minlength=size)
        return PoolTable(sum_runs(self.stats.sums, rows, lengths), self._fold_sums(rows, lengths))

    def _fold_sums(self, rows: Ints, lengths: Ints) -> Floats:
        sums = np.empty((len(lengths), len(self._folds), self.stats.sums.shape[1]))
        run_of = np.repeat(np.arange(len(lengths)), lengths)
        for number, fold in enumerate(self._folds):
            places = self._places[number, rows]
            held = places >= 0
            held_lengths = np.bincount(run_of[held], minlength=len(lengths))
            sums[:, number] = sum_runs(fold.sums, places[held], held_lengths)
        return sums
