"""Akaike's information criterion (1974), for comparison."""

import numpy as np

from kaldi_mdl.criteria.base import CandidateSplits, Criterion
from kaldi_mdl.numerics.arrays import Floats


class AkaikeInformation(Criterion):
    """Charges a split 2D, one nat for each new parameter."""

    name = "aic"

    def penalty(self, splits: CandidateSplits) -> Floats:
        return np.full(len(splits.likelihood_gain), 2.0 * splits.dim)

    def largest_penalty(self, root_frames: float, dim: int) -> float:
        return 2.0 * dim
