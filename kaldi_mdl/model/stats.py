"""Tree statistics: one row of Gaussian sums for each phonetic event."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kaldi_mdl import arguments, limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.sentences import Sentences
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints, SumRows, distinct, sum_rows_by_group
from kaldi_mdl.numerics.gaussian import has_negative_variance

PDF_CLASS_KEY = -1  # Kaldi's kPdfClass
ABSENT = -1
DEFAULT_VAR_FLOOR = 0.01  # that of acc-tree-stats
LOW_COUNT = 100  # frames; below this, gmm-init-model warns of a very small count


@dataclass(frozen=True, eq=False)
class Fold:
    """One fold's share of the statistics: `sums[i]` belongs to event number `rows[i]`."""

    rows: Ints
    sums: SumRows

    @property
    def frames(self) -> float:
        return float(self.sums[:, 0].sum())


@dataclass(frozen=True, eq=False)
class TreeStats:
    """What acc-tree-stats writes.

    events: (n, 1 + context width); the pdf-class, then the phones, -1 where a key is absent.
    sums: (n, 1 + 2 dim); the frame count, the sum of frames and the sum of their squares.
    blank: which records hold no statistics at all; None if every record has some.
    sentences: what was said, if the folds were dealt by sentence. Some folds may then be empty.
    """

    events: Ints
    sums: SumRows
    var_floor: float = DEFAULT_VAR_FLOOR
    folds: tuple[Fold, ...] = ()
    blank: Bools | None = None
    source: str = field(default="statistics", repr=False)
    sentences: Sentences | None = None

    def __len__(self) -> int:
        return len(self.events)

    @property
    def dim(self) -> int:
        return int(self.sums.shape[1] // 2)

    @property
    def counts(self) -> Floats:
        return self.sums[:, 0]

    @property
    def has_folds(self) -> bool:
        """Whether it has the two that cross-validation needs."""
        return sum(len(fold.rows) > 0 for fold in self.folds) > 1

    @property
    def how_to_get_folds(self) -> str:
        if self.sentences:
            return "all its sentences fell into one, so add speech with other sentences"
        return "gather and sum the statistics with kaldi-mdl's acc-tree-stats and sum-tree-stats"

    @property
    def repeats(self) -> float:
        return self.sentences.repeats if self.sentences else 1.0

    @property
    def context_width(self) -> int:
        return int(self.events.shape[1] - 1)

    @classmethod
    def from_sums(
        cls,
        contexts: ArrayLike,
        pdf_classes: ArrayLike,
        counts: ArrayLike,
        sums: ArrayLike,
        squares: ArrayLike,
        *,
        folds: ArrayLike | None = None,
        var_floor: float = DEFAULT_VAR_FLOOR,
    ) -> TreeStats:
        """Pool rows of statistics by event.

        Args:
            contexts: (rows, context width), phone ids; 0 is an utterance's edge, and -1 no key.
            pdf_classes: (rows,), from 0.
            counts: (rows,), frames.
            sums, squares: (rows, dim), the sums of the frames and of their squares.
            folds: (rows,), each one's fold from 0, for cross-validation.
            var_floor: the least variance that the builder gives a leaf.

        Returns:
            Statistics with one row for each distinct event, in Kaldi's order.

        Raises:
            KaldiMdlError: if a shape is wrong, or a row could not come from real frames.
        """
        table = checked_sums(counts, sums, squares)
        size = len(table)
        phones = arguments.whole_array(
            "contexts", contexts, (size, "context width"), ABSENT, limits.MAX_PHONE
        )
        classes = arguments.whole_array(
            "pdf_classes", pdf_classes, (size,), 0, limits.MAX_PDF_CLASS
        )
        limits.check_range("the context width", phones.shape[1], 1, limits.MAX_CONTEXT_WIDTH)
        var_floor = arguments.real("var_floor", var_floor)
        limits.check_range("var_floor", var_floor, 0, limits.MAX_MAGNITUDE)
        if not (phones > 0).all(axis=0).any():
            raise KaldiMdlError(
                "no column of contexts holds a phone in every row, so none is the centre; "
                "phone ids start at 1, as 0 is the edge of an utterance"
            )
        events = np.column_stack((classes, phones)).astype(np.int32)
        _, firsts, event_of = np.unique(sort_keys(events), return_index=True, return_inverse=True)
        parts = []
        if folds is not None:
            fold_of = arguments.whole_array("folds", folds, (size,), 0, limits.MAX_FOLDS - 1)
            for number in distinct(fold_of):
                mine = fold_of == number
                rows, groups = np.unique(event_of[mine], return_inverse=True)
                parts.append(Fold(rows, sum_rows_by_group(table[mine], groups, len(rows))))
        pooled = sum_rows_by_group(table, event_of, len(firsts))
        return cls(events[firsts], pooled, var_floor, tuple(parts))

    @classmethod
    def from_frames(
        cls,
        frames: ArrayLike,
        contexts: ArrayLike,
        pdf_classes: ArrayLike,
        *,
        folds: ArrayLike | None = None,
        var_floor: float = DEFAULT_VAR_FLOOR,
    ) -> TreeStats:
        """Accumulate labelled frames, as acc-tree-stats does.

        Args:
            frames: (rows, dim).
            contexts: (rows, context width), phone ids; 0 is an utterance's edge, and -1 no key.
            pdf_classes: (rows,), from 0.
            folds: (rows,), each one's fold from 0, for cross-validation.
            var_floor: the least variance that the builder gives a leaf.

        Returns:
            Statistics with one row for each distinct event, in Kaldi's order.

        Raises:
            KaldiMdlError: if a shape is wrong, or a number is out of range.
        """
        x = arguments.array("frames", frames, ("frames", "dimension"))
        if not x.size:
            raise KaldiMdlError(f"frames has shape {x.shape}; it must not be empty")
        with np.errstate(over="ignore"):
            squares = x * x
        return cls.from_sums(
            contexts, pdf_classes, np.ones(len(x)), x, squares, folds=folds, var_floor=var_floor
        )


def checked_sums(counts: ArrayLike, sums: ArrayLike, squares: ArrayLike) -> Floats:
    """Check a caller's three arrays, and join them as one table, (rows, 1 + 2 dim)."""
    first = arguments.array("sums", sums, ("rows", "dimension"))
    if not first.size:
        raise KaldiMdlError(f"sums has shape {first.shape}; it must not be empty")
    limits.check_range("the dimension", first.shape[1], 1, limits.MAX_DIMENSION)
    second = arguments.array("squares", squares, first.shape)
    frames = arguments.array("counts", counts, (len(first),))[:, None]
    table = np.column_stack((frames, first, second))
    if fault := find_bad_sums(table):
        raise KaldiMdlError(f"row {fault[0]} {fault[1]}; check the features")
    impossible = has_negative_variance(frames, first, second)
    if impossible.any():
        raise KaldiMdlError(
            f"row {impossible.any(axis=1).argmax()} has a negative variance; give the counts, then "
            "the sums of frames, then the sums of their squares (not means or variances)"
        )
    return table


def find_bad_sums(sums: Floats) -> tuple[int, str] | None:
    """Give the first row that no real frames could give, and what is wrong with it."""
    counts, bound = sums[:, 0], limits.MAX_MAGNITUDE
    if not len(sums) or (
        -bound <= sums.min() and sums.max() <= bound
        and counts.min() >= 0 and counts.max() <= limits.MAX_FRAME_COUNT
    ):  # fmt: skip
        return None
    faults = {
        "holds NaN or infinity": ~np.isfinite(sums).all(axis=1),
        "has a negative frame count": counts < 0,
        f"has a frame count above the limit of {limits.MAX_FRAME_COUNT:g}": counts
        > limits.MAX_FRAME_COUNT,
        f"holds a number above the limit of {bound:g}": (np.abs(sums) > bound).any(axis=1),
    }
    return next((int(rows.argmax()), fault) for fault, rows in faults.items() if rows.any())


def sort_keys(events: Ints) -> NDArray[np.bytes_]:
    """Encode each event as a string, which sorts as Kaldi's lists of (key, value) pairs do."""
    codes = events.astype(np.int64) + 1
    followed = np.zeros(len(events), bool)
    for column in codes.T[::-1]:
        present = column > 0
        column[followed & ~present] = 0xFFFFFFFF  # a list that skips a key sorts after the rest
        followed |= present
    return np.ascontiguousarray(codes, ">u4").view(f"S{4 * events.shape[1]}").ravel()


def has_context(events: Ints) -> Bools:
    """Mark the events that name a neighbour, as those of context-independent phones do not."""
    return np.asarray((events[:, 1:] != ABSENT).sum(axis=1) > 1)


def widened(events: Ints, width: int) -> Ints:
    return np.pad(events, ((0, 0), (0, 1 + width - events.shape[1])), constant_values=ABSENT)


def describe_event(event: Ints) -> str:
    window = " ".join("*" if phone == ABSENT else str(phone) for phone in event[1:])
    return f"phones [{window}], pdf-class {event[0]}"
