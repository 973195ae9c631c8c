"""The default: the criterion that the statistics can support."""

from __future__ import annotations

import logging
from collections.abc import Callable
from typing import NamedTuple

from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.model.stats import TreeStats

log = logging.getLogger(__name__)

AUTO = "auto"
# Below three states of a hundred frames, no criterion recognises better than Kaldi's own tree.
_TOO_FEW_FRAMES = 300
_FULL_NAMES = {
    "cv": "cross-validation", "mdl": "minimum description length", "ml": "maximum likelihood",
}  # fmt: skip


class Corpus(NamedTuple):
    """What the choice rests on."""

    stats: TreeStats
    typical_root_frames: float
    damaged_share: Callable[[], float]  # of the frames; worked out only if it is wanted

    @property
    def distinct_root_frames(self) -> float:
        """Those of a typical root, had each sentence been said once."""
        return self.typical_root_frames / self.stats.repeats


def choose(corpus: Corpus, penalty_scale: float, tuned: bool) -> Criterion:
    """`tuned` says that the caller gave a minimum count or a threshold, so expects a criterion."""
    if corpus.distinct_root_frames < _TOO_FEW_FRAMES and penalty_scale == 1 and not tuned:
        return MaximumLikelihood()
    stats = corpus.stats
    # Other folds may share sentences, which cross-validation would then learn by heart.
    kind = CrossValidation if stats.sentences and stats.has_folds else MinimumDescriptionLength
    return kind(penalty_scale, resists_damage=corpus.damaged_share() > 0, repeats=stats.repeats)


def log_criterion(corpus: Corpus, criterion: Criterion, asked_for: str) -> None:
    """Which criterion runs, why, and what was noticed of the speech."""
    stats, name = corpus.stats, criterion.name
    if stats.sentences:
        log.info(
            "The %d utterances are readings of %d sentences",
            stats.sentences.readings.sum(), stats.sentences.num_distinct,
        )  # fmt: skip
    named = f"{name} ({_FULL_NAMES[name]})" if name in _FULL_NAMES else name
    if asked_for != AUTO:
        log.info(
            "Criterion: %s%s", named, f", over {len(stats.folds)} folds" * criterion.needs_folds
        )
    else:
        log.info("Criterion: %s, chosen because %s", named, _reason(corpus, criterion))
    if round(criterion.repeats, 1) > 1:
        log.info(
            "Repeated sentences make the speech %.1f times as long. They teach the tree little, "
            "so it asks for more speech before it adds a leaf",
            criterion.repeats,
        )
    if criterion.needs_folds and not stats.sentences:
        log.warning(
            "These folds are not from the acc-tree-stats of kaldi-mdl. If they share sentences or "
            "recordings, the tree will be too large"
        )
    if criterion.resists_damage:
        log.warning(
            "Some frames are far from the rest of their state, so the tree ignores %.2g%% of the "
            "speech. Look for corrupt files, digital silence or features of another scale",
            100 * corpus.damaged_share(),
        )


def _reason(corpus: Corpus, criterion: Criterion) -> str:
    if not criterion.chooses_size:
        return (
            f"a typical phone has only {corpus.distinct_root_frames:.0f} frames of distinct "
            "sentences, too few to judge splits by. This is Kaldi's own tree"
        )
    if criterion.needs_folds:
        return f"the statistics have {len(corpus.stats.folds)} folds of sentences"
    return "the statistics have no folds of sentences; the acc-tree-stats of kaldi-mdl makes them"
