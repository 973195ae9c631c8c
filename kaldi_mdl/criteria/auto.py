"""The default: the criterion that the statistics can support."""

from typing import NamedTuple

from kaldi_mdl.model.stats import TreeStats

AUTO = "auto"
# Below three states of a hundred frames, no criterion recognises better than Kaldi's threshold.
_TOO_FEW_FRAMES = 300


class Corpus(NamedTuple):
    """The facts about the training speech that decide which criterion can be used."""

    stats: TreeStats
    typical_root_frames: float

    @property
    def why_too_small(self) -> str | None:
        """Say why no criterion can size a tree on this speech, if none can."""
        frames = self.typical_root_frames / self.stats.repeats
        if frames >= _TOO_FEW_FRAMES:
            return None
        return (
            f"a typical phone has only {frames:.0f} frames of distinct sentences, too few to "
            "judge splits by"
        )


def choose(corpus: Corpus, tuned: bool = False) -> tuple[str, str]:
    """Give a criterion's name, and the reason. A caller who `tuned` one never gets ml."""
    stats = corpus.stats
    if corpus.why_too_small and not tuned:
        return "ml", corpus.why_too_small
    if not stats.sentences:  # other folds may share sentences, and cv would then overfit
        return "mdl", (
            "the statistics have no folds of sentences; the acc-tree-stats of kaldi-mdl makes them"
        )
    if not stats.has_folds:
        return "mdl", "all the sentences fell into one fold, so none can be held out"
    return "cv", f"the statistics have {len(stats.folds)} folds of sentences"
