"""One update of a model's Gaussians, for Kaldi's scripts and for the aligner.

We change the model and its accumulators, and Kaldi's maximum-likelihood update does the rest.
A recipe says where training stands only through --mix-up, so each update leaves the next a note.
"""

import logging
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.gmm.accumulators import smooth_accs, why_not_plain_sums
from kaldi_mdl.gmm.prior import DEFAULT_DIRECTIONS, DEFAULT_FRAMES, Strength
from kaldi_mdl.gmm.sizes import MixUp, choose_and_smooth
from kaldi_mdl.gmm.small import Start, keep_small
from kaldi_mdl.model.gmm import AcousticModel, MixUpNote
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.model.records import UpdateRecord
from kaldi_mdl.options import option

log = logging.getLogger(__name__)

_SMALL_UPDATES = 6  # Kaldi realigns before each, and boundaries have settled by then
_SMALL_CEILING = 4  # Gaussians a pdf; Kaldi's own schedule has reached about two by then
_ANY_FRAME = 0.5  # an occupancy that one frame passes, and rounding errors do not


@dataclass(kw_only=True)
class Smoothing(Start):
    """The options that we add to Kaldi's."""

    smoothing_frames: float = option(
        DEFAULT_FRAMES, "Strength of smoothing; 0 gives Kaldi's update"
    )
    smoothing_directions: int = option(
        DEFAULT_DIRECTIONS, "Ways in which variances may stay apart; 0 is a plain prior"
    )
    choose_gaussians: bool = option(
        True, "Take --mix-up as a ceiling, under which the data chooses"
    )


class Update(NamedTuple):
    """What Kaldi must be given, and what was done. The model's note is for the next update."""

    model: AcousticModel
    accs: GmmAccs
    overrides: dict[str, Any]  # of Kaldi's options, by their names in `MixUp`
    record: UpdateRecord


def prepare_update(
    model: AcousticModel, accs: GmmAccs, options: MixUp, ours: Smoothing, is_flat_start: bool
) -> Update:
    """`is_flat_start` says that this is the first update of all. `accs` is overwritten."""
    model.check_accs(accs)
    strength = _strength(ours, options, accs)
    if reason := _why_not_smooth(ours, strength, accs):
        log.info("Not smoothing: %s", reason)
        return Update(replace(model, note=None), accs, {}, UpdateRecord(why_not_smoothed=reason))
    ceiling = max(options.mix_up, 0)
    note = _next_note(model.note, ceiling) if ceiling else None
    prior = _scheduled(strength, model, accs, note)
    any_frame = {"min_gaussian_occupancy": _least_occupancy(strength, options)}
    if not (note and ours.choose_gaussians and _sizes_are_free(options, accs)):
        smooth_accs(accs, prior)
        # Where Kaldi removes Gaussians, its minimum also says which.
        overrides = {} if options.remove_low_count_gaussians else any_frame
        return Update(replace(model, note=note), accs, overrides, UpdateRecord())

    small = model.note.small if model.note else 0
    if is_flat_start and ours.small_start:
        small = _SMALL_UPDATES + 1
    # A schedule whose ceiling soars has few iterations, and cannot wait.
    if small > 1 and model.num_gaussians == model.num_pdfs >= ceiling / _SMALL_CEILING:
        keep_small(accs, model.transitions.phone_of_pdf)
        note = note._replace(small=small - 1)
    else:
        may_split = not note.held or small > 0
        model, accs = choose_and_smooth(model, accs, prior, options, may_split)
    overrides = {"mix_up": 0, "remove_low_count_gaussians": False, **any_frame}
    record = UpdateRecord(chosen_gaussians=model.num_gaussians)
    return Update(replace(model, note=note), accs, overrides, record)


def _strength(ours: Smoothing, options: MixUp, accs: GmmAccs) -> Strength:
    """Kaldi measures variances about the old means if those stay, so their sums must not move."""
    if set(options.update_flags) - set("mvwta"):
        raise KaldiMdlError(
            f"--update-flags is {quoted(options.update_flags)}; it takes letters from mvwt, or a"
        )
    full = Strength.of(ours.smoothing_frames, ours.smoothing_directions)
    means, variances = (
        options.updates("m") and accs.sums.size,
        options.updates("v") and accs.squares.size,
    )
    return full._replace(
        mean_frames=full.mean_frames if means else 0.0,
        variance_frames=full.variance_frames if variances else 0.0,
    )


def _why_not_smooth(ours: Smoothing, strength: Strength, accs: GmmAccs) -> str | None:
    if not ours.smoothing_frames:
        return "--smoothing-frames is 0"
    if not (strength.mean_frames or strength.variance_frames):
        return "no means or variances are being updated"
    reason = why_not_plain_sums(accs)
    return reason and f"these are not plain sums over frames: {reason}"


def _sizes_are_free(options: MixUp, accs: GmmAccs) -> bool:
    if not (options.updates("mvw") and accs.squares.size):
        log.info("Mixing up as Kaldi does, since weights, means or variances are not updated")
        return False
    if options.mix_down or not options.remove_low_count_gaussians:
        log.info("Mixing up as Kaldi does, since other options say how many Gaussians must stay")
        return False
    return True


def _next_note(last: MixUpNote | None, ceiling: int) -> MixUpNote:
    return MixUpNote(ceiling, last.held + 1 if last and ceiling <= last.ceiling else 0)


def _scheduled(
    strength: Strength, model: AcousticModel, accs: GmmAccs, note: MixUpNote | None
) -> Strength:
    """The prior of this update. Without a ceiling, final.alimdl gets the one that final.mdl had."""
    if not note:
        return strength.for_model(accs.occupancies, model.note.ceiling if model.note else 0)
    # A flat start asks twice for one Gaussian a pdf, and only then raises the ceiling.
    is_growing = note.held <= (note.ceiling <= len(model.mixture_sizes))
    if is_growing and model.transitions.is_monophone:
        return strength.for_flat_start()
    return strength.for_model(accs.occupancies, note.ceiling)


def _least_occupancy(strength: Strength, options: MixUp) -> float:
    """Kaldi's --min-gaussian-occupancy for an update that removes no Gaussian.

    Kaldi does not update a Gaussian with so few frames. So a rare phone's state keeps its first
    estimate, often at the variance floor, and in final.alimdl that of other features. Where the
    prior alone is worth those frames, one is enough.
    """
    minimum = options.min_gaussian_occupancy
    return _ANY_FRAME if strength.at_its_weakest().variance_frames >= minimum else minimum
