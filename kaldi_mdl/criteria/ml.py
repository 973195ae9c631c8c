"""Kaldi's own criterion: the plain likelihood gain, held against a threshold."""

import numpy as np

from kaldi_mdl.criteria.base import CandidateSplits, Criterion
from kaldi_mdl.numerics.arrays import Floats


class MaximumLikelihood(Criterion):
    name = "ml"
    chooses_size = False
    precision = np.float32  # Kaldi rounds each objective so, which decides close calls

    def penalty(self, splits: CandidateSplits) -> Floats:
        return np.zeros_like(splits.likelihood_gain)

    def largest_penalty(self, root_frames: float, dim: int) -> float:
        return 0.0
