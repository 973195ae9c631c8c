"""The difference between two systems on the same speech, with its 95% interval."""

import warnings
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

BETTER, TIE, WORSE = "better", "tie", "worse"


class Difference(NamedTuple):
    """A change and its 95% interval, which is None where one unit holds all the speech."""

    change: float
    low: float | None
    high: float | None

    def verdict(self, higher_is_better: bool) -> str:
        if self.low is None or self.high is None or self.low <= 0 <= self.high:
            return TIE
        return BETTER if (self.low > 0) == higher_is_better else WORSE

    def interval(self, digits: int) -> str:
        if self.low is None or self.high is None:
            return "no interval"
        return f"{self.low:+.{digits}f} to {self.high:+.{digits}f}"


def difference_by_sentence(
    scores: ArrayLike, others: ArrayLike, sizes: ArrayLike, sentences: Sequence[Hashable]
) -> Difference:
    """Compare utterances' scores. Readings of a sentence fail together, so they are one unit."""
    numbers: dict[Hashable, int] = {}
    units = [numbers.setdefault(sentence, len(numbers)) for sentence in sentences]
    own, other, (pooled_sizes,) = (
        [np.bincount(units, run) for run in np.atleast_2d(values)]
        for values in (scores, others, sizes)
    )
    return paired_difference(own, other, pooled_sizes)


def paired_difference(scores: ArrayLike, others: ArrayLike, sizes: ArrayLike) -> Difference:
    """Compare two systems on independent units, each with two scores and a size m, such as words.

    The estimate is r = sum d / sum m, where d is the change in score. Over n units its standard
    error is sqrt(n / (n - 1) sum (d - r m)^2) / sum m, and the interval is Student's.

    Scores are (units,), or (runs, units) for a system that was trained several times. Welch's
    (1947) interval over the runs is then added in quadrature, which errs on the wide side.
    """
    from scipy import stats  # slow to import

    own, other, sizes = np.atleast_2d(scores), np.atleast_2d(others), np.asarray(sizes)
    changes, total = own.mean(axis=0) - other.mean(axis=0), float(sizes.sum())
    change, units = float(changes.sum()) / total, int(((sizes > 0) | (changes != 0)).sum())
    if units < 2:
        return Difference(change, None, None)
    error = np.sqrt(units / (units - 1) * ((changes - change * sizes) ** 2).sum()) / total
    margin = float(stats.t.ppf(0.975, units - 1) * error)
    rates = [side.sum(axis=1) / total for side in (own, other)]
    if any(np.ptp(side) for side in rates):
        # A single run, listed twice, has no spread of its own.
        both = (np.resize(side, max(len(side), 2)) for side in rates)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)  # of runs that are all alike
            low, high = stats.ttest_ind(*both, equal_var=False).confidence_interval()
        margin = float(np.hypot(margin, (high - low) / 2))
    return Difference(change, change - margin, change + margin)
