"""Bottom-up merging of leaves that grew from one stub, the cheapest pair first."""

import heapq
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaldi_mdl.criteria.base import CandidateSplits, ClusterSums
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats, Ints, distinct, members_by_group, ranges
from kaldi_mdl.tree.cluster_sums import ClusterTable
from kaldi_mdl.tree.neighbours import NEAREST, Neighbours
from kaldi_mdl.tree.options import BuildOptions
from kaldi_mdl.tree.threads import map_in_threads

# These four are round figures for speed. Every merge is offered in the end, whatever they are.
_LARGE_STUB = 256  # leaves; in a smaller stub, scoring all pairs is quicker than screening them
_BLOCK_VALUES = 1 << 18  # pairs, or their sums, in one NumPy call: 2 MB, about a core's cache
_FIRST_REACH = 1 / 8  # of the slack; rounding to 8 seldom needs a dearer merge
_SLACK_GROWTH = 3  # so that even a far lower ceiling is reached in a few rounds
# A loss is a difference of three log-likelihoods, each rounded; this bounds that with room.
_ROUNDINGS_IN_A_LOSS = 8


class Merge(NamedTuple):
    """A merge of leaf `gone` into the higher `kept`. The criterion accepts a cost up to 0."""

    cost: float
    kept: int
    gone: int
    earlier_merges: int  # that the two leaves had been through; a stale offer has too few


class _Piece(NamedTuple):
    """A range of a stub's leaves, to find partners for."""

    stub: int
    start: int
    end: int


class _Offers(NamedTuple):
    """Pairs of leaves that could merge; each field is (pairs,)."""

    costs: Floats
    higher: Ints
    lower: Ints


class Merger:
    """Merges leaves within stubs. Each round makes one merge in every stub, and scores together."""

    def __init__(
        self, leaves: ClusterTable, stubs: Ints, root_sums: ClusterTable, options: BuildOptions,
        var_floor: float,
    ) -> None:  # fmt: skip
        """Take over the sums of `leaves`. `stubs` is each leaf's row of `root_sums`."""
        self._leaves, self._stubs, self._root_sums = leaves, stubs, root_sums
        self._options, self._floor, self._dim = options, var_floor, leaves.sums.shape[1] // 2
        self._loglikes = gaussian.log_likelihood(np.ascontiguousarray(leaves.sums.T), var_floor)
        self._rounding = _ROUNDINGS_IN_A_LOSS * float(
            np.finfo(options.criterion.precision).eps * np.abs(self._loglikes).max()
        )
        self._alive = np.ones(len(stubs), bool)
        self._merges_of = np.zeros(len(stubs), np.int64)
        self._members = members_by_group(stubs, len(root_sums.sums))
        self._screens: dict[int, Neighbours] = {}
        self._place = np.empty(len(stubs), np.int64)  # within the stub

    def merges(self, expected_cost: float) -> Iterator[Merge]:
        """Yield every merge, in order. Those dearer than expected are worked out on demand."""
        slack = float(self._dim)  # costs grow with the dimension
        while self._forget_merged():
            limit = expected_cost + slack
            heaps = self._first_offers(limit)
            for reach in (expected_cost + slack * _FIRST_REACH, limit):
                yield from _interleave(self._merge_up_to(reach, heaps, limit))
            slack = _SLACK_GROWTH * slack + expected_cost / 4  # Kaldi's threshold may dwarf it

    def _forget_merged(self) -> bool:
        """Forget the leaves that are gone, and say whether any pair is left."""
        self._members = [members[self._alive[members]] for members in self._members]
        self._screens = {}
        for stub, members in enumerate(self._members):
            # A penalty without a bound is dear to compute, so screening pays much sooner.
            if len(members) > (2 * NEAREST if self._largest_loss(stub, 0) is None else _LARGE_STUB):
                self._screens[stub] = Neighbours(self._leaves.sums[members], self._floor)
                self._place[members] = np.arange(len(members))
        return any(len(members) > 1 for members in self._members)

    def _first_offers(self, limit: float) -> list[list[Merge]]:
        """Make, for each stub, a heap of the merges that cost no more than `limit`."""

        def score(pieces: list[_Piece]) -> _Offers:
            pairs = np.hstack([self._first_pairs(*piece, limit) for piece in pieces])
            return self._affordable(pairs[0], pairs[1], limit)

        heaps: list[list[Merge]] = [[] for _ in self._members]
        for offers in map_in_threads(score, self._batches(), self._options.threads):
            self._push(heaps, offers)
        return heaps

    def _merge_up_to(
        self, reach: float, heaps: list[list[Merge]], limit: float
    ) -> list[list[Merge]]:
        """Make each stub's merges that cost no more than `reach`, and list them in that order.

        Dearer offers, up to `limit`, are left in `heaps`.
        """
        made: list[list[Merge]] = [[] for _ in heaps]
        active = list(range(len(heaps)))
        while active := [stub for stub in active if self._take(heaps[stub], made[stub], reach)]:
            kept, gone = np.array([made[stub][-1][1:3] for stub in active]).T
            self._join(kept, gone)
            partners = [self._partners(stub, made[stub][-1], limit) for stub in active]
            own, other = np.repeat(kept, [len(some) for some in partners]), np.concatenate(partners)
            wanted = self._alive[other] & (own != other)
            own, other = own[wanted], other[wanted]
            higher, lower = np.maximum(own, other), np.minimum(own, other)
            self._push(heaps, self._affordable(higher, lower, limit))
        return made

    def _push(self, heaps: list[list[Merge]], offers: _Offers) -> None:
        earlier_merges = self._merges_of[offers.higher] + self._merges_of[offers.lower]
        columns = (*offers, earlier_merges, self._stubs[offers.higher])
        for *merge, stub in zip(*(column.tolist() for column in columns), strict=True):
            heapq.heappush(heaps[stub], Merge(*merge))

    def _take(self, heap: list[Merge], made: list[Merge], reach: float) -> bool:
        """Move the cheapest offer that still stands to `made`, and say whether one was in reach."""
        while heap and not heap[0].cost > reach:
            merge = heapq.heappop(heap)
            _, kept, gone, earlier_merges = merge
            if (
                self._alive[kept]
                and self._alive[gone]
                and self._merges_of[kept] + self._merges_of[gone] == earlier_merges
            ):
                made.append(merge)
                return True
        return False

    def _join(self, kept: Ints, gone: Ints) -> None:
        self._leaves.sums[kept] += self._leaves.sums[gone]
        self._leaves.folds[kept] += self._leaves.folds[gone]
        self._loglikes[kept] = gaussian.log_likelihood(self._leaves.sums[kept].T, self._floor)
        self._alive[gone] = False
        self._merges_of[kept] += 1

    def _batches(self) -> list[list[_Piece]]:
        """Cut large stubs into pieces, and group small ones to be scored together."""
        batches: list[list[_Piece]] = []
        room = 0
        for stub, members in enumerate(self._members):
            step = max(_BLOCK_VALUES // max(len(members), 1), 1)
            for start in range(0, len(members), step):
                if room <= 0:
                    batches.append([])
                    room = _BLOCK_VALUES // 2
                end = min(start + step, len(members))
                batches[-1].append(_Piece(stub, start, end))
                room -= (end - start) * len(members)
        return batches

    def _first_pairs(self, stub: int, start: int, end: int, limit: float) -> tuple[Ints, Ints]:
        """List the pairs worth scoring for a range of a stub's leaves: higher leaves, lower."""
        places = np.arange(start, end)
        if stub in self._screens:
            largest_loss, size = self._largest_loss(stub, limit), len(self._members[stub])
            own, other = self._screens[stub].near(
                places, size if largest_loss is None else end, largest_loss
            )
            if largest_loss is None:  # nearness is not mutual, so keep each pair once, either way
                pairs = distinct(np.maximum(own, other) * size + np.minimum(own, other))
                own, other = np.divmod(pairs, size)
            higher, lower = own[own > other], other[own > other]
        else:
            higher, lower = np.repeat(places, places), ranges(0 * places, places)
        return self._members[stub][higher], self._members[stub][lower]

    def _partners(self, stub: int, merge: Merge, limit: float) -> Ints:
        """Give the leaves to score against the one that `merge` has just made."""
        members = self._members[stub]
        if stub not in self._screens:
            return members
        screen, place = self._screens[stub], self._place[[merge.kept]]
        screen.update(place, self._leaves.sums[[merge.kept]])
        screen.remove(self._place[[merge.gone]])
        return members[screen.near(place, len(members), self._largest_loss(stub, limit))[1]]

    def _largest_loss(self, stub: int, limit: float) -> float | None:
        """Give the largest loss of likelihood that could cost no more than `limit`."""
        criterion, root = self._options.criterion, self._root_sums.sums[stub]
        penalty = criterion.largest_penalty(float(root[0]), self._dim)
        if penalty is None:
            return None
        allowance = max(criterion.penalty_scale * penalty, self._options.merge_below or 0.0)
        return limit + allowance + self._rounding

    def _affordable(self, higher: Ints, lower: Ints, limit: float) -> _Offers:
        costs = np.empty(len(higher))
        step = max(_BLOCK_VALUES // (self._leaves.sums.shape[1] + self._leaves.folds[0].size), 1)
        for start in range(0, len(higher), step):
            block = slice(start, start + step)
            costs[block] = self._costs(higher[block], lower[block])
        cheap = ~(costs > limit)
        return _Offers(costs[cheap], higher[cheap], lower[cheap])

    def _costs(self, higher: Ints, lower: Ints) -> Floats:
        """Give the net gain of the split that each merge would undo, (pairs,)."""
        criterion, sums = self._options.criterion, self._leaves.sums
        pooled = sums.take(higher, axis=0)
        pooled += sums.take(lower, axis=0)
        pooled = np.ascontiguousarray(pooled.T)
        loglike = gaussian.log_likelihood(pooled, self._floor)
        loss = criterion.likelihood_gain(loglike, self._loglikes[higher], self._loglikes[lower])
        loss = np.maximum(loss, 0).astype(np.float64)
        yes, no = self._leaves.pick(higher), self._leaves.pick(lower)
        whole = ClusterSums(pooled[0], lambda: pooled, lambda: yes.fold_columns + no.fold_columns)
        root = self._root_sums.pick(self._stubs[higher])
        costs = criterion.net_gain(
            CandidateSplits(whole, yes, no, root, loss, self._dim, self._floor)
        )
        if self._options.merge_below is not None:
            costs = np.minimum(costs, loss - self._options.merge_below)
        return costs.astype(np.float32)


def _interleave(sequences: list[list[Merge]]) -> Iterator[Merge]:
    """Yield the cheapest of the sequences' next merges; a sequence itself need not ascend."""
    heap = sorted((merges[0], stub, 0) for stub, merges in enumerate(sequences) if merges)
    while heap:
        merge, stub, position = heapq.heappop(heap)
        yield merge
        if position + 1 < len(sequences[stub]):
            heapq.heappush(heap, (sequences[stub][position + 1], stub, position + 1))


def renumber(stubs: Ints, merges: list[Merge]) -> Ints:
    """Give each leaf a pdf-id. As in Kaldi, a stub's survivors take its lowest, in order."""
    survivor = np.arange(len(stubs))
    for merge in reversed(merges):
        survivor[merge.gone] = survivor[merge.kept]
    label = np.empty(len(stubs), np.int64)
    for members in members_by_group(stubs, int(stubs.max()) + 1):
        alive = members[survivor[members] == members]
        label[alive] = members[: len(alive)]
    return np.asarray(np.unique(label[survivor], return_inverse=True)[1])
