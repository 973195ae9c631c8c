"""The MAP update (Gauvain and Lee, 1994), under a prior that each Gaussian takes from its leaf.

For a Gaussian with occupancy n, mean x and variance v, in each dimension:

    mean     = (n x + a m) / (n + a)      m: the mean of the leaf's frames
    variance = (n v + b V) / (n + b)      V = W exp(P d)

W is the average of two pooled within-Gaussian variances, the leaf's and the whole model's. A
model's Gaussians really differ from W in a few ways, such as being broad in every dimension, and
the prior must not iron those out. So d is the log of the Gaussian's lightly smoothed variances over
W, and P projects it on the first principal directions of all the model's d.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from kaldi_mdl.model import limits
from kaldi_mdl.model.arrays import Floats, Ints, starts_of

DEFAULT_FRAMES = 200.0
DEFAULT_DIRECTIONS = 3
# A mixture's means are meant to differ, and its variances much less, so means get a weaker prior.
_MEAN_SHARE = 1 / 20
_DIRECTION_SHARE = 1 / 8  # the light smoothing of d, as a share of b
_BLOCK_GAUSSIANS = 2048  # worked on at a time, so that no copy of the whole model is made
_NO_FRAMES = 1e-10


class Strength(NamedTuple):
    """What the prior is worth, in frames: a and b above; and how many directions P keeps."""

    mean_frames: float
    variance_frames: float
    directions: int

    @classmethod
    def of(cls, frames: float | None, directions: int | None) -> Strength:
        """A strength given alone means the plain prior W, so that one tuned for it still fits."""
        if directions is None:
            directions = DEFAULT_DIRECTIONS if frames is None else 0
        frames = DEFAULT_FRAMES if frames is None else frames
        limits.check_range("--smoothing-frames", frames, 0, 1_000_000)
        limits.check_range("--smoothing-directions", directions, 0, limits.MAX_DIMENSION)
        return cls(_MEAN_SHARE * frames, frames, directions)


class Estimates(NamedTuple):
    """For the Gaussians in `rows`: means and variances, each (gaussians, dim)."""

    rows: slice
    means: Floats
    variances: Floats


class _Block(NamedTuple):
    """The Gaussians in `rows`: n is (gaussians, 1), and the rest are (gaussians, dim)."""

    rows: slice
    frames: Floats  # n
    first: Floats  # n x
    scatter: Floats  # n v
    leaf_mean: Floats  # m
    pooled_variance: Floats  # W

    def deviations(self, variance_frames: float) -> Floats:
        """d, which is zero without frames and in a dimension that never varies."""
        light = _DIRECTION_SHARE * variance_frames
        relative_scatter = _ratio(self.scatter, self.pooled_variance, self.frames)
        return np.asarray(np.log((relative_scatter + light) / (self.frames + light)))


def map_estimates(
    mixture_sizes: Ints, occupancies: Floats, sums: Floats, squares: Floats, strength: Strength
) -> Iterator[Estimates]:
    """The arrays are laid out as in `GmmAccs`; a block may be overwritten once it is yielded.

    A Gaussian without frames gets its prior, and a leaf without frames the whole model's.
    """
    frames = occupancies.sum(dtype=np.float64, where=occupancies > _NO_FRAMES)
    model_sum, model_scatter = np.zeros((2, sums.shape[1]))
    for rows, _ in _whole_mixtures(mixture_sizes):
        _, first, scatter = _moments(occupancies[rows], sums[rows], squares[rows])
        model_sum += first.sum(axis=0)
        model_scatter += scatter.sum(axis=0)
    model_mean, model_variance = (
        _ratio(total, frames, 0.0) for total in (model_sum, model_scatter)
    )

    def blocks() -> Iterator[_Block]:
        for rows, sizes in _whole_mixtures(mixture_sizes):
            moments = _moments(occupancies[rows], sums[rows], squares[rows])
            count, first, scatter = (np.add.reduceat(part, starts_of(sizes)) for part in moments)
            mean = _ratio(first, count, model_mean)
            variance = (_ratio(scatter, count, model_variance) + model_variance) / 2
            yield _Block(rows, *moments, mean.repeat(sizes, axis=0), variance.repeat(sizes, axis=0))

    a, b, directions = strength
    axes = _principal_axes(blocks(), b, directions) if b > _NO_FRAMES and directions else None
    for block in blocks():
        mean, variance = block.leaf_mean, block.pooled_variance
        if axes is not None:
            variance = variance * np.exp(block.deviations(b) @ axes @ axes.T)
        yield Estimates(
            block.rows,
            _ratio(block.first + a * mean, block.frames + a, mean),
            _ratio(block.scatter + b * variance, block.frames + b, variance),
        )


def _principal_axes(blocks: Iterator[_Block], variance_frames: float, directions: int) -> Floats:
    """Of d, (dim, directions). A Gaussian counts by n / (n + b), as small ones are mostly noise."""

    def second_moment(block: _Block) -> Floats:
        deviations = block.deviations(variance_frames)
        return (deviations * (block.frames / (block.frames + variance_frames))).T @ deviations

    return np.linalg.eigh(sum(map(second_moment, blocks)))[1][:, -directions:]


def _whole_mixtures(mixture_sizes: Ints) -> Iterator[tuple[slice, Ints]]:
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
    if (positive := frames > 0).all():
        return total / frames
    return np.where(positive, total / np.where(positive, frames, 1.0), otherwise)
