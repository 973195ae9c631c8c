"""Rewriting accumulators so that Kaldi's maximum-likelihood update arrives at MAP estimates."""

import logging

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.gmm.prior import Strength, map_estimates
from kaldi_mdl.model.gmm_accs import HAS_VARIANCES, GmmAccs
from kaldi_mdl.numerics.arrays import median
from kaldi_mdl.numerics.gaussian import has_negative_variance

log = logging.getLogger(__name__)

_SAME_FRAMES = 2e-5  # text accumulators keep six digits or more
_ROUNDED_AWAY = 1e-3  # of a frame: sums this small have lost their digits
_BLOCK_GAUSSIANS = 4096  # checked at a time, so that the model is not copied


def why_not_plain_sums(accs: GmmAccs) -> str | None:
    """The prior is right only for sums over frames, which nothing has smoothed or subtracted."""
    if accs.occupancies.min() < 0:
        return "some occupancies are negative, as in discriminative training"
    occupancy = float(accs.occupancies.sum(dtype=np.float64))
    frames = accs.totals[1] if accs.totals else float(accs.transition_counts.sum()) or occupancy
    if abs(occupancy - frames) > _SAME_FRAMES * frames:
        return (
            f"the occupancies add up to {occupancy:.1f}, but {frames:.1f} frames were accumulated, "
            "as when gmm-ismooth-stats has added a prior"
        )
    for first in range(0, len(accs.occupancies) if accs.squares.size else 0, _BLOCK_GAUSSIANS):
        rows = first + np.flatnonzero(accs.occupancies[first:][:_BLOCK_GAUSSIANS] > _ROUNDED_AWAY)
        parts = accs.occupancies[rows, None], accs.sums[rows], accs.squares[rows]
        if has_negative_variance(*(part.astype(np.float64) for part in parts)).any():
            return (
                "some variances are negative, as when one set of statistics is taken from another"
            )
    return None


def smooth_accs(accs: GmmAccs, strength: Strength) -> None:
    """In place. Occupancies stay, so weights, mixing up and removals go as in Kaldi."""
    strength = strength.for_model(accs.occupancies)
    with np.errstate(over="ignore", invalid="ignore"):  # _check_range reports it
        for rows, means, variances in map_estimates(
            accs.mixture_sizes, accs.occupancies, accs.sums, accs.squares, strength
        ):
            frames = accs.occupancies[rows, None]
            accs.sums[rows] = frames * means
            if accs.flags & HAS_VARIANCES:
                accs.squares[rows] = frames * (variances + means * means)
    _check_range(accs)
    _log_strength(accs, strength)


def _check_range(accs: GmmAccs) -> None:
    """Numbers that are each within the limits can still imply a mean whose square overflows."""
    for part in (accs.sums, accs.squares):
        if part.size and not np.isfinite([part.min(), part.max()]).all():
            pdf = accs.pdf_of(int(np.isfinite(part).all(axis=1).argmin()))
            raise KaldiMdlError(
                f"{accs.source}: has sums too large for their occupancy, seen first in pdf {pdf}; "
                "check the features, then accumulate again"
            )


def _log_strength(accs: GmmAccs, strength: Strength) -> None:
    occupied = accs.occupancies[accs.occupancies > 0]
    middle = float(median(occupied)) if len(occupied) else 0.0
    log.info(
        "Smoothed %d Gaussians in %d leaves: each was pulled towards the average of others, so "
        "that it does not learn its own frames by heart. A typical one has %.0f frames",
        len(occupied), len(accs.mixture_sizes), middle,
    )  # fmt: skip
    for what, frames in (("mean", strength.mean_frames), ("variance", strength.variance_frames)):
        if frames:
            log.info(
                "In a Gaussian's %s, that average counts as %.4g more frames, so a typical one "
                "moves %.0f%% of the way to it. Any share is normal",
                what, frames, 100 * frames / (frames + middle),
            )  # fmt: skip
