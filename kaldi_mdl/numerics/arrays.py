"""Array types, and sums over groups of rows."""

import bisect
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

_BLOCK_VALUES = 1 << 17  # gathered at a time: within the cache, yet long enough for threads


def starts_of(lengths: Ints) -> Ints:
    """Find where each run begins when runs of these lengths are laid end to end."""
    return np.cumsum(lengths) - lengths


def median(values: Floats) -> Floats:
    """Take it along the first axis. np.median imports np.ma, which would cost gmm-est 10 ms."""
    ordered = np.sort(values, axis=0)
    return np.asarray((ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2)


def ratio(total: Floats, count: Floats, otherwise: Floats | float) -> Floats:
    """Divide wherever the count is positive."""
    if (positive := count > 0).all():
        return total / count
    return np.where(positive, total / np.where(positive, count, 1.0), otherwise)


def distinct(values: Ints) -> Ints:
    """List them in order. np.unique imports np.ma too, which is a tenth of a small job's time."""
    ordered = np.sort(values)
    return np.append(ordered[:1], ordered[1:][ordered[1:] != ordered[:-1]])


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """Concatenate arange(start, start + length) for each pair."""
    return np.repeat(starts - starts_of(lengths), lengths) + np.arange(lengths.sum())


def rows_of(table: Floats, rows: Ints) -> Floats:
    """Take table[rows] in a third less time, as bounds go unchecked. Row -1 gives the first."""
    return table.take(rows, axis=0, mode="clip")


def stable_order(groups: Ints, size: int) -> Ints:
    """Argsort numbers below `size`, stably. NumPy sorts 16-bit keys by radix, much faster."""
    return np.argsort(groups.astype(np.uint16) if size <= 1 << 16 else groups, kind="stable")


def members_by_group(groups: Ints, size: int) -> list[Ints]:
    """List, for each of `size` groups, the positions in `groups` that name it."""
    ends = np.cumsum(np.bincount(groups, minlength=size))
    return np.split(stable_order(groups, size), ends[:-1])


def group_totals(values: Floats, groups: Ints, size: int = 0) -> Floats:
    """Sum single numbers by group, for at least `size` groups."""
    return np.asarray(np.bincount(groups, values, size), np.float64)


def sum_rows_by_run(table: Floats, rows: Ints, lengths: Ints) -> Floats:
    """Sum `table[rows]` over consecutive runs of the given lengths, which may be zero.

    Runs of like length are padded to one rectangle, (steps, runs), and added at once:
    np.add.reduceat is many times slower on short runs of wide rows. All rectangles are laid out
    first, as threads gain from a few long calls and lose from many short ones.
    """
    width = table.shape[1]
    sums = np.empty((len(lengths), width))
    if not len(lengths):
        return sums
    block = max(_BLOCK_VALUES // width, 1)
    order = stable_order(lengths, int(lengths.max()) + 1)
    num_runs, depths = _rectangles(lengths[order], block)
    first_run, first_slot = starts_of(num_runs), starts_of(num_runs * depths)

    # Step s of a run goes to slot corner + s * stride, and slots that stay at -1 are padding.
    corner, stride = np.empty((2, len(lengths)), np.int64)
    corner[order], stride[order] = ranges(first_slot, num_runs), num_runs.repeat(num_runs)
    slots = np.arange(len(rows)) * stride.repeat(lengths)
    slots += (corner - starts_of(lengths) * stride).repeat(lengths)
    row_of_slot = np.full(num_runs @ depths, -1)
    row_of_slot[slots] = rows
    is_padding = row_of_slot < 0

    for run, slot, runs, depth in np.array([first_run, first_slot, num_runs, depths]).T.tolist():
        total = 0.0
        for top in range(0, depth, block):  # more than once only for a single long run
            piece = slice(slot + top * runs, slot + min(top + block, depth) * runs)
            gathered = rows_of(table, row_of_slot[piece])
            if lengths[order[run]] < depth:
                gathered[is_padding[piece]] = 0.0
            part = np.add.reduce(gathered.reshape(-1, runs, width), axis=0, dtype=np.float64)
            total = part + total if top else part
        sums[order[run : run + runs]] = total
    return sums


def _rectangles(ascending: Ints, block: int) -> tuple[Ints, Ints]:
    """Cut sorted run lengths into rectangles: how many runs each has, and its longest.

    Each has about `block` rows at most, and no run over 7/4 as long as its shortest.
    """
    lengths, edges = ascending.tolist(), [0]
    while (first := edges[-1]) < len(lengths):
        shortest = lengths[first]
        alike = bisect.bisect_right(lengths, shortest * 7 // 4, first)
        edges.append(min(alike, first + max(block // max(shortest, 1), 1)))
    return np.diff(edges), ascending[np.array(edges[1:]) - 1]


def sum_rows_by_group(table: Floats, groups: Ints, size: int) -> Floats:
    """Sum the rows of `table` that share a group; shape (size, columns)."""
    return sum_rows_by_run(table, stable_order(groups, size), np.bincount(groups, minlength=size))
