"""Bottom-up merging of leaves within groups, the cheapest pair first."""

from __future__ import annotations

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaldi_mdl.building.neighbours import NEAREST, Neighbours
from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.pooling import PoolTable
from kaldi_mdl.building.workers import map_in_threads
from kaldi_mdl.criteria.base import Divisions, Pools
from kaldi_mdl.model import gaussian
from kaldi_mdl.model.arrays import Floats, Ints, members_by_group, ranges

_LARGE_GROUP = 256
_BLOCK_VALUES = 1 << 17


class Merge(NamedTuple):
    """`gone` joins `kept`, the higher number. A cost of 0 or less pleases the criterion."""

    cost: float
    kept: int
    gone: int
    age: int  # how many merges the two leaves had been through


class Merger:
    """Groups are independent, so each round makes one merge in all of them and scores together."""

    def __init__(
        self, leaves: PoolTable, groups: Ints, roots: PoolTable, options: BuildOptions,
        var_floor: float,
    ) -> None:  # fmt: skip
        """`groups` is each leaf's row of `roots`. The sums of `leaves` are used up."""
        self._leaves, self._groups, self._roots = leaves, groups, roots
        self._options, self._floor, self._dim = options, var_floor, leaves.sums.shape[1] // 2
        self._loglikes = gaussian.log_likelihood(np.ascontiguousarray(leaves.sums.T), var_floor)
        self._rounding = 8 * float(
            np.finfo(options.criterion.precision).eps * np.abs(self._loglikes).max()
        )
        self._alive = np.ones(len(groups), bool)
        self._ages = np.zeros(len(groups), np.int64)
        self._members = members_by_group(groups, len(roots.sums))
        self._screens: dict[int, Neighbours] = {}
        self._place = np.empty(len(groups), np.int64)  # within the group

    def merges(self, expected_cost: float) -> Iterator[Merge]:
        """Every merge, in order. Those dearer than expected are worked out only on demand."""
        slack = float(self._dim)
        while self._regroup():
            yield from _interleave(self._merge_up_to(expected_cost + slack))
            slack = 3 * slack + expected_cost / 4

    def _regroup(self) -> bool:
        """Forget the leaves that are gone, and say whether any pair is left."""
        self._members = [members[self._alive[members]] for members in self._members]
        self._screens = {}
        for group, members in enumerate(self._members):
            # A penalty without a bound is dear to compute, so screening pays much sooner.
            if len(members) > (2 * NEAREST if self._reach(group, 0) is None else _LARGE_GROUP):
                self._screens[group] = Neighbours(self._leaves.sums[members], self._floor)
                self._place[members] = np.arange(len(members))
        return any(len(members) > 1 for members in self._members)

    def _merge_up_to(self, limit: float) -> list[list[Merge]]:
        heaps: list[list[Merge]] = [[] for _ in self._members]
        made: list[list[Merge]] = [[] for _ in self._members]

        def offer(pairs: tuple[Floats, Ints, Ints]) -> None:
            _, higher, lower = pairs
            columns = (*pairs, self._ages[higher] + self._ages[lower], self._groups[higher])
            for *merge, group in zip(*(column.tolist() for column in columns), strict=True):
                heapq.heappush(heaps[group], Merge(*merge))

        def opening(piece: tuple[int, int, int]) -> tuple[Floats, Ints, Ints]:
            return self._affordable(*self._first_pairs(*piece, limit), limit)

        for pairs in map_in_threads(opening, self._pieces(), self._options.threads):
            offer(pairs)
        active = list(range(len(heaps)))
        while active := [group for group in active if self._take(heaps[group], made[group])]:
            kept, gone = np.array([made[group][-1][1:3] for group in active]).T
            self._join(kept, gone)
            partners = [self._partners(group, made[group][-1], limit) for group in active]
            own, other = np.repeat(kept, [len(some) for some in partners]), np.concatenate(partners)
            wanted = self._alive[other] & (own != other)
            own, other = own[wanted], other[wanted]
            offer(self._affordable(np.maximum(own, other), np.minimum(own, other), limit))
        return made

    def _take(self, heap: list[Merge], made: list[Merge]) -> bool:
        while heap:
            merge = heapq.heappop(heap)
            _, kept, gone, age = merge
            if (
                self._alive[kept]
                and self._alive[gone]
                and self._ages[kept] + self._ages[gone] == age
            ):
                made.append(merge)
                return True
        return False

    def _join(self, kept: Ints, gone: Ints) -> None:
        self._leaves.sums[kept] += self._leaves.sums[gone]
        self._leaves.folds[kept] += self._leaves.folds[gone]
        self._loglikes[kept] = gaussian.log_likelihood(self._leaves.sums[kept].T, self._floor)
        self._alive[gone] = False
        self._ages[kept] += 1

    def _pieces(self) -> list[tuple[int, int, int]]:
        """A group, and a range of its leaves to find partners for."""
        pieces = []
        for group, members in enumerate(self._members):
            step = max(_BLOCK_VALUES // max(len(members), 1), 1)
            starts = range(0, len(members), step)
            pieces += [(group, start, min(start + step, len(members))) for start in starts]
        return pieces

    def _first_pairs(self, group: int, start: int, end: int, limit: float) -> tuple[Ints, Ints]:
        places = np.arange(start, end)
        if group in self._screens:
            reach, size = self._reach(group, limit), len(self._members[group])
            own, other = self._screens[group].near(places, size if reach is None else end, reach)
            if reach is None:  # being among the nearest is not mutual
                pairs = np.sort(np.maximum(own, other) * size + np.minimum(own, other))
                own, other = np.divmod(pairs[np.diff(pairs, prepend=-1) > 0], size)
            higher, lower = own[own > other], other[own > other]
        else:
            higher, lower = np.repeat(places, places), ranges(0 * places, places)
        return self._members[group][higher], self._members[group][lower]

    def _partners(self, group: int, merge: Merge, limit: float) -> Ints:
        members = self._members[group]
        if group not in self._screens:
            return members
        screen, place = self._screens[group], self._place[[merge.kept]]
        screen.update(place, self._leaves.sums[[merge.kept]])
        screen.remove(self._place[[merge.gone]])
        return members[screen.near(place, len(members), self._reach(group, limit))[1]]

    def _reach(self, group: int, limit: float) -> float | None:
        """The largest loss of likelihood that could cost no more than `limit`."""
        criterion, root = self._options.criterion, self._roots.sums[group]
        penalty = criterion.largest_penalty(float(root[0]), self._dim)
        if penalty is None:
            return None
        allowance = max(criterion.penalty_scale * penalty, self._options.merge_below or 0.0)
        return limit + allowance + self._rounding

    def _affordable(self, higher: Ints, lower: Ints, limit: float) -> tuple[Floats, Ints, Ints]:
        costs = np.empty(len(higher))
        step = max(_BLOCK_VALUES // (self._leaves.sums.shape[1] + self._leaves.folds[0].size), 1)
        for start in range(0, len(higher), step):
            block = slice(start, start + step)
            costs[block] = self._costs(higher[block], lower[block])
        cheap = ~(costs > limit)
        return costs[cheap], higher[cheap], lower[cheap]

    def _costs(self, higher: Ints, lower: Ints) -> Floats:
        criterion, sums = self._options.criterion, self._leaves.sums
        pooled = sums.take(higher, axis=0)
        pooled += sums.take(lower, axis=0)
        pooled = np.ascontiguousarray(pooled.T)
        loglike = gaussian.log_likelihood(pooled, self._floor)
        loss = criterion.likelihood_gain(loglike, self._loglikes[higher], self._loglikes[lower])
        loss = np.maximum(loss, 0).astype(np.float64)
        yes, no = self._leaves.pick(higher), self._leaves.pick(lower)
        whole = Pools(pooled[0], lambda: pooled, lambda: yes.folds + no.folds)
        root = self._roots.pick(self._groups[higher])
        costs = criterion.net_gain(Divisions(whole, yes, no, root, loss, self._dim, self._floor))
        if self._options.merge_below is not None:
            costs = np.minimum(costs, loss - self._options.merge_below)
        return costs.astype(np.float32)


def _interleave(sequences: list[list[Merge]]) -> Iterator[Merge]:
    """Always the cheapest of the sequences' next merges; a sequence itself need not ascend."""
    heap = sorted((merges[0], group, 0) for group, merges in enumerate(sequences) if merges)
    while heap:
        merge, group, position = heapq.heappop(heap)
        yield merge
        if position + 1 < len(sequences[group]):
            heapq.heappush(heap, (sequences[group][position + 1], group, position + 1))


def renumber(groups: Ints, merges: list[Merge]) -> Ints:
    """Each leaf's pdf-id. As in Kaldi, a group's survivors take its lowest numbers, in order."""
    survivor = np.arange(len(groups))
    for merge in reversed(merges):
        survivor[merge.gone] = survivor[merge.kept]
    label = np.empty(len(groups), np.int64)
    for members in members_by_group(groups, int(groups.max()) + 1):
        alive = members[survivor[members] == members]
        label[alive] = members[: len(alive)]
    return np.asarray(np.unique(label[survivor], return_inverse=True)[1])
