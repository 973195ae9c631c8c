"""The errors of phone boundaries, and paired intervals on their differences."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from corpus import Utterance
from kaldialign import align
from numpy.typing import NDArray
from scoring import resampled, with_spread_of_seeds
from text_grids import Interval

Floats = NDArray[np.float64]
TOLERANCES = (10, 20, 50)  # ms
_TOUCHING = 1e-4  # seconds
_NO_PHONE = " "


def boundary_errors(utterance: Utterance, phones: list[Interval]) -> Floats:
    """In ms, and positive where `phones` is late.

    The boundaries are the start of each reference phone, and its end if a pause follows, but not
    the utterance's own ends. Where the two lists of phones differ, the fewest edits pair them.
    """
    reference = utterance.reference or []
    pairs = []
    for at, other in _paired(reference, phones):
        start, end, _ = reference[at]
        following = reference[at + 1].start if at + 1 < len(reference) else utterance.end
        if start > utterance.start + _TOUCHING:
            pairs.append((phones[other].start, start))
        if following > end + _TOUCHING:
            pairs.append((phones[other].end, end))
    return np.array([1000 * (found - wanted) for found, wanted in pairs]).round(6)


def _paired(reference: list[Interval], phones: list[Interval]) -> list[tuple[int, int]]:
    """Case and stress do not count, so that TIMIT's labels meet an ARPAbet dictionary's."""
    labels = [[one.label.casefold().rstrip("012") for one in side] for side in (reference, phones)]
    if not all(labels):
        return []
    pairs, at, other = [], 0, 0
    for wanted, found in align(*labels, _NO_PHONE):
        if _NO_PHONE not in (wanted, found):
            pairs.append((at, other))
        at, other = at + (wanted != _NO_PHONE), other + (found != _NO_PHONE)
    return pairs


@dataclass(frozen=True)
class Scores:
    """One system's errors in each utterance that has a reference; none where it failed."""

    errors: list[Floats]

    @property
    def pooled(self) -> Floats:
        return np.concatenate([np.empty(0), *self.errors])

    @property
    def sums(self) -> Floats:
        """(utterances, 5): the boundaries, their absolute error, and 100 for each within 10, 20
        and 50 ms."""
        rows = [
            [len(size), size.sum(), *(100 * (size <= ms).sum() for ms in TOLERANCES)]
            for size in map(np.abs, self.errors)
        ]
        return np.array(rows, np.float64).reshape(-1, 2 + len(TOLERANCES))

    @property
    def measures(self) -> Floats:
        """The mean error, and the percentages within each tolerance."""
        return _measures(self.sums)

    def difference(self, other: Scores) -> Floats:
        """(measures, 3): each with its 95% interval, on the utterances that both aligned."""
        own, others = self.sums, other.sums
        both = (own[:, 0] > 0) & (others[:, 0] > 0)
        return _difference(own[both], others[both])


def difference_of_runs(runs: list[Scores], others: list[Scores]) -> tuple[float, float, float]:
    """In the mean error of two systems that were each trained several times.

    The 95% interval covers the runs, and the utterances that all of them aligned.
    """
    aligned = np.all([run.sums[:, 0] > 0 for run in (*runs, *others)], axis=0)
    sides = [np.array([run.sums[aligned] for run in side]) for side in (runs, others)]
    change, low, high = _difference(sides[0].mean(axis=0), sides[1].mean(axis=0))[0]
    means = [[float(_measures(run)[0]) for run in side] for side in sides]
    return with_spread_of_seeds(change, low, high, means)


def _difference(own: Floats, others: Floats) -> Floats:
    def change(counts: NDArray[np.int64]) -> Floats:
        return _measures(counts[None] @ own) - _measures(counts[None] @ others)

    low, high = resampled(len(own), lambda drawn: change(np.bincount(drawn, None, len(own))))
    return np.stack([change(np.ones(len(own), np.int64)), low, high], axis=1)


def _measures(sums: Floats) -> Floats:
    totals = sums.sum(axis=0)
    return np.asarray(totals[1:] / totals[0] if totals[0] else totals[1:] * np.nan)
