"""The Bayesian information criterion."""

import numpy as np

from kaldi_mdl.criteria.base import Divisions
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength
from kaldi_mdl.model.arrays import Floats


class BayesianInformation(MinimumDescriptionLength):
    """Penalty: D ln(frames at the node), which never exceeds MDL's."""

    name = "bic"

    def penalty(self, divisions: Divisions) -> Floats:
        return divisions.dim * np.log(np.maximum(divisions.whole.count, 1.0))
