"""Mixing up: how many Gaussians each pdf gets, and splitting its Gaussians until it has them."""

from dataclasses import replace

import numpy as np

from kaldi_mdl.gmm.schedule import UpdateOptions
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.numerics.arrays import Floats, Ints, group_totals, ranges, starts_of
from kaldi_mdl.numerics.hashing import scramble

_MIN_OCCUPANCY = 30.0  # on one hour, 30 and 40 made the fewest word errors, and 60 a point more
# Kaldi hands what low-count pdfs cannot use to the others. In a corpus of single words, each state
# of silence then gets over a thousand Gaussians, and training takes many times as long.
_MOST_FROM_OTHERS = 128
_BISECTIONS = 60  # they narrow the scale down to a double's last digit
_TIE_BREAK = 1e-9  # of equal claims, the lower pdf-id wins


def min_occupancies(frames: Floats, options: UpdateOptions) -> Floats:
    """Give the frames that a Gaussian of each pdf needs. Both arrays are (pdfs,)."""
    by_weight = options.min_gaussian_weight * frames
    return np.asarray(np.maximum(options.min_gaussian_occupancy, by_weight))


def affordable_sizes(frames: Floats, options: UpdateOptions) -> Ints:
    """Count the Gaussians that each pdf's frames can train. Both arrays are (pdfs,)."""
    least = min_occupancies(frames, options)
    # The heaviest splits first, so with twice the least on average, no child falls below it.
    return _most(frames, np.maximum(max(options.min_count, _MIN_OCCUPANCY), 2 * least))


def target_sizes(
    frames: Floats, sizes: Ints, options: UpdateOptions, only_affordable: bool
) -> Ints:
    """Share --mix-up among the pdfs, which have these `frames` and `sizes`. None shrinks."""
    ceiling = options.mix_up
    claims = (np.maximum(frames, 0) / max(frames.max(), 1e-10)) ** options.power
    shares = apportion(claims, np.ones_like(sizes), _most(frames, options.min_count), ceiling)
    if not only_affordable:  # Kaldi's rule
        return np.maximum(shares, sizes)
    own_shares = np.ceil(ceiling * claims / max(claims.sum(), 1e-10)).astype(np.int64)
    shares = np.minimum(shares, np.maximum(own_shares, _MOST_FROM_OTHERS))
    wanted = np.maximum(np.minimum(shares, affordable_sizes(frames, options)), sizes)
    return apportion(claims, sizes, wanted, ceiling)


def _most(frames: Floats, frames_each: Floats | float) -> Ints:
    """Count the Gaussians that would each have more than so many frames, as --min-count does."""
    return np.asarray(np.maximum(np.ceil(frames / np.maximum(frames_each, 1.0)) - 1, 1), np.int64)


def apportion(claims: Floats, fewest: Ints, most: Ints, total: int) -> Ints:
    """Deal Gaussians out as Kaldi does: the next goes to the pdf with most claim for each it has.

    All arrays are (pdfs,). The result adds up to `total`, if `fewest` and `most` allow that.
    """
    if most.sum() <= total:
        return most
    claims = claims / max(claims.max(), 1e-300) * (1 - np.linspace(0, _TIE_BREAK, len(claims)))

    def shares(log_scale: float) -> Ints:
        return np.asarray(np.clip(np.ceil(claims * 2.0**log_scale), fewest, most), np.int64)

    low, high = -1.0, 64.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        low, high = (middle, high) if shares(middle).sum() <= total else (low, middle)
    return shares(low)


def split_gaussians(model: AcousticModel, sizes: Ints, perturbation: float) -> AcousticModel:
    """Split the heaviest Gaussians first, until each pdf has `sizes`.

    Children share their parent's weight and keep its variances. Their means move apart in pairs,
    by `perturbation` standard deviations in every dimension.
    """
    children = _children(model, sizes)
    parents = np.repeat(np.arange(len(children)), children)
    split = model.of_rows(parents, sizes)
    place = np.arange(len(parents)) - starts_of(children)[parents]
    rows = np.flatnonzero((place ^ 1) < children[parents])  # those that have a twin
    side = place[rows, None] % 2
    pair = (rows[:, None] - side + len(parents)) * model.dim + np.arange(model.dim)
    signs = 2 * (scramble(pair, 1) ^ side) - 1
    split.means_invvars[rows] += perturbation * signs * np.sqrt(split.inv_vars[rows])
    return replace(split, gconsts=split.fresh_gconsts())


def _children(model: AcousticModel, sizes: Ints) -> Ints:
    """Count each Gaussian's children. The next split goes where the children are heaviest."""
    pdf_of = np.repeat(np.arange(len(sizes)), model.mixture_sizes)
    extra = sizes - model.mixture_sizes
    most = np.ceil(extra[pdf_of] * model.weights / group_totals(model.weights, pdf_of)[pdf_of])
    most = np.minimum(most + model.mixture_sizes[pdf_of], extra[pdf_of]).astype(np.int64)
    rows = np.repeat(np.arange(len(pdf_of)), most)
    weights = model.weights[rows] / ranges(np.ones_like(most), most)
    rows = rows[np.lexsort((-weights, pdf_of[rows]))]
    rank = np.arange(len(rows)) - np.searchsorted(pdf_of[rows], pdf_of[rows])
    return 1 + np.bincount(rows[rank < extra[pdf_of[rows]]], minlength=len(pdf_of))
