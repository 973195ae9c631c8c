"""Merging the Gaussians that do not pay for themselves, by BIC (equation 1 of the BIC paper).

Two Gaussians of a pdf have n1 and n2 frames, and n together. With the frames' posteriors held
fixed, what they gain over one Gaussian follows from the accumulators alone:

    gain = L1 + L2 + n1 ln(n1 / n) + n2 ln(n2 / n) - L
    cost = 1/2 (p(n1) + p(n2) - p(n)) ln n          p(n) = 1 + D + D n / (n + b)

L is the log-likelihood of a Gaussian's frames. p counts a weight, D means, and the share of the
D variances that a prior of b frames leaves free. L1 and L2 use variances smoothed likewise,
towards the two's pooled one.
"""

from typing import NamedTuple

import numpy as np

from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints, distinct, starts_of

_BLOCK_PAIRS = 1 << 20  # distances held at a time
_BLOCK_GAUSSIANS = 4096  # worked on at a time, so that the model is not copied
_NO_FRAMES = 1e-10
# A low-count Gaussian that gains this many times its cost sits on outliers, and must keep them.
_OUTLIER = 10.0


class MergingRule(NamedTuple):
    variance_count: float  # b
    min_variance: float
    min_occupancy: Floats | float  # (pdfs,); a low-count Gaussian has no more


def merge_gaussians(accs: GmmAccs, fewest: Ints, rule: MergingRule) -> tuple[GmmAccs, Ints]:
    """Merge Gaussians in a copy of `accs`, and give the old row of each that is left.

    No pdf falls below `fewest` (pdfs,), but by its low-count Gaussians. A stricter rule, which let
    BIC go further, lost to stock on Mboshi.
    """
    accs = accs.of_rows(np.arange(len(accs.occupancies)), accs.mixture_sizes)
    sizes, kept = accs.mixture_sizes.copy(), np.ones(len(accs.occupancies), bool)
    pdf_of = np.repeat(np.arange(len(sizes)), sizes)
    is_open: Bools = np.ones(len(sizes), bool)
    min_occupancy = np.broadcast_to(rule.min_occupancy, sizes.shape)[pdf_of]
    while True:
        is_low = kept & (accs.occupancies <= min_occupancy)
        is_open &= (sizes > 1) & ((sizes > fewest) | (np.bincount(pdf_of, is_low) > 0))
        rows = np.flatnonzero(kept & is_open[pdf_of])
        if not len(rows):
            break
        light, heavy = _nearest_pairs(accs, rows, sizes[is_open], rule)
        gain, cost = _gains_and_costs(accs, light, heavy, rule)
        fails = gain <= cost * np.where(is_low[light], _OUTLIER, 1.0)
        order = np.lexsort((gain - cost, ~is_low[light], pdf_of[light]))
        light, heavy = light[order[fails[order]]], heavy[order[fails[order]]]
        pdfs = pdf_of[light]
        rank = np.arange(len(pdfs)) - np.searchsorted(pdfs, pdfs)
        may_go = is_low[light] | (rank < (sizes - fewest)[pdfs])
        light, heavy = _disjoint(light[may_go], heavy[may_go], len(kept))
        for part in (accs.occupancies, accs.sums, accs.squares):
            part[heavy] += part[light]
        kept[light] = False
        merged = np.bincount(pdf_of[light], minlength=len(sizes))
        sizes, is_open = sizes - merged, merged > 0
    rows = np.flatnonzero(kept)
    return accs.of_rows(rows, sizes), rows


def _disjoint(light: Ints, heavy: Ints, size: int) -> tuple[Ints, Ints]:
    """Choose the pairs that come first for both their Gaussians. The rest wait a round."""
    order, first = np.arange(len(light)), np.full(size, len(light))
    for side in (light, heavy):
        np.minimum.at(first, side, order)
    chosen = (first[light] == order) & (first[heavy] == order)
    return light[chosen], heavy[chosen]


def _nearest_pairs(accs: GmmAccs, rows: Ints, sizes: Ints, rule: MergingRule) -> tuple[Ints, Ints]:
    """Pair each Gaussian with its nearest in the pdf by Ward's distance, the lighter first.

    `rows` are whole pdfs of these `sizes`.
    """
    pairs, starts = [], starts_of(sizes)
    for size in distinct(sizes).tolist():
        alike = rows[starts[sizes == size, None] + np.arange(size)]
        step = max(min(_BLOCK_PAIRS // size**2, _BLOCK_GAUSSIANS // size), 1)
        for first in range(0, len(alike), step):
            own = alike[first : first + step]  # (pdfs, size)
            frames, means, scatter = _moments(accs, own)
            pooled = scatter.sum(axis=1, keepdims=True) / frames.sum(axis=1, keepdims=True)
            scaled = means / np.sqrt(np.maximum(pooled, max(rule.min_variance, 1e-20)))
            scaled -= scaled[:, :1]
            lengths = (scaled * scaled).sum(axis=2, keepdims=True)
            distances = lengths + lengths.swapaxes(1, 2) - 2 * scaled @ scaled.swapaxes(1, 2)
            distances /= 1 / frames + 1 / frames.swapaxes(1, 2)
            distances[:, np.arange(size), np.arange(size)] = np.inf
            pairs.append(
                [own.ravel(), np.take_along_axis(own, distances.argmin(axis=2), 1).ravel()]
            )
    one, other = np.concatenate(pairs, axis=1)
    partner = np.full(len(accs.occupancies), -1)
    partner[one] = other
    once = (one < other) | (partner[other] != one)
    one, other = one[once], other[once]
    is_lighter = accs.occupancies[one] < accs.occupancies[other]
    return np.where(is_lighter, one, other), np.where(is_lighter, other, one)


def _gains_and_costs(
    accs: GmmAccs, light: Ints, heavy: Ints, rule: MergingRule
) -> tuple[Floats, Floats]:
    b, gains, costs = rule.variance_count, [], []
    for first in range(0, len(light), _BLOCK_GAUSSIANS):
        own = np.stack([side[first : first + _BLOCK_GAUSSIANS] for side in (light, heavy)])
        frames, means, scatter = _moments(accs, own)  # (2, pairs, 1 or dim)
        n, within = frames.sum(axis=0), scatter.sum(axis=0)
        between = frames.prod(axis=0) / n * (means[0] - means[1]) ** 2
        apart = _loglike(frames, scatter, (scatter + b * within / n) / (frames + b), rule)
        together = _loglike(n, within + between, (within + between) / n, rule)
        gains.append((apart + (frames * np.log(frames / n))[..., 0]).sum(axis=0) - together)
        free = (frames / (frames + b)).sum(axis=0) - n / (n + b)
        costs.append(((1 + accs.dim * (1 + free)) / 2 * np.log(np.maximum(n, 2.0)))[:, 0])
    return np.concatenate(gains), np.concatenate(costs)


def _loglike(frames: Floats, scatter: Floats, variances: Floats, rule: MergingRule) -> Floats:
    """Compute L without its constant, which cancels."""
    variances = np.maximum(variances, max(rule.min_variance, 1e-20))
    return np.asarray(-0.5 * (frames * np.log(variances) + scatter / variances).sum(axis=-1))


def _moments(accs: GmmAccs, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """Give n, the mean and n times the variance, with a last axis of 1, dim and dim."""
    counts, means, variances = accs.moments(rows)
    return np.maximum(counts, _NO_FRAMES), means, counts * variances
