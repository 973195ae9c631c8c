"""What the files show of one trained model. None always means that they do not show it."""

from dataclasses import dataclass

from kaldi_mdl.model.records import Provenance
from kaldi_mdl.reports.aligner_meta import AlignerTraining
from kaldi_mdl.reports.decodes import Decode
from kaldi_mdl.reports.training_logs import Alignment, Update


@dataclass(frozen=True)
class Stage:
    name: str
    leaves: int
    has_context: bool  # False for monophones, whose tree no program chooses
    gaussians: int | None
    frames: float | None
    provenance: Provenance | None
    tree_is_ours: bool | None
    asked_leaves: int | None
    update: Update | None
    alignment: Alignment | None
    decodes: dict[str, Decode]
    aligner: AlignerTraining | None
    is_unfinished: bool  # it has a model from the start of training, and no final one

    @property
    def smoothed(self) -> bool | None:
        return self.update.smoothed if self.update else None

    @property
    def line_was_active(self) -> bool | None:
        """Whether training used kaldi-mdl. In monophones, only our gmm-est can show that."""
        return True if self.update and self.update.is_ours else self.tree_is_ours

    @property
    def ceiling_binds(self) -> bool:
        built = self.provenance
        return bool(built and built.max_leaves and (built.chosen_leaves or 0) > built.max_leaves)

    @property
    def asked_gaussians(self) -> int | None:
        """The recipe's total, rounded, since the scripts' equal steps stop just short of it."""
        asked = self.update and self.update.asked_gaussians
        return int(float(f"{asked:.3g}")) if asked else None

    def frames_for_each(self, parts: int | None) -> float | None:
        return self.frames / parts if self.frames and parts else None
