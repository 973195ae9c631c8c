"""Cross-validation or MDL, whichever asks less of a split."""

import numpy as np

from kaldi_mdl.criteria.base import CandidateSplits
from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.criteria.mdl import description_cost
from kaldi_mdl.numerics.arrays import Floats


class Either(CrossValidation):
    """Charges a split the smaller of cv's penalty and MDL's.

    Folds of speakers, such as jobs, ask whether a split helps a stranger. With few speakers most
    real effects fail that test. MDL asks whether it helps the speakers in hand, who are often the
    ones that will be decoded or aligned.
    """

    name = "either"
    failing = "fail on held-out speech and gain less than MDL's penalty"

    def penalty(self, splits: CandidateSplits) -> Floats:
        own_speakers = description_cost(splits.root.count, splits.dim, self.repeats)
        return np.asarray(np.minimum(super().penalty(splits), own_speakers))
