"""Akaike's information criterion (1974), for comparison."""

import numpy as np

from kaldi_mdl.criteria.base import Criterion, Divisions
from kaldi_mdl.numerics.arrays import Floats


class AkaikeInformation(Criterion):
    """Penalty: 2D, one nat for each new parameter."""

    name = "aic"

    def penalty(self, divisions: Divisions) -> Floats:
        return np.full(len(divisions.likelihood_gain), 2.0 * divisions.dim)

    def largest_penalty(self, root_frames: float, dim: int) -> float:
        return 2.0 * dim
