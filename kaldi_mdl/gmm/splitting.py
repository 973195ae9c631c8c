"""Sharing a number of Gaussians among pdfs, and splitting Gaussians in their accumulators."""

from __future__ import annotations

import numpy as np

from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.numerics.arrays import Floats, Ints, ranges, starts_of
from kaldi_mdl.numerics.hashing import scramble

_BISECTIONS = 60  # they narrow the scale down to a double's last digit
_TIE_BREAK = 1e-9  # of equal claims, the lower pdf-id wins


def apportion(claims: Floats, fewest: Ints, most: Ints, total: int) -> Ints:
    """As Kaldi mixes up: the next Gaussian goes to the pdf with the most claim for each it has.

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


def split_gaussians(accs: GmmAccs, sizes: Ints, perturbation: float) -> tuple[GmmAccs, Ints]:
    """The heaviest split first, until each pdf has `sizes`. Also gives each one's parent's row.

    Children share their parent's frames and keep its variances. Their means move apart in pairs,
    by `perturbation` standard deviations in every dimension.
    """
    children = _children(accs, sizes)
    parents = np.repeat(np.arange(len(children)), children)
    split = accs.of_rows(parents, sizes)
    rows = np.flatnonzero(children[parents] > 1)
    siblings, place = children[parents[rows]], rows - starts_of(children)[parents[rows]]

    frames = split.occupancies[rows, None].astype(np.float64)
    means = split.sums[rows] / frames
    variances = np.maximum(split.squares[rows] / frames - means * means, 0.0)
    pair = (rows - place % 2 + len(parents))[:, None] * accs.dim + np.arange(accs.dim)
    signs = 2 * (scramble(pair, 1) ^ (place[:, None] % 2)) - 1
    has_twin = (place ^ 1) < siblings
    means += perturbation * np.sqrt(variances) * signs * has_twin[:, None]

    frames /= siblings[:, None]
    split.occupancies[rows], split.sums[rows] = frames[:, 0], frames * means
    split.squares[rows] = frames * (variances + means * means)
    return split, parents


def _children(accs: GmmAccs, sizes: Ints) -> Ints:
    """Of each Gaussian. The next split goes where the children are heaviest."""
    pdf_of = np.repeat(np.arange(len(sizes)), accs.mixture_sizes)
    extra, shares = sizes - accs.mixture_sizes, accs.pdf_frames[pdf_of]
    most = np.ceil(extra[pdf_of] * np.minimum(accs.occupancies / np.maximum(shares, 1e-10), 1))
    most = np.minimum(most + accs.mixture_sizes[pdf_of], extra[pdf_of]).astype(np.int64)
    rows = np.repeat(np.arange(len(pdf_of)), most)
    weights = accs.occupancies[rows] / ranges(np.ones_like(most), most)
    rows = rows[np.lexsort((-weights, pdf_of[rows]))]
    rank = np.arange(len(rows)) - np.searchsorted(pdf_of[rows], pdf_of[rows])
    return 1 + np.bincount(rows[rank < extra[pdf_of[rows]]], minlength=len(pdf_of))
