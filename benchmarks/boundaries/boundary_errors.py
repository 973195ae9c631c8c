"""The errors of phone boundaries, and an interval on the difference between two systems."""

from __future__ import annotations

import itertools

import numpy as np
from labelled_corpora import PAUSE, Phone, Recording
from numpy.typing import NDArray
from routes import Alignment, Found
from scipy.stats import bootstrap

Floats = NDArray[np.float64]
Run = list[Floats]  # each recording's errors, of which there are none if it failed to align


def errors_of(recordings: list[Recording], alignment: Alignment) -> Run:
    return [_errors(one.phones, alignment.get(one.name)) for one in recordings]


def _errors(reference: list[Phone], found: list[Found] | None) -> Floats:
    """In ms. Every start of a speech phone counts, and every end before a pause."""
    if not found:
        return np.empty(0)
    pairs = itertools.pairwise([*reference, Phone("", 0)])
    spoken = [(phone, after) for phone, after in pairs if phone.name != PAUSE]
    errors = []
    for (phone, after), (_, start, end) in zip(spoken, found, strict=True):
        errors.append(start - phone.start)
        if after.name == PAUSE:
            errors.append(end - after.start)
    return np.abs(errors).round(6)


def difference(runs: list[Run], others: list[Run]) -> tuple[float, float, float]:
    """Of the mean errors, with a 95% interval, on the recordings that every run aligned.

    The recordings, and each system's runs, are drawn again with replacement.
    """
    counts = np.min([[len(one) for one in run] for run in (*runs, *others)], axis=0)
    own, other = (np.array([[one.sum() for one in run] for run in side]) for side in (runs, others))

    def change(*numbers: NDArray[np.int64]) -> float:
        drawn, first, second = (one.astype(int) for one in numbers)
        extra = own[first % len(own)].mean(axis=0) - other[second % len(other)].mean(axis=0)
        return float(extra[drawn].sum() / counts[drawn].sum())

    # SciPy wants two of each, so a single run is listed twice.
    choices = [np.flatnonzero(counts), *(np.arange(max(len(side), 2)) for side in (own, other))]
    if len(choices[0]) < 2:
        return np.nan, np.nan, np.nan
    low, high = bootstrap(
        choices, change, vectorized=False, method="percentile", random_state=0
    ).confidence_interval
    return change(*choices), low, high
