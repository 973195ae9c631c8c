"""The default: the criterion that the statistics can support."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from kaldi_mdl.criteria.base import Criterion, Divisions
from kaldi_mdl.criteria.either import Either
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength, description_cost
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.model.overlap import Leak, Overlap
from kaldi_mdl.numerics.arrays import Floats

log = logging.getLogger(__name__)

AUTO = "auto"
# Below three states of a hundred frames, no criterion recognises better than Kaldi's own tree.
_TOO_FEW_FRAMES = 300
# Repeated sentences multiply gains in part, yet add little evidence of context.
_SHARED_CONTEXTS_SCALE = 1.5
# Subsampled frames repeat each other less, so the same gain is stronger evidence.
_SUBSAMPLED_SHARE = 0.5


class Corpus(NamedTuple):
    """What the choice rests on."""

    fold_frames: tuple[float, ...]
    overlap: Overlap | None  # of the folds, if there are any
    typical_root_frames: float
    subsampled: bool
    damaged_share: Callable[[], float]  # of the frames; worked out only if it is wanted


@dataclass(frozen=True)
class GuardedEither(Either):
    """Penalty: the larger of either's, and `mdl_scale` times MDL's."""

    mdl_scale: float = 1.0

    is_guarded = True

    def penalty(self, divisions: Divisions) -> Floats:
        guard = self.mdl_scale * description_cost(divisions.root.count, divisions.dim)
        # Either's never exceeds MDL's, so a guard as high as that saves the cross-validation.
        return guard if self.mdl_scale >= 1 else np.maximum(super().penalty(divisions), guard)


def choose(corpus: Corpus, penalty_scale: float, tuned: bool) -> Criterion:
    """`tuned` says that the caller gave a minimum count or a threshold, so expects a criterion."""
    if corpus.typical_root_frames < _TOO_FEW_FRAMES and penalty_scale == 1 and not tuned:
        return MaximumLikelihood()
    return replace(_for_folds(corpus, penalty_scale), resists_damage=corpus.damaged_share() > 0)


def _for_folds(corpus: Corpus, penalty_scale: float) -> Criterion:
    if corpus.overlap is None:
        return MinimumDescriptionLength(penalty_scale)
    if corpus.overlap.leak is Leak.NONE:
        return Either(penalty_scale)
    # A copy doubles its recording's part of every gain, and adds no evidence.
    scale = max(1 + corpus.overlap.copied, _SHARED_CONTEXTS_SCALE * corpus.overlap.shares_contexts)
    if corpus.subsampled:
        scale *= _SUBSAMPLED_SHARE
    return GuardedEither(penalty_scale, scale)


def log_criterion(corpus: Corpus, criterion: Criterion, asked_for: str) -> None:
    """Which criterion runs, why, and what was noticed of the folds."""
    name, folds = criterion.name, f"{len(corpus.fold_frames) or 'no'} folds"
    if asked_for != AUTO:
        log.info("Criterion: %s%s", name, f", over {folds}" * criterion.needs_folds)
    elif isinstance(criterion, MaximumLikelihood):
        log.info(
            "Criterion: %s, chosen by %s as a typical root has only %.0f frames, too few to judge "
            "splits by. This is Kaldi's own tree", name, asked_for, corpus.typical_root_frames,
        )  # fmt: skip
    else:
        log.info("Criterion: %s, chosen by %s as the statistics have %s", name, asked_for, folds)
    if criterion.needs_folds and corpus.overlap:
        _log_folds(corpus.fold_frames, corpus.overlap, criterion)
    if criterion.resists_damage:
        log.warning(
            "Some frames are far from the rest of their state, so the tree ignores %.2g%% of the "
            "speech. Look for corrupt files, digital silence or features of another scale",
            100 * corpus.damaged_share(),
        )


def _log_folds(fold_frames: tuple[float, ...], overlap: Overlap, criterion: Criterion) -> None:
    shares = sorted((frames / sum(fold_frames) for frames in fold_frames), reverse=True)
    log.info("The folds hold %s of the frames", ", ".join(f"{share:.0%}" for share in shares))
    if overlap.leak is Leak.NONE:
        log.info("The folds test new contexts too: %s", overlap)
    elif isinstance(criterion, GuardedEither):
        log.info(
            "The folds cannot test new contexts: %s. Using %s with %.3g "
            "times the penalty of mdl as a floor",
            overlap, criterion.name, criterion.mdl_scale,
        )  # fmt: skip
    else:
        log.warning(
            "The folds cannot test new contexts: %s. The tree may be too large; "
            "--criterion=%s guards against that", overlap, AUTO,
        )  # fmt: skip
