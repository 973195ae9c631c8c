"""One update of a model's Gaussians, for Kaldi's scripts and for the aligner.

We change the model and its accumulators, and Kaldi's own update does the rest. A recipe says
where training stands only through --mix-up, so each update leaves the next a note.
"""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

from kaldi_mdl.gmm.accumulators import smooth_accs, why_not_plain_sums
from kaldi_mdl.gmm.prior import Strength
from kaldi_mdl.gmm.sizes import MixUp, choose_and_smooth
from kaldi_mdl.gmm.small import keep_small
from kaldi_mdl.model.gmm import FlatModel, MixUpNote
from kaldi_mdl.model.gmm_accs import GmmAccs

log = logging.getLogger(__name__)

_SMALL_UPDATES = 6  # Kaldi realigns before each, and boundaries have settled by then
_SMALL_CEILING = 4  # Gaussians a pdf; Kaldi's own schedule has reached about two by then
_ANY_FRAME = 0.5  # an occupancy that one frame passes, and rounding errors do not


class Update(NamedTuple):
    """What Kaldi must be given. The model's note is for the next update."""

    model: FlatModel
    accs: GmmAccs
    overrides: dict[str, float | bool]  # of Kaldi's options, by their names in `MixUp`


def prepare_update(
    model: FlatModel, accs: GmmAccs, strength: Strength, options: MixUp,
    may_choose: bool = True, starts_small: bool = False,
) -> Update:  # fmt: skip
    """`starts_small` says that this is the first update of a flat start. `accs` is overwritten."""
    if reason := why_not_plain_sums(accs):
        log.info("Not smoothing, as these are not plain sums over frames: %s", reason)
        return Update(replace(model, note=None), accs, {})
    ceiling = max(options.mix_up, 0)
    note = _next_note(model.note, ceiling) if ceiling else None
    prior = _scheduled(strength, model, accs, note)
    any_frame = {"min_gaussian_occupancy": _least_occupancy(strength, options)}
    if not (note and may_choose and _sizes_are_free(options)):
        smooth_accs(accs, prior)
        # Where Kaldi removes Gaussians, its minimum also says which.
        overrides = {} if options.remove_low_count_gaussians else any_frame
        return Update(replace(model, note=note), accs, overrides)

    small = _SMALL_UPDATES + 1 if starts_small else model.note.small if model.note else 0
    pdfs = len(accs.mixture_sizes)
    # A schedule whose ceiling soars has few iterations, and cannot wait.
    if small > 1 and len(accs.occupancies) == pdfs and ceiling <= _SMALL_CEILING * pdfs:
        keep_small(accs, model.transitions.phone_of_pdf)
        note = note._replace(small=small - 1)
    else:
        may_split = not note.held or small > 0
        model, accs = choose_and_smooth(model, accs, prior, options, may_split)
    overrides = {"mix_up": 0, "remove_low_count_gaussians": False, **any_frame}
    return Update(replace(model, note=note), accs, overrides)


def _sizes_are_free(options: MixUp) -> bool:
    if options.mix_down or not options.remove_low_count_gaussians:
        log.info("Mixing up as Kaldi does, since other options say how many Gaussians must stay")
        return False
    return True


def _next_note(last: MixUpNote | None, ceiling: int) -> MixUpNote:
    return MixUpNote(ceiling, last.held + 1 if last and ceiling <= last.ceiling else 0)


def _scheduled(
    strength: Strength, model: FlatModel, accs: GmmAccs, note: MixUpNote | None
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
