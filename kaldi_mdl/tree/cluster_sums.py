"""Sums of statistics over sets of events, in the form that criteria take."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from kaldi_mdl.criteria.base import ClusterSums
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.numerics.arrays import (
    Bools,
    Ints,
    SumRows,
    group_totals,
    stable_order,
    sum_rows_by_run,
)
from kaldi_mdl.tree.threads import map_in_threads


@dataclass(frozen=True)
class ClusterTable:
    """The sums of n clusters, (n, 1 + 2 dim), and those of any folds, (n, folds, 1 + 2 dim)."""

    sums: SumRows
    folds: SumRows

    def pick(self, index: Ints) -> ClusterSums:
        return ClusterSums(
            self.sums[index, 0],
            lambda: self.sums.take(index, axis=0).T,
            lambda: self.folds.take(index, axis=0).T,
        )


class EventSummer:
    """Adds up events. Methods take their numbers as `rows`, in consecutive runs of `lengths`."""

    def __init__(self, stats: TreeStats, with_folds: bool) -> None:
        self.stats = stats
        self.counts = np.ascontiguousarray(stats.counts)
        folds = stats.folds if with_folds else ()
        # Single precision is ample for a criterion, and commands read no more, to save memory.
        self._folds = [fold.sums.astype(np.float32, copy=False) for fold in folds]
        self._places = np.full((len(folds), len(stats)), -1, np.int32)
        for places, fold in zip(self._places, folds, strict=True):
            places[fold.rows] = np.arange(len(fold.rows))

    def clusters(self, rows: Ints, lengths: Ints, folds: SumRows) -> ClusterSums:
        """Make a cluster of each run. `folds` is their `fold_sums`."""
        run_of = np.repeat(np.arange(len(lengths)), lengths)
        return ClusterSums(
            group_totals(self.counts[rows], run_of, len(lengths)),
            lambda: sum_rows_by_run(self.stats.sums, rows, lengths).T,
            lambda: folds.T,
        )

    def table_by_group(self, groups: Ints, size: int, threads: int = 1) -> ClusterTable:
        """Add up all events, given each one's group."""
        rows, lengths = stable_order(groups, size), np.bincount(groups, minlength=size)
        parts: list[Callable[[Ints, Ints], SumRows]]
        parts = [self.fold_sums, functools.partial(sum_rows_by_run, self.stats.sums)]
        folds, sums = map_in_threads(lambda add: add(rows, lengths), parts, threads)
        return ClusterTable(sums, folds)

    def child_fold_sums(self, rows: Ints, lengths: Ints, yes: Bools, wholes: SumRows) -> SumRows:
        """Sum each run's yes and no rows by fold, (runs, 2, folds, 1 + 2 dim).

        Only the side with fewer events is added up; the other is what remains of `wholes`.
        """
        if not self._folds:
            return np.empty((len(lengths), 2, 0, self.stats.sums.shape[1]))
        run_of = np.repeat(np.arange(len(lengths)), lengths)
        in_yes = np.bincount(run_of[yes], minlength=len(lengths))
        fewer_yes = 2 * in_yes <= lengths
        fewer = self.fold_sums(rows[yes == fewer_yes[run_of]], np.minimum(in_yes, lengths - in_yes))
        sides, runs = np.empty((len(lengths), 2, *fewer.shape[1:])), np.arange(len(lengths))
        sides[runs, 1 - fewer_yes], sides[runs, 0 + fewer_yes] = fewer, wholes - fewer
        return sides

    def fold_sums(self, rows: Ints, lengths: Ints) -> SumRows:
        """Add up each run in each fold, (runs, folds, 1 + 2 dim)."""
        sums = np.empty((len(lengths), len(self._folds), self.stats.sums.shape[1]))
        run_of = np.repeat(np.arange(len(lengths)), lengths)
        for number, fold in enumerate(self._folds):
            places = self._places[number, rows]
            held = places >= 0
            held_lengths = np.bincount(run_of[held], minlength=len(lengths))
            sums[:, number] = sum_rows_by_run(fold, places[held], held_lengths)
        return sums
