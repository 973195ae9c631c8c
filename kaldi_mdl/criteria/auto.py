"""The default: the criterion that the statistics can support."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_mdl.criteria.base import Criterion, Divisions
from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength, description_cost
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.model.arrays import Floats
from kaldi_mdl.model.overlap import Leak, Overlap
from kaldi_mdl.model.provenance import GUARDED

log = logging.getLogger(__name__)

AUTO = "auto"
# Below three states of a hundred frames, no criterion recognises better than Kaldi's own tree.
_TOO_FEW_FRAMES = 300
# Copies multiply every gain, yet add little evidence; repeated sentences do so in part.
_MDL_SCALES = {Leak.CONTEXTS: 1.5, Leak.COPIES: 2.0}
# Subsampled frames repeat each other less, so the same gain is stronger evidence.
_SUBSAMPLED_SHARE = 0.5


class Corpus(NamedTuple):
    """What the choice rests on."""

    num_folds: int
    overlap: Overlap | None  # of the folds, if there are any
    typical_root_frames: float
    subsampled: bool


@dataclass(frozen=True)
class GuardedCrossValidation(CrossValidation):
    """Penalty: the larger of cv's, and `mdl_scale` times MDL's."""

    mdl_scale: float = 1.0

    is_guarded = True

    def penalty(self, divisions: Divisions) -> Floats:
        guard = self.mdl_scale * description_cost(divisions.root.count, divisions.dim)
        return np.asarray(np.maximum(super().penalty(divisions), guard))


def choose(corpus: Corpus, penalty_scale: float, tuned: bool) -> Criterion:
    """`tuned` says that the caller gave a minimum count or a threshold, so expects a criterion."""
    if corpus.typical_root_frames < _TOO_FEW_FRAMES and penalty_scale == 1 and not tuned:
        return MaximumLikelihood()
    if corpus.overlap is None:
        return MinimumDescriptionLength(penalty_scale)
    if corpus.overlap.leak is Leak.NONE:
        return CrossValidation(penalty_scale)
    share = _SUBSAMPLED_SHARE if corpus.subsampled else 1
    return GuardedCrossValidation(penalty_scale, _MDL_SCALES[corpus.overlap.leak] * share)


def log_criterion(corpus: Corpus, criterion: Criterion, asked_for: str) -> None:
    """Which criterion runs, why, and what was noticed of the folds."""
    name, overlap = criterion.name, corpus.overlap
    folds = f"{corpus.num_folds or 'no'} folds"
    if asked_for != AUTO:
        log.info("Criterion: %s%s", name, f", over {folds}" * criterion.needs_folds)
    elif isinstance(criterion, MaximumLikelihood):
        log.info(
            "Criterion: %s, chosen by %s as a typical root has only %.0f frames, too few to judge "
            "splits by. This is Kaldi's own tree", name, AUTO, corpus.typical_root_frames,
        )  # fmt: skip
    else:
        log.info("Criterion: %s, chosen by %s as the statistics have %s", name, AUTO, folds)
    if not (criterion.needs_folds and overlap):
        return
    if overlap.leak is Leak.NONE:
        log.info("The folds test new contexts too: %s", overlap)
    elif isinstance(criterion, GuardedCrossValidation):
        log.info(
            "The folds cannot test new contexts: %s. Using cv with %g times %s",
            overlap, criterion.mdl_scale, GUARDED,
        )  # fmt: skip
    else:
        log.warning(
            "The folds cannot test new contexts: %s. The tree may be too large; "
            "--criterion=%s guards against that", overlap, AUTO,
        )  # fmt: skip
