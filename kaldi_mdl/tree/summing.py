"""Adding up statistics, and dealing them into folds on the way."""

import itertools
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.sentences import Sentences
from kaldi_mdl.model.stats import Fold, TreeStats, has_context, sort_keys, widened
from kaldi_mdl.numerics.arrays import Floats, Ints
from kaldi_mdl.options import option

log = logging.getLogger(__name__)

DEFAULT_FOLDS = 4  # each costs memory and time
BLOCK_ROWS = 512  # added at a time, so that no fold is copied whole
_BLOCK_COLUMNS = 16  # reordered at a time, likewise


def num_folds_option() -> int:
    return option(DEFAULT_FOLDS, "Most folds to keep; 0 keeps none")


def sum_parts(parts: Iterable[TreeStats], num_folds: int) -> TreeStats:
    """Sum statistics with their folds, all in memory."""
    running = RunningSum(num_folds, SparseSum)
    running.add_all(parts)
    total = running.total()
    return replace(total, folds=tuple(running.release_folds()), sentences=running.sentences)


def with_folds_of(stats: TreeStats, jobs: TreeStats) -> TreeStats:
    """Give `stats` the folds of `jobs`, which must be the same frames summed again."""
    keys, wanted = sort_keys(stats.events), sort_keys(jobs.events)
    order = np.argsort(keys, kind="stable")
    same = keys.shape == wanted.shape and stats.dim == jobs.dim and (keys[order] == wanted).all()
    if not (same and np.allclose(stats.counts[order], jobs.counts, rtol=1e-5, atol=0)):
        raise KaldiMdlError(
            f"{stats.source}: has {stats.counts.sum():.0f} frames in {len(stats)} events, but the "
            f"folds add up to {jobs.counts.sum():.0f} in {len(jobs)}; name each job's file once"
        )
    folds = tuple(Fold(order[fold.rows], fold.sums) for fold in jobs.folds)
    return replace(stats, folds=folds, sentences=jobs.sentences)


def select_folds(stats: TreeStats, numbers: Sequence[int]) -> TreeStats:
    """Give the statistics that only the given folds would have made."""
    folds = [stats.folds[number] for number in numbers]
    rows = np.unique(np.concatenate([fold.rows for fold in folds]))
    kept = tuple(Fold(np.searchsorted(rows, fold.rows), fold.sums) for fold in folds)
    sums = np.zeros((len(rows), stats.sums.shape[1]))
    for fold in kept:
        sums[fold.rows] += fold.sums
    return TreeStats(
        stats.events[rows], sums, stats.var_floor, kept if len(kept) > 1 else (), None, stats.source
    )


class SparseSum:
    """Rows of sums, for just the event numbers that have been added to."""

    def __init__(self) -> None:
        self.row_of = np.empty(0, np.int64)
        self.sums = np.zeros((0, 0))
        self.size = 0
        self.frames = 0.0

    def add(self, numbers: Ints, sums: Floats) -> None:
        """Add a row of `sums` to each of `numbers`, which must be distinct."""
        missing = int(numbers.max(initial=-1)) + 1 - len(self.row_of)
        if missing > 0:
            self.row_of = np.append(self.row_of, np.full(missing, -1))
        new = numbers[self.row_of[numbers] < 0]
        self.row_of[new] = np.arange(self.size, self.size + len(new))
        self.size += len(new)
        self.frames += float(sums[:, 0].sum())
        self.accumulate(self.row_of[numbers], sums)

    def accumulate(self, rows: Ints, sums: Floats) -> None:
        if self.sums.shape != (self.size, sums.shape[1]):
            self.sums.resize((self.size, sums.shape[1]), refcheck=False)
        for first in range(0, len(rows), BLOCK_ROWS):
            block = slice(first, first + BLOCK_ROWS)
            updated = self.sums.take(rows[block], axis=0)
            updated += sums[block]
            self.sums[rows[block]] = updated

    def rows_of(self, numbers: Ints) -> tuple[Ints, Ints]:
        """Give the positions in `numbers` of those that have a row, and their rows."""
        rows = np.append(self.row_of, -1).take(numbers, mode="clip")
        present = np.flatnonzero(rows >= 0)
        return present, rows[present]

    def release(self, numbers: Ints) -> Fold:
        """Give up the sums, ordered as in `numbers`, which must name them all."""
        present, rows = self.rows_of(numbers)
        sums, self.sums = self.sums, np.zeros((0, 0))
        for first in range(0, sums.shape[1], _BLOCK_COLUMNS):  # in place, to need no second copy
            columns = sums[:, first : first + _BLOCK_COLUMNS]
            columns[:] = columns[rows]
        return Fold(present, sums)


class RunningSum:
    """Adds up statistics. Folds of sentences are added by number, so a sentence stays in one.

    Any other part, or each of its folds if it has some, joins the fold that is smallest so far.
    """

    def __init__(self, num_folds: int, new_fold: Callable[[], SparseSum]) -> None:
        limits.check_range("the number of folds", num_folds, 0, limits.MAX_FOLDS)
        self.whole, self._dealt = SparseSum(), 0  # into how many folds the sentences were dealt
        self._said: list[Sentences | None] = []  # by each part that has frames
        self.folds = [new_fold() for _ in range(num_folds if num_folds > 1 else 0)]
        self.events: Ints = np.empty((0, 1), np.int32)  # in Kaldi's order
        self.keys = sort_keys(self.events)
        self.numbers = np.empty(0, np.int64)  # in order of arrival
        self.sources: list[str] = []
        self.dim, self.var_floor, self.first = 0, 0.0, ""

    def add_all(self, parts: Iterable[TreeStats]) -> None:
        for part in parts:
            self._add(part)
            del part  # or it would live on while the next is read
        # Drop empty folds, and a lone one. Folds of sentences stay in place for a later sum.
        if not all(self._said):
            filled = [fold for fold in self.folds if fold.frames > 0]
            self.folds = filled if len(filled) > 1 else []

    @property
    def sentences(self) -> Sentences | None:
        """The sentences of all the parts, or None unless every part was dealt by sentence."""
        known = [said for said in self._said if said]
        return Sentences.pooled(known) if known and self.folds and all(self._said) else None

    def release_folds(self) -> Iterator[Fold]:
        return (fold.release(self.numbers) for fold in self.folds)

    def _add(self, part: TreeStats) -> None:
        self.sources.append(part.source)
        if not len(part):
            return
        if part.dim and not self.dim:
            self.dim, self.var_floor, self.first = part.dim, part.var_floor, part.source
        if part.dim not in (0, self.dim):
            raise KaldiMdlError(
                f"{part.source}: has dimension {part.dim}, but {self.first} has {self.dim}; "
                "sum only statistics of the same features"
            )
        numbers = self._number(part)
        if not part.dim:
            return
        if not math.isclose(part.var_floor, self.var_floor, rel_tol=1e-6):  # text keeps 7 digits
            log.warning(
                "%s has the variance floor %g, but %s has %g; using the first file's",
                part.source, part.var_floor, self.first, self.var_floor,
            )  # fmt: skip
        rows = np.arange(len(part)) if part.blank is None else np.flatnonzero(~part.blank)
        own = Fold(rows, part.sums if part.blank is None else part.sums[rows])
        _add_fold(self.whole, numbers, own)
        self._said.append(part.sentences)
        if self.folds and all(self._said):
            self._match_folds(part)
            for pile, fold in zip(itertools.cycle(self.folds), part.folds):
                _add_fold(pile, numbers, fold)
        elif self.folds:
            for fold in sorted(part.folds or [own], key=lambda fold: -fold.frames):
                _add_fold(min(self.folds, key=lambda pile: pile.frames), numbers, fold)

    def _match_folds(self, part: TreeStats) -> None:
        if len(self._said) == 1:
            self._dealt, self.folds = len(part.folds), self.folds[: len(part.folds)]
        elif len(part.folds) != self._dealt:
            raise KaldiMdlError(
                f"{part.source}: has {len(part.folds)} folds of sentences, but {self.first} has "
                f"{self._dealt}; run acc-tree-stats with one --num-folds"
            )

    def _number(self, part: TreeStats) -> Ints:
        """Number each event. Those not seen before get the next numbers."""
        events = part.events
        if events.shape[1] != self.events.shape[1]:
            self._check_width(part)
            width = max(events.shape[1], self.events.shape[1]) - 1
            events, self.events = widened(events, width), widened(self.events, width)
            self.keys = sort_keys(self.events)
        keys = sort_keys(events)
        at = np.searchsorted(self.keys, keys)
        known = self.keys.take(at, mode="clip") == keys if len(self.keys) else at < 0
        numbers = np.empty(len(keys), np.int64)
        numbers[known] = self.numbers[at[known]]
        new = np.flatnonzero(~known)
        _, firsts, which = np.unique(keys[new], return_index=True, return_inverse=True)
        numbers[new] = len(self.keys) + which
        new = new[firsts]
        self.keys = np.insert(self.keys, at[new], keys[new])
        self.numbers = np.insert(self.numbers, at[new], numbers[new])
        self.events = np.insert(self.events, at[new], events[new], axis=0)
        return numbers

    def _check_width(self, part: TreeStats) -> None:
        """Refuse another context width, unless a job saw only context-independent phones."""
        narrower = min(part.events, self.events, key=lambda events: events.shape[1])
        if has_context(narrower).any():
            raise KaldiMdlError(
                f"{part.source}: has context width {part.context_width}, but {self.sources[0]} has "
                f"{self.events.shape[1] - 1}; run acc-tree-stats with one --context-width"
            )

    def total(self) -> TreeStats:
        """Give the sum, without folds. It can be taken only once."""
        if not self.whole.size:
            raise KaldiMdlError(
                f"{', '.join(self.sources[:3]) or 'no input'}: no statistics to sum; "
                "look for failed alignments in the logs of acc-tree-stats"
            )
        whole = self.whole.release(self.numbers)
        sums, blank = whole.sums, None
        if len(whole.rows) < len(self.events):
            sums = np.zeros((len(self.events), sums.shape[1]))
            blank = np.ones(len(self.events), bool)
            sums[whole.rows], blank[whole.rows] = whole.sums, False
        return TreeStats(self.events, sums, self.var_floor, (), blank, self.first)


def _add_fold(pile: SparseSum, numbers: Ints, fold: Fold) -> None:
    mine, sums = numbers[fold.rows], fold.sums
    while np.bincount(mine, minlength=1).max() > 1:  # a file may repeat an event
        _, firsts = np.unique(mine, return_index=True)
        pile.add(mine[firsts], sums[firsts])
        mine, sums = np.delete(mine, firsts), np.delete(sums, firsts, axis=0)
    pile.add(mine, sums)
