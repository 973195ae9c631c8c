"""The Bayesian information criterion: equation 1 of the BIC paper in docs/other-methods.md."""

from kaldi_mdl.criteria.base import Divisions
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength, description_cost
from kaldi_mdl.numerics.arrays import Floats


class BayesianInformation(MinimumDescriptionLength):
    """Penalty: D ln(frames at the node), which never exceeds MDL's."""

    name = "bic"

    def penalty(self, divisions: Divisions) -> Floats:
        return description_cost(divisions.whole.count, divisions.dim)
