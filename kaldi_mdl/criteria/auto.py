"""The default: cross-validation, backed by MDL where the folds cannot stand for unseen speech."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from kaldi_mdl.criteria.base import Divisions
from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.criteria.mdl import description_cost
from kaldi_mdl.model.arrays import Floats
from kaldi_mdl.model.overlap import Leak

# Copies multiply every gain, yet add little evidence; repeated sentences do so in part.
_MDL_SCALES = {Leak.CONTEXTS: 1.25, Leak.COPIES: 2.0}
# Subsampled frames repeat each other less, so the same gain is stronger evidence.
_SUBSAMPLED_SHARE = 0.5


@dataclass(frozen=True)
class GuardedCrossValidation(CrossValidation):
    """A split must pay both penalties: that of cv, and `mdl_scale` times that of MDL."""

    mdl_scale: float = 1.0

    @classmethod
    def against(cls, leak: Leak, subsampled: bool, penalty_scale: float) -> GuardedCrossValidation:
        return cls(penalty_scale, _MDL_SCALES[leak] * (_SUBSAMPLED_SHARE if subsampled else 1))

    def penalty(self, divisions: Divisions) -> Floats:
        guard = self.mdl_scale * description_cost(divisions.root.count, divisions.dim)
        return np.asarray(np.maximum(super().penalty(divisions), guard))

    def __str__(self) -> str:
        return f"cv with {self.mdl_scale:g} times the penalty of mdl as a floor"
