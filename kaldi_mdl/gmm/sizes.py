"""Choosing each pdf's number of Gaussians, over the iterations of an unmodified recipe.

A recipe raises --mix-up in every iteration, and then holds it for the last few. While it rises,
a pdf grows to its share of it, but no further than its frames can pay for. Once it holds,
nothing is split, so that every split is trained. A pdf that has lost frames gives back the
Gaussians that fail BIC, down to what it can still pay for. A stricter rule, which let BIC go
further, lost to stock on Mboshi.
"""

from __future__ import annotations

import logging
from typing import NamedTuple

import numpy as np

from kaldi_mdl.gmm.accumulators import smooth_accs
from kaldi_mdl.gmm.merging import MergingRule, merge_gaussians
from kaldi_mdl.gmm.prior import Strength
from kaldi_mdl.gmm.splitting import apportion, split_gaussians
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.numerics.arrays import Floats, Ints

log = logging.getLogger(__name__)

FRAMES_TO_PAY = 30.0  # on one hour, 30 and 40 made the fewest word errors, and 60 a point more
# Kaldi hands what thin pdfs cannot use to the others. In a corpus of single words, each state of
# silence then gets over a thousand Gaussians, and training takes many times as long.
_MOST_FROM_OTHERS = 128


class MixUp(NamedTuple):
    """The options of Kaldi's gmm-est that bear on what we do."""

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
    update_flags: str = "mvwt"
    binary: bool = True

    def updates(self, letters: str) -> bool:
        return "a" in self.update_flags or set(letters) <= set(self.update_flags)


def choose_and_smooth(
    model: AcousticModel, accs: GmmAccs, strength: Strength, options: MixUp, may_split: bool
) -> tuple[AcousticModel, GmmAccs]:
    """What Kaldi must be given, without --mix-up, to write the resized and smoothed model."""
    before, ceiling = len(accs.occupancies), options.mix_up
    starved = np.maximum(
        options.min_gaussian_occupancy, options.min_gaussian_weight * accs.pdf_frames
    )
    # The heaviest splits first, so with twice the floor on average, no child falls below it.
    affordable = _most(accs, np.maximum(max(options.min_count, FRAMES_TO_PAY), 2 * starved))
    rule = MergingRule(strength.variance_frames, max(options.min_variance, 1e-20), starved)
    accs, rows = merge_gaussians(accs, affordable, rule)
    merged = before - len(rows)
    smooth_accs(accs, strength)
    if may_split:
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
        "Chose %d Gaussians of the %d allowed, with %.0f frames each on average. Merged away %d "
        "that had too few frames. Split %d%s",
        len(rows), ceiling, accs.pdf_frames.sum() / len(rows), merged, len(rows) - before + merged,
        "" if may_split else ", as the recipe's total (--mix-up) has stopped rising",
    )  # fmt: skip
    log.info(
        "Ignore this line, which only steps/info/gmm_dir_info.pl reads: "
        "Split %d states after merging, split #Gauss from %d to %d",
        len(accs.mixture_sizes), before - merged, len(rows),
    )  # fmt: skip
    return model.of_rows(rows, accs.mixture_sizes), accs


def _most(accs: GmmAccs, frames_each: Floats | float) -> Ints:
    """As with Kaldi's --min-count, each Gaussian must have more than so many frames."""
    most = np.ceil(accs.pdf_frames / np.maximum(frames_each, 1.0)) - 1
    return np.asarray(np.maximum(most, 1), np.int64)
