"""The Bayesian information criterion: equation 1 of the BIC paper in docs/other-methods.md."""

from kaldi_mdl.criteria.base import CandidateSplits
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength, description_cost
from kaldi_mdl.numerics.arrays import Floats


class BayesianInformation(MinimumDescriptionLength):
    """Charges a split D ln(frames at the node), which never exceeds MDL's penalty."""

    name = "bic"

    def penalty(self, splits: CandidateSplits) -> Floats:
        return description_cost(splits.whole.count, splits.dim)
