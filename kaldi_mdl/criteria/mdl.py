"""Minimum description length: Shinoda and Watanabe, equations 7 and 9."""

import numpy as np

from kaldi_mdl.criteria.base import CandidateSplits, Criterion
from kaldi_mdl.numerics.arrays import Floats


def description_cost(frames: Floats | float, dim: int, repeats: float = 1.0) -> Floats:
    """Compute one Gaussian's cost, D ln(frames): half a logarithm for each of 2D parameters.

    If r frames count as one, both they and the gains are r times too large: r D ln(frames / r).
    """
    return np.asarray(repeats * dim * np.log(np.maximum(frames / repeats, 1.0)))


class MinimumDescriptionLength(Criterion):
    """Charges a split the cost of describing one more Gaussian, given the frames at the root."""

    name = "mdl"

    def penalty(self, splits: CandidateSplits) -> Floats:
        return description_cost(splits.root.count, splits.dim)

    def largest_penalty(self, root_frames: float, dim: int) -> float:
        return float(description_cost(root_frames, dim))
