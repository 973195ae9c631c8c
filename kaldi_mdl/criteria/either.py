"""Cross-validation or MDL, whichever asks less of a split."""

import numpy as np

from kaldi_mdl.criteria.base import Divisions
from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.criteria.mdl import description_cost
from kaldi_mdl.numerics.arrays import Floats


class Either(CrossValidation):
    """Penalty: the smaller of cv's and MDL's.

    Folds of speakers, such as jobs, ask whether a split helps a stranger. With few speakers most
    real effects fail that test. MDL asks whether it helps the speakers in hand, who are often the
    ones that will be decoded or aligned.
    """

    name = "either"
    failing = "fail on held-out speech and gain less than MDL's penalty"

    def penalty(self, divisions: Divisions) -> Floats:
        own_speakers = description_cost(divisions.root.count, divisions.dim, self.repeats)
        return np.asarray(np.minimum(super().penalty(divisions), own_speakers))
