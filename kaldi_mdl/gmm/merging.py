"""Merging the Gaussians that do not pay for themselves, by BIC (equation 1 of the BIC paper).

Two Gaussians of a pdf have n1 and n2 frames, and n together. With the frames' posteriors held
fixed, what they gain over one Gaussian follows from the accumulators alone:

    gain = L1 + L2 + n1 ln(n1 / n) + n2 ln(n2 / n) - L
    cost = 1/2 (p(n1) + p(n2) - p(n)) ln n          p(n) = 1 + D + D n / (n + b)

L is the log-likelihood of a Gaussian's frames. p counts a weight, D means, and the share of the
D variances that a prior of b frames leaves free. L1 and L2 use variances smoothed likewise,
towards the two's pooled one.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints, distinct, starts_of

_BLOCK_PAIRS = 1 << 20  # distances held at a time
_BLOCK_GAUSSIANS = 4096  # worked on at a time, so that the model is not copied
_NO_FRAMES = 1e-10
# A starved Gaussian that gains this many times its cost sits on corrupt frames, and must keep them.
_OUTLIER = 10.0


class MergingRule(NamedTuple):
    variance_frames: float  # b
    min_variance: float
    starved_frames: Floats | float  # (pdfs,); Kaldi does not update a Gaussian with so few


def merge_gaussians(accs: GmmAccs, fewest: Ints, rule: MergingRule) -> tuple[GmmAccs, Ints]:
    """No pdf falls below `fewest` (pdfs,), but for its starved Gaussians.

    Also gives the row in `accs` of each Gaussian that is left. `accs` is overwritten.
    """
    sizes, kept = accs.mixture_sizes.copy(), np.ones(len(accs.occupancies), bool)
    pdf_of = np.repeat(np.arange(len(sizes)), sizes)
    is_open: Bools = np.ones(len(sizes), bool)
    starved_frames = np.broadcast_to(rule.starved_frames, sizes.shape)[pdf_of]
    while True:
        starved = kept & (accs.occupancies <= starved_frames)
        is_open &= (sizes > 1) & ((sizes > fewest) | (np.bincount(pdf_of, starved) > 0))
        rows = np.flatnonzero(kept & is_open[pdf_of])
        if not len(rows):
            break
        light, heavy = _nearest_pairs(accs, rows, sizes[is_open], rule)
        gain, cost = _gains_and_costs(accs, light, heavy, rule)
        fails = gain <= cost * np.where(starved[light], _OUTLIER, 1.0)
        order = np.lexsort((gain - cost, ~starved[light], pdf_of[light]))
        light, heavy = light[order[fails[order]]], heavy[order[fails[order]]]
        pdfs = pdf_of[light]
        rank = np.arange(len(pdfs)) - np.searchsorted(pdfs, pdfs)
        may_go = starved[light] | (rank < (sizes - fewest)[pdfs])
        light, heavy = _disjoint(light[may_go], heavy[may_go], len(kept))
        for part in (accs.occupancies, accs.sums, accs.squares):
            part[heavy] += part[light]
        kept[light] = False
        merged = np.bincount(pdf_of[light], minlength=len(sizes))
        sizes, is_open = sizes - merged, merged > 0
    rows = np.flatnonzero(kept)
    return (accs if kept.all() else accs.of_rows(rows, sizes)), rows


def _disjoint(light: Ints, heavy: Ints, size: int) -> tuple[Ints, Ints]:
    """The pairs that come first for both of their Gaussians; the rest wait for the next round."""
    order, first = np.arange(len(light)), np.full(size, len(light))
    for side in (light, heavy):
        np.minimum.at(first, side, order)
    chosen = (first[light] == order) & (first[heavy] == order)
    return light[chosen], heavy[chosen]


def _nearest_pairs(accs: GmmAccs, rows: Ints, sizes: Ints, rule: MergingRule) -> tuple[Ints, Ints]:
    """Each Gaussian with the one of its pdf that is nearest by Ward's distance, the lighter first.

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
            scaled = means / np.sqrt(np.maximum(pooled, rule.min_variance))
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
    b, gains, costs = rule.variance_frames, [], []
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
    """Without the constant, which cancels."""
    variances = np.maximum(variances, rule.min_variance)
    return np.asarray(-0.5 * (frames * np.log(variances) + scatter / variances).sum(axis=-1))


def _moments(accs: GmmAccs, rows: Ints) -> tuple[Floats, Floats, Floats]:
    """n, the mean and n times the variance, with a last axis of 1, dim and dim."""
    frames = np.maximum(accs.occupancies[rows].astype(np.float64), _NO_FRAMES)[..., None]
    means = accs.sums[rows] / frames
    return frames, means, np.maximum(accs.squares[rows] - frames * means * means, 0.0)
