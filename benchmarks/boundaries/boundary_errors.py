"""The errors of phone boundaries, and an interval on the difference between two systems."""

from __future__ import annotations

import itertools

import numpy as np
from labelled_corpora import PAUSE, Phone, Recording
from numpy.typing import NDArray
from routes import Alignment, Found

from kaldi_mdl.reports.differences import Difference, paired_difference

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
    return np.abs(errors)[np.isfinite(errors)].round(6)


def difference(runs: list[Run], others: list[Run]) -> Difference:
    """Of the mean errors, on the recordings that every run aligned."""
    counts = np.min([[len(one) for one in run] for run in (*runs, *others)], axis=0)
    if not counts.any():
        return Difference(np.nan, None, None)
    own, other = (
        [[one.sum() for one in run] * (counts > 0) for run in side] for side in (runs, others)
    )
    return paired_difference(own, other, counts)
