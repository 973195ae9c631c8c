"""Choosing each pdf's number of Gaussians, over the iterations of an unmodified recipe.

A recipe raises --mix-up in every iteration, and then holds it for the last few. While it rises,
a pdf grows to its share of it, but no further than its frames can pay for. Once it holds,
nothing is split, so that every split is trained. A pdf that has lost frames gives back the
Gaussians that fail BIC, down to what it can still pay for. A stricter rule, which let BIC go
further, lost to stock on one corpus (docs/results.md).
"""

from __future__ import annotations

import logging
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kaldi_mdl.model.gmm import FlatModel, MixUpNote
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.numerics.arrays import Floats, Ints
from kaldi_mdl.smoothing.accumulators import smooth_accs
from kaldi_mdl.smoothing.merging import MergingRule, merge_gaussians
from kaldi_mdl.smoothing.prior import Strength
from kaldi_mdl.smoothing.small import keep_small
from kaldi_mdl.smoothing.splitting import apportion, split_gaussians

log = logging.getLogger(__name__)

FRAMES_TO_PAY = 30.0  # on one hour, 30 and 40 made the fewest word errors, and 60 a point more
# Kaldi hands what thin pdfs cannot use to the others. In a corpus of single words, each state of
# silence then gets over a thousand Gaussians, and training takes many times as long.
_MOST_FROM_OTHERS = 128
_SMALL_UPDATES = 6  # Kaldi realigns before each, and boundaries have settled by then
_SMALL_CEILING = 4  # Gaussians a pdf; Kaldi's own schedule has reached about two by then
_ANY_FRAME = 0.5  # an occupancy that one frame passes, and rounding errors do not


class MixUp(NamedTuple):
    """The options of Kaldi's gmm-est that bear on the number of Gaussians."""

    mix_up: int = 0
    mix_down: int = 0
    power: float = 0.2
    min_count: float = 20.0
    # Kaldi's 0.01 leaves two children alike for many iterations, and longer under a prior.
    perturb_factor: float = 0.1
    min_gaussian_occupancy: float = 10.0
    min_gaussian_weight: float = 1e-5
    min_variance: float = 0.001
    remove_low_count_gaussians: bool = True


def choose_and_smooth(
    model: FlatModel, accs: GmmAccs, strength: Strength, options: MixUp
) -> tuple[FlatModel, GmmAccs]:
    """What Kaldi must be given, without --mix-up, to write the resized and smoothed model."""
    before, ceiling = len(accs.occupancies), options.mix_up
    if _stays_small(model, accs, ceiling):
        return _small_update(model, accs, ceiling)
    note, strength = next_note(model, ceiling), scheduled(strength, model, accs, ceiling)
    rises = not note.held or bool(model.note and model.note.small)
    starved = np.maximum(
        options.min_gaussian_occupancy, options.min_gaussian_weight * accs.pdf_frames
    )
    # The heaviest splits first, so with twice the floor on average, no child falls below it.
    affordable = _most(accs, np.maximum(max(options.min_count, FRAMES_TO_PAY), 2 * starved))
    rule = MergingRule(strength.variance_frames, max(options.min_variance, 1e-20), starved)
    accs, rows = merge_gaussians(accs, affordable, rule)
    merged = before - len(rows)
    smooth_accs(accs, strength)
    if rises:
        claims = (accs.pdf_frames / max(accs.pdf_frames.max(), 1e-10)) ** options.power
        sizes = accs.mixture_sizes
        shares = apportion(claims, np.ones_like(sizes), _most(accs, options.min_count), ceiling)
        own_shares = np.ceil(ceiling * claims / max(claims.sum(), 1e-10)).astype(np.int64)
        shares = np.minimum(shares, np.maximum(own_shares, _MOST_FROM_OTHERS))
        wanted = np.maximum(np.minimum(shares, affordable), sizes)
        accs, parents = split_gaussians(
            accs, apportion(claims, sizes, wanted, ceiling), options.perturb_factor
        )
        rows = rows[parents]
    log.info(
        "Chose %d Gaussians under the ceiling of %d, with %.0f frames each: merged %d that did not "
        "pay by BIC, and split %d%s",
        len(rows), ceiling, accs.pdf_frames.sum() / len(rows), merged, len(rows) - before + merged,
        "" if rises else ", as the ceiling has stopped rising",
    )  # fmt: skip
    # steps/info/gmm_dir_info.pl looks for these words.
    log.info(
        "Split %d states after merging, split #Gauss from %d to %d",
        len(accs.mixture_sizes), before - merged, len(rows),
    )  # fmt: skip
    return model.of_rows(rows, accs.mixture_sizes, note), accs


def with_small_start(model: FlatModel) -> FlatModel:
    """Marks the model from which a flat start begins."""
    return replace(model, note=MixUpNote(0, 0, _SMALL_UPDATES + 1))


def _stays_small(model: FlatModel, accs: GmmAccs, ceiling: int) -> bool:
    """A schedule whose ceiling soars has few iterations, and cannot wait."""
    return (
        bool(model.note and model.note.small > 1)
        and ceiling <= _SMALL_CEILING * len(accs.occupancies)
        and len(accs.occupancies) == model.transitions.pdfs_needed
    )


def _small_update(model: FlatModel, accs: GmmAccs, ceiling: int) -> tuple[FlatModel, GmmAccs]:
    assert model.note
    keep_small(accs, model.transitions.phone_of_pdf)
    log.info("Smoothed a flat start to its smallest: a mean for each state, one variance for all")
    note = next_note(model, ceiling)._replace(small=model.note.small - 1)
    return replace(model, note=note), accs


def next_note(model: FlatModel, ceiling: int) -> MixUpNote:
    rises = model.note is None or ceiling > model.note.ceiling
    return MixUpNote(ceiling, model.note.held + 1 if model.note and not rises else 0)


def scheduled(strength: Strength, model: FlatModel, accs: GmmAccs, ceiling: int) -> Strength:
    """The prior of this update. Without a ceiling, final.alimdl gets the one that final.mdl had."""
    if not ceiling:
        return strength.for_model(accs.occupancies, model.note.ceiling if model.note else 0)
    # A flat start asks twice for one Gaussian a pdf, and only then raises the ceiling.
    is_growing = next_note(model, ceiling).held <= (ceiling <= len(model.mixture_sizes))
    if is_growing and model.transitions.is_monophone:
        return strength.for_flat_start()
    return strength.for_model(accs.occupancies, ceiling)


def least_occupancy(strength: Strength, options: MixUp) -> float:
    """Kaldi's --min-gaussian-occupancy for an update that removes no Gaussian.

    Kaldi does not update a Gaussian with so few frames. So a rare phone's state keeps its first
    estimate, often at the variance floor, and in final.alimdl that of other features. Where the
    prior alone is worth those frames, one is enough.
    """
    minimum = options.min_gaussian_occupancy
    return _ANY_FRAME if strength.at_its_weakest().variance_frames >= minimum else minimum


def _most(accs: GmmAccs, frames_each: Floats | float) -> Ints:
    """As with Kaldi's --min-count, each Gaussian must have more than so many frames."""
    most = np.ceil(accs.pdf_frames / np.maximum(frames_each, 1.0)) - 1
    return np.asarray(np.maximum(most, 1), np.int64)
