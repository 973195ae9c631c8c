"""Minimum description length: Shinoda and Watanabe, equations 7 and 9."""

import math

import numpy as np

from kaldi_mdl.criteria.base import Criterion, Divisions
from kaldi_mdl.model.arrays import Floats


class MinimumDescriptionLength(Criterion):
    """Penalty: D ln(frames at the root), half a logarithm for each of 2D new parameters."""

    name = "mdl"

    def penalty(self, divisions: Divisions) -> Floats:
        return divisions.dim * np.log(np.maximum(divisions.root.count, 1.0))

    def largest_penalty(self, root_frames: float, dim: int) -> float:
        return dim * math.log(max(root_frames, 1.0))
