"""The MAP update (Gauvain and Lee, 1994), under a prior that each Gaussian takes from its leaf.

For a Gaussian with occupancy n, mean x and variance v, in each dimension:

    mean     = (n x + a m) / (n + a)      m: the mean of the leaf's frames
    variance = (n v + b V) / (n + b)      V: the average of two pooled within-Gaussian variances,
                                             the leaf's and the whole model's
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaldi_mdl.model import limits
from kaldi_mdl.model.arrays import Floats, Ints, starts_of

DEFAULT_FRAMES = 100.0
# A mixture's means are meant to differ, and its variances much less, so means get a weaker prior.
MEAN_SHARE = 0.05
_BLOCK_GAUSSIANS = 2048  # worked on at a time, so that no copy of the whole model is made
_NO_FRAMES = 1e-10


class Strength(NamedTuple):
    """What the prior is worth, in frames: a and b above."""

    mean_frames: float
    variance_frames: float

    @classmethod
    def of(cls, frames: float) -> Strength:
        limits.check_range("--smoothing-frames", frames, 0, 1_000_000)
        return cls(MEAN_SHARE * frames, frames)


class Estimates(NamedTuple):
    """For the Gaussians in `rows`: means and variances, each (gaussians, dim)."""

    rows: slice
    means: Floats
    variances: Floats


def map_estimates(
    mixture_sizes: Ints, occupancies: Floats, sums: Floats, squares: Floats, strength: Strength
) -> Iterator[Estimates]:
    """The arrays are laid out as in `GmmAccs`; a block may be overwritten once it is yielded.

    A Gaussian without frames gets its prior, and a leaf without frames the whole model's.
    """
    frames = occupancies.sum(dtype=np.float64, where=occupancies > _NO_FRAMES)
    model_sum, model_scatter = np.zeros((2, sums.shape[1]))
    for rows, _ in _blocks(mixture_sizes):
        _, first, scatter = _moments(occupancies[rows], sums[rows], squares[rows])
        model_sum += first.sum(axis=0)
        model_scatter += scatter.sum(axis=0)
    model_mean, model_variance = (
        _ratio(total, frames, 0.0) for total in (model_sum, model_scatter)
    )

    for rows, sizes in _blocks(mixture_sizes):
        count, first, scatter = _moments(occupancies[rows], sums[rows], squares[rows])
        leaf_count, leaf_sum, leaf_scatter = (
            np.add.reduceat(part, starts_of(sizes)) for part in (count, first, scatter)
        )
        prior_mean = _ratio(leaf_sum, leaf_count, model_mean).repeat(sizes, axis=0)
        leaf_variance = _ratio(leaf_scatter, leaf_count, model_variance)
        prior_variance = ((leaf_variance + model_variance) / 2).repeat(sizes, axis=0)
        a, b = strength
        yield Estimates(
            rows,
            _ratio(first + a * prior_mean, count + a, prior_mean),
            _ratio(scatter + b * prior_variance, count + b, prior_variance),
        )


def _blocks(mixture_sizes: Ints) -> Iterator[tuple[slice, Ints]]:
    """Runs of whole mixtures: their rows, and their sizes."""
    starts = starts_of(mixture_sizes)
    edges = np.flatnonzero(np.diff(starts // _BLOCK_GAUSSIANS)) + 1
    start = 0
    for sizes in np.split(mixture_sizes, edges):
        end = start + int(sizes.sum())
        yield slice(start, end), sizes
        start = end


def _moments(occupancies: Floats, sums: Floats, squares: Floats) -> tuple[Floats, Floats, Floats]:
    """In double precision: n (gaussians, 1); n x and the scatter n v (gaussians, dim)."""
    occupied = occupancies[:, None] > _NO_FRAMES
    count, first = (
        np.where(occupied, part.astype(np.float64), 0.0) for part in (occupancies[:, None], sums)
    )
    if not squares.size:
        return count, first, np.zeros_like(first)
    scatter = squares - first * _ratio(first, count, 0.0)
    return count, first, np.maximum(scatter, 0.0) * occupied


def _ratio(total: Floats, frames: Floats, otherwise: Floats | float) -> Floats:
    return np.where(frames > 0, total / np.where(frames > 0, frames, 1.0), otherwise)
