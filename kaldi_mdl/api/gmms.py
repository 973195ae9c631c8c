"""The library's way in to MAP estimation and to the plan of an update."""

import numpy as np
from numpy.typing import ArrayLike

from kaldi_mdl import arguments, limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.gmm import schedule
from kaldi_mdl.gmm.prior import map_variances
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.gmm_accs import Moments
from kaldi_mdl.model.stats import checked_sums
from kaldi_mdl.numerics.arrays import Floats, ratio, sum_rows_by_group


def plan_update(
    model: AcousticModel, *, flat_start: bool = False, **options: object
) -> schedule.Plan:
    """Plan the next update of a model, as gmm-est would.

    Args:
        model: the model to update.
        flat_start: whether this is the first update of all, of a model from gmm-init-mono.
        options: those of gmm-est, with underscores, such as `mix_up`.

    Returns:
        The plan, for `update_model`.

    Raises:
        KaldiMdlError: if an option is unknown or out of range.
    """
    given = arguments.keywords("plan_update", options, schedule.UpdateOptions)
    model = arguments.instance("model", model, AcousticModel)
    return schedule.plan_update(model, given, arguments.flag("flat_start", flat_start))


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
    given = {"smoothing_frames": smoothing_frames, "smoothing_directions": smoothing_directions}
    options = arguments.keywords("smooth_gaussians", given, schedule.UpdateOptions)
    table = checked_sums(counts, sums, squares)
    pdfs = arguments.whole_array("pdf_ids", pdf_ids, (len(table),), 0, limits.MAX_PDF)
    own = Moments.of(table[:, 0], *np.hsplit(table[:, 1:], 2))
    with np.errstate(over="ignore", invalid="ignore"):
        variances = map_variances(own, options.smoothing_frames, options.smoothing_directions)
    # A Gaussian without frames takes the mean of its pdf, and a pdf without any that of the model.
    used, pdfs = np.unique(pdfs, return_inverse=True)
    n, total, _ = np.hsplit(sum_rows_by_group(table, pdfs, len(used)), [1, 1 + variances.shape[1]])
    of_pdf = ratio(total, n, ratio(total.sum(axis=0), n.sum(axis=0), 0.0))
    means = np.where(own.counts > 0, own.means, of_pdf[pdfs])
    # Models are stored in single precision, and gmm-est refuses the same.
    if (huge := ~(means**2 + variances <= np.finfo(np.float32).max).all(axis=1)).any():
        raise KaldiMdlError(
            f"row {huge.argmax()} has sums too large for its occupancy; check the features"
        )
    return means, variances
