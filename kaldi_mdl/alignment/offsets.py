"""Learning how a person's boundaries differ from ours, by the phones on either side.

A boundary's offset is a sum of terms: one for all boundaries, and one each for the left phone, the
right phone, their pair, and the same for their classes. The terms come from ridge regression, with
Huber's weights, so that a few large corrections do not move every boundary.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from kaldi_mdl.alignment.phone_classes import classes_of
from kaldi_mdl.numerics.arrays import Floats, Ints

# The first two were chosen on TIMIT's last speakers, half of Griko and six word lists.
_RIDGE = 4.0  # boundaries that a term's prior of zero is worth
_HUBER = 0.01  # seconds of error beyond which a boundary counts less
_REWEIGHTINGS, _FOLDS = 8, 5

Pair = tuple[str, str]  # the phones on the left and on the right; "" is a pause


class Learnt(NamedTuple):
    """The errors are means in seconds, on recordings that the offsets were not fitted to."""

    offsets: dict[str, float]  # by term; empty if they did not help
    error_before: float
    error_after: float


def learn_offsets(pairs: Sequence[Pair], corrections: Floats, recordings: Ints) -> Learnt:
    """Fit offsets to the seconds by which boundaries were moved, if cross-validation favours it."""
    names: dict[str, int] = {}
    columns = np.array([[names.setdefault(t, len(names)) for t in _terms(pair)] for pair in pairs])
    rows = np.arange(len(pairs)).repeat(columns.shape[1])
    design = sparse.csr_matrix((np.ones(columns.size), (rows, columns.ravel())))
    # One long recording is cut into parts.
    is_one = len(set(recordings.tolist())) == 1
    folds = np.arange(len(pairs)) * _FOLDS // len(pairs) if is_one else recordings % _FOLDS
    predicted = np.zeros(len(pairs))
    for fold in np.unique(folds):
        if (others := folds != fold).any():
            predicted[~others] = design[~others] @ _fit(design[others], corrections[others])
    before, after = (float(np.abs(corrections - one).mean()) for one in (0, predicted))
    terms = _fit(design, corrections).round(5).tolist()
    return Learnt(dict(zip(names, terms, strict=True)) if after < before else {}, before, after)


def offsets_of(pairs: Sequence[Pair], offsets: Mapping[str, float]) -> Floats:
    return np.array([sum(offsets.get(term, 0.0) for term in _terms(pair)) for pair in pairs])


def _terms(pair: Pair) -> list[str]:
    terms = ["all"]
    broad, narrow, _ = zip(*map(classes_of, pair), strict=True)
    for level, (left, right) in (("class", broad), ("subclass", narrow), ("phone", pair)):
        terms += [f"{level} {left} *", f"{level} * {right}", f"{level} {left} {right}"]
    return terms


def _fit(design: sparse.csr_matrix, corrections: Floats) -> Floats:
    terms = np.zeros(design.shape[1])
    for _ in range(_REWEIGHTINGS):
        roots = np.sqrt(_HUBER / np.maximum(np.abs(corrections - design @ terms), _HUBER))
        terms = lsqr(sparse.diags(roots) @ design, roots * corrections, np.sqrt(_RIDGE))[0]
    return terms
