"""Array types, and sums over groups of rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Precision = type[np.float32] | type[np.float64]

_BLOCK_VALUES = 1 << 16  # gathered at a time, to stay in the cache


def starts_of(lengths: Ints) -> Ints:
    """Where each run begins when runs of these lengths are laid end to end."""
    return np.cumsum(lengths) - lengths


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The concatenation of arange(start, start + length) for each pair."""
    return np.repeat(starts - starts_of(lengths), lengths) + np.arange(lengths.sum())


def scramble(numbers: Ints, bits: int) -> Ints:
    """A fixed, random-looking number of so many bits for each input."""
    state = numbers.astype(np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        state *= np.uint64(multiplier)
        state ^= state >> np.uint64(29)
    return (state >> np.uint64(64 - bits)).astype(np.int64)


def deal(loads: Floats, num_jobs: int) -> Ints:
    """A job, from 0, for each piece of work: the largest first, each to the least loaded job."""
    jobs, totals = np.empty(len(loads), np.int64), np.zeros(num_jobs)
    for piece in np.argsort(-loads, kind="stable"):
        jobs[piece] = totals.argmin()
        totals[jobs[piece]] += loads[piece]
    return jobs


def stable_order(groups: Ints, size: int) -> Ints:
    """Stable argsort of numbers below `size`. NumPy sorts 16-bit keys by radix, much faster."""
    return np.argsort(groups.astype(np.uint16) if size <= 1 << 16 else groups, kind="stable")


def members_by_group(groups: Ints, size: int) -> list[Ints]:
    """For each of `size` groups, the positions in `groups` that name it."""
    ends = np.cumsum(np.bincount(groups, minlength=size))
    return np.split(stable_order(groups, size), ends[:-1])


def sum_by_group(values: Floats, groups: Ints, size: int = 0) -> Floats:
    """Sum single numbers by group, for at least `size` groups."""
    return np.asarray(np.bincount(groups, values, size), np.float64)


def sum_runs(table: Floats, rows: Ints, lengths: Ints) -> Floats:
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
        shortest = int(ascending[first])
        last = int(np.searchsorted(ascending, shortest + shortest // 3, "right"))
        last = min(last, first + max(block // max(shortest, 1), 1))
        runs, depth = order[first:last], int(ascending[last - 1])
        first = last
        if depth <= 1:
            sums[runs] = table.take(rows[starts[runs]], axis=0) if depth else 0.0
            continue
        for top in range(0, depth, 2 * block):
            steps = np.arange(top, min(top + 2 * block, depth))[:, None]
            gathered = table.take(rows.take(starts[runs] + steps, mode="clip"), axis=0)
            if shortest < depth:
                gathered[steps >= lengths[runs]] = 0.0
            part = np.add.reduce(gathered, axis=0, dtype=np.float64)
            sums[runs] = part + sums[runs] if top else part
    return sums


def sum_groups(table: Floats, groups: Ints, size: int) -> Floats:
    """Sum the rows of `table` that share a group; shape (size, columns)."""
    return sum_runs(table, stable_order(groups, size), np.bincount(groups, minlength=size))
