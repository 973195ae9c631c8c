"""The library's way in to smoothing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from kaldi_mdl import arguments, limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.gmm.prior import Strength, map_estimates
from kaldi_mdl.model.stats import checked_sums
from kaldi_mdl.numerics.arrays import Floats

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


def smooth_gaussians(
    pdf_ids: ArrayLike,
    counts: ArrayLike,
    sums: ArrayLike,
    squares: ArrayLike,
    *,
    smoothing_frames: float | None = None,
    smoothing_directions: int | None = None,
) -> tuple[Floats, Floats]:
    """Estimate a model's Gaussians under the prior of docs/how-it-works.md.

    Args:
        pdf_ids: (gaussians,), the pdf that owns each, in any order.
        counts: (gaussians,), their occupancies.
        sums, squares: (gaussians, dim), the frames and their squares, weighted by posterior.
        smoothing_frames, smoothing_directions: as gmm-est's options.

    Returns:
        The means and the variances, each (gaussians, dim). Variances are not floored.

    Raises:
        KaldiMdlError: if a shape is wrong, or a row could not come from real frames.
    """
    if smoothing_frames is not None:
        smoothing_frames = arguments.real("smoothing_frames", smoothing_frames)
    if smoothing_directions is not None:
        smoothing_directions = arguments.whole("smoothing_directions", smoothing_directions)
    strength = Strength.of(smoothing_frames, smoothing_directions)
    table = checked_sums(counts, sums, squares)
    pdfs = arguments.whole_array("pdf_ids", pdf_ids, (len(table),), 0, limits.MAX_PDF)
    order, sizes = np.argsort(pdfs, kind="stable"), np.unique(pdfs, return_counts=True)[1]
    first, second = np.hsplit(table[order, 1:], 2)
    means, variances = np.empty(first.shape), np.empty(first.shape)
    with np.errstate(over="ignore", invalid="ignore"):
        for block in map_estimates(sizes, table[order, 0], first, second, strength):
            means[order[block.rows]], variances[order[block.rows]] = block.means, block.variances
    # Models are stored in single precision, and gmm-est refuses the same.
    if (huge := ~(means**2 + variances <= np.finfo(np.float32).max).all(axis=1)).any():
        raise KaldiMdlError(
            f"row {huge.argmax()} has sums too large for its occupancy; check the features"
        )
    return means, variances
