"""The MAP update (Gauvain and Lee, 1994), under a prior that each Gaussian takes from its leaf.

For a Gaussian with occupancy n, mean x and variance v, in each dimension:

    mean     = (n x + a m) / (n + a)      m: the mean of the leaf's frames
    variance = (n v + b V) / (n + b)      V = W exp(P d)

That leaves out their term for the shift of the mean, n a / (n + a) (x - m)^2. It would broaden most
the Gaussians that lie farthest from their leaf's centre, though a mixture's means should differ.

W is the average of two pooled within-Gaussian variances, the leaf's and the whole model's. A
model's Gaussians really differ from W in a few ways, such as being broad in every dimension, and
the prior must not iron those out. So d is the log of the Gaussian's lightly smoothed variances over
W, and P projects it on the first principal directions of all the model's d.

The pools and the directions weigh each Gaussian as `trust` says. The prior on means has heavy
tails: beyond three standard deviations from m, a falls with the square of the distance.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.gmm.trust import BROADEST, Typical
from kaldi_mdl.numerics.arrays import Floats, Ints, median, starts_of

DEFAULT_FRAMES = 200.0  # like the next, set by held-out likelihood and word errors
DEFAULT_DIRECTIONS = 3
# A mixture's means are meant to differ, and its variances much less, so means get a weaker prior.
_MEAN_SHARE = 1 / 20
_DIRECTION_SHARE = 1 / 8  # the light smoothing of d, as a share of b
# By word errors, the full prior is best at a median of about 30 frames, and a quarter of it at 72.
_THIN_FRAMES, _LEAST_SHARE = 36.0, 1 / 4
_FLAT_START_SHARE = 5.0  # by phone boundaries, on the first halves of two corpora
_TAIL = 9.0  # the squared distance from m, in units of W, at which a starts to fall
_BLOCK_GAUSSIANS = 2048  # worked on at a time, so that no copy of the whole model is made
_KEPT_BLOCKS = 8  # so that the three passes over a model of the usual size share their work
_SAMPLED_GAUSSIANS = 1024  # plenty for a median
_NO_FRAMES = 1e-10
_ROUNDING = 1e-6  # of single-precision squares; a scatter below that share of them is none


class Strength(NamedTuple):
    """What the prior is worth, in frames: a and b above; and how many directions P keeps."""

    mean_frames: float
    variance_frames: float
    directions: int
    eases: bool = False  # whether a and b may be scaled to suit the model
    leaf_share: float = 0.5  # of W; the rest is the whole model's

    @classmethod
    def of(cls, frames: float | None, directions: int | None) -> Strength:
        frames = DEFAULT_FRAMES if frames is None else frames
        directions = DEFAULT_DIRECTIONS if directions is None else directions
        limits.check_range("--smoothing-frames", frames, 0, 1_000_000)
        limits.check_range("--smoothing-directions", directions, 0, limits.MAX_DIMENSION)
        return cls(_MEAN_SHARE * frames, frames, directions, eases=True)

    def for_model(self, occupancies: Floats, ceiling: int = 0) -> Strength:
        """Thin Gaussians differ mostly by chance, and fuller ones for reasons worth keeping.

        So a and b are scaled by (36 / N)^2, kept between 1/4 and 1. N is the median occupancy,
        times the share of the `ceiling` that is in use: a corpus that cannot fill it is thin.
        """
        occupied = occupancies[occupancies > _NO_FRAMES]
        if not (self.eases and len(occupied)):
            return self
        frames = float(median(occupied)) * (len(occupancies) / max(ceiling, len(occupancies)))
        share = min(max((_THIN_FRAMES / frames) ** 2, _LEAST_SHARE), 1.0)
        return self._scaled(share)

    def at_its_weakest(self) -> Strength:
        """The least that `for_model` can leave of it."""
        return self._scaled(_LEAST_SHARE) if self.eases else self

    def for_flat_start(self) -> Strength:
        """Stronger, and towards one variance: a state that fits wrong frames closely keeps them."""
        return self._scaled(_FLAT_START_SHARE)._replace(directions=0, leaf_share=0.0)

    def _scaled(self, share: float) -> Strength:
        a, b = share * self.mean_frames, share * self.variance_frames
        return self._replace(mean_frames=a, variance_frames=b, eases=False)


class Estimates(NamedTuple):
    """For the Gaussians in `rows`: means and variances, each (gaussians, dim)."""

    rows: slice
    means: Floats
    variances: Floats


class _Moments(NamedTuple):
    """In double precision: n is (gaussians, 1), and the rest are (gaussians, dim)."""

    frames: Floats  # n
    first: Floats  # n x
    scatter: Floats  # n v

    @property
    def means(self) -> Floats:
        return _ratio(self.first, self.frames, 0.0)

    @property
    def variances(self) -> Floats:
        return _ratio(self.scatter, self.frames, 0.0)


class _Block(NamedTuple):
    """The Gaussians in `rows`, with what they take from their leaves."""

    rows: slice
    own: _Moments
    leaf_mean: Floats  # m
    pooled_variance: Floats  # W

    def deviations(self, variance_frames: float) -> Floats:
        """d, which is zero without frames and in a dimension that never varies."""
        light, frames = _DIRECTION_SHARE * variance_frames, self.own.frames
        relative_scatter = _ratio(self.own.scatter, self.pooled_variance, frames)
        return np.asarray(np.log((relative_scatter + light) / (frames + light)))


def map_estimates(
    mixture_sizes: Ints, occupancies: Floats, sums: Floats, squares: Floats, strength: Strength
) -> Iterator[Estimates]:
    """The arrays are laid out as in `GmmAccs`; a block may be overwritten once it is yielded.

    A Gaussian without frames gets its prior, and a leaf without frames the whole model's.
    """
    a, b, directions, _, leaf_share = strength.for_model(occupancies)

    def moments(rows: slice | Ints) -> _Moments:
        return _moments(occupancies[rows], sums[rows], squares[rows])

    typical = None
    if len(occupied := np.flatnonzero(occupancies > _NO_FRAMES)):
        sample = moments(occupied[:: math.ceil(len(occupied) / _SAMPLED_GAUSSIANS)])
        typical = Typical.of(sample.frames[:, 0], sample.means, sample.variances)

    runs = list(_whole_mixtures(mixture_sizes))

    @lru_cache(maxsize=_KEPT_BLOCKS)
    def run_moments(run: int) -> _Moments:
        return moments(runs[run][0])

    pools = [_leaf_pools(run_moments(run), sizes, typical) for run, (_, sizes) in enumerate(runs)]
    frames, first, variance_frames, scatter = np.sum([p.sum(axis=1) for p in pools], axis=0)
    model_mean, model_variance = _ratio(first, frames, 0.0), _ratio(scatter, variance_frames, 0.0)

    def blocks() -> Iterator[_Block]:
        for run, (rows, sizes) in enumerate(runs):
            frames, first, variance_frames, scatter = pools[run]
            mean = _ratio(first, frames, model_mean)
            variance = leaf_share * _ratio(scatter, variance_frames, model_variance)
            variance += (1 - leaf_share) * model_variance
            from_leaf = (part.repeat(sizes, axis=0) for part in (mean, variance))
            yield _Block(rows, run_moments(run), *from_leaf)

    has_axes = b > _NO_FRAMES and directions
    axes = _principal_axes(blocks(), b, directions) if has_axes else None
    for block in blocks():
        own, mean, variance = block.own, block.leaf_mean, block.pooled_variance
        pull: Floats | float = a
        if squares.size:
            pull = a * np.minimum(_ratio(_TAIL * variance, (own.means - mean) ** 2, 1.0), 1.0)
        if axes is not None:
            variance = variance * np.exp(block.deviations(b) @ axes @ axes.T)
        yield Estimates(
            block.rows,
            _ratio(own.first + pull * mean, own.frames + pull, mean),
            _ratio(own.scatter + b * variance, own.frames + b, variance),
        )


def _leaf_pools(own: _Moments, sizes: Ints, typical: Typical | None) -> Floats:
    """Each leaf's weighted n and n x, for its mean; then n and n v, for its variance.

    The shape is (4, leaves, dim).
    """
    for_means = for_variances = np.ones_like(own.first)
    if typical:
        variances = own.variances
        for_means = typical.mean_weights(own.means, variances)
        for_variances = typical.variance_weights(variances)
    terms = (
        for_means * own.frames, for_means * own.first,
        for_variances * own.frames, for_variances * own.scatter,
    )  # fmt: skip
    return np.array([np.add.reduceat(term, starts_of(sizes)) for term in terms])


def _principal_axes(blocks: Iterator[_Block], variance_frames: float, directions: int) -> Floats:
    """Of d, (dim, directions). A Gaussian counts by n / (n + b), as small ones are mostly noise.

    One whose d goes beyond ln R in some dimension counts less, as in `trust`.
    """

    def second_moment(block: _Block) -> Floats:
        deviations, frames = block.deviations(variance_frames), block.own.frames
        weights = frames / (frames + variance_frames)
        excess = np.abs(deviations).max(axis=1, keepdims=True) - math.log(BROADEST)
        weights = weights * np.exp(-2 * np.maximum(excess, 0.0))
        return np.asarray((deviations * weights).T @ deviations)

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


def _moments(occupancies: Floats, sums: Floats, squares: Floats) -> _Moments:
    occupied = occupancies[:, None] > _NO_FRAMES
    count, first = (
        np.where(occupied, part.astype(np.float64), 0.0) for part in (occupancies[:, None], sums)
    )
    if not squares.size:
        return _Moments(count, first, np.zeros_like(first))
    scatter = squares - first * _ratio(first, count, 0.0)
    return _Moments(
        count, first, np.where(occupied & (scatter > _ROUNDING * squares), scatter, 0.0)
    )


def _ratio(total: Floats, frames: Floats, otherwise: Floats | float) -> Floats:
    if (positive := frames > 0).all():
        return total / frames
    return np.where(positive, total / np.where(positive, frames, 1.0), otherwise)
