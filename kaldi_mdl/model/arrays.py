"""Array types, and sums over groups of rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]

# The statistics of a set of frames are 1 + 2 dim numbers: the count, the sum of the frames, and the
# sum of their squares. They come in two layouts, which `.T` turns into each other.
SumRows = Floats  # (..., 1 + 2 dim): a row for each set, as stored, gathered and added up
SumColumns = Floats  # (1 + 2 dim, ...): a column for each, so that formulas run along long rows

Precision = type[np.float32] | type[np.float64]

_BLOCK_VALUES = 1 << 16  # gathered at a time, to stay in the cache


def starts_of(lengths: Ints) -> Ints:
    """Where each run begins when runs of these lengths are laid end to end."""
    return np.cumsum(lengths) - lengths


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The concatenation of arange(start, start + length) for each pair."""
    return np.repeat(starts - starts_of(lengths), lengths) + np.arange(lengths.sum())


def stable_order(groups: Ints, size: int) -> Ints:
    """Stable argsort of numbers below `size`. NumPy sorts 16-bit keys by radix, much faster."""
    return np.argsort(groups.astype(np.uint16) if size <= 1 << 16 else groups, kind="stable")


def members_by_group(groups: Ints, size: int) -> list[Ints]:
    """For each of `size` groups, the positions in `groups` that name it."""
    ends = np.cumsum(np.bincount(groups, minlength=size))
    return np.split(stable_order(groups, size), ends[:-1])


def group_totals(values: Floats, groups: Ints, size: int = 0) -> Floats:
    """Sum single numbers by group, for at least `size` groups."""
    return np.asarray(np.bincount(groups, values, size), np.float64)


def sum_rows_by_run(table: Floats, rows: Ints, lengths: Ints) -> Floats:
    """Sum `table[rows]` over consecutive runs of the given lengths, which may be zero.

    Runs of like length are padded to one rectangle and added at once: np.add.reduceat is
    many times slower on short runs of wide rows.
    """
    width = table.shape[1]
    sums = np.empty((len(lengths), width))
    if not len(lengths):
        return sums
    starts = starts_of(lengths)
    longest = int(lengths.max())
    order = stable_order(lengths, longest + 1)
    ascending = lengths[order]
    block = max(_BLOCK_VALUES // width, 1)
    first = 0
    while first < len(order):
        # The next rectangle: runs at most a third longer than the shortest left, a block's worth.
        shortest = int(ascending[first])
        last = int(np.searchsorted(ascending, shortest + shortest // 3, "right"))
        last = min(last, first + max(block // max(shortest, 1), 1))
        runs, depth = order[first:last], int(ascending[last - 1])
        first = last
        if depth <= 1:
            sums[runs] = table.take(rows[starts[runs]], axis=0) if depth else 0.0
            continue
        for top in range(0, depth, 2 * block):
            # Step s of each run, (steps, runs, width); steps past a run's end are zeroed.
            steps = np.arange(top, min(top + 2 * block, depth))[:, None]
            gathered = table.take(rows.take(starts[runs] + steps, mode="clip"), axis=0)
            if shortest < depth:
                gathered[steps >= lengths[runs]] = 0.0
            part = np.add.reduce(gathered, axis=0, dtype=np.float64)
            sums[runs] = part + sums[runs] if top else part
    return sums


def sum_rows_by_group(table: Floats, groups: Ints, size: int) -> Floats:
    """Sum the rows of `table` that share a group; shape (size, columns)."""
    return sum_rows_by_run(table, stable_order(groups, size), np.bincount(groups, minlength=size))
