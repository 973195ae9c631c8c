"""Cross-validation over folds: Rogina's rule, on Gaussian statistics."""

import numpy as np

from kaldi_mdl.criteria.base import CandidateSplits, Criterion
from kaldi_mdl.criteria.mdl import description_cost
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats

SMOOTHING_FRAMES = 10.0  # enough to fit a child that the other folds barely have
LEAST_TRAINING_SHARE = 0.2  # of a node's frames; with less, a fold's test is left to MDL


class CrossValidation(Criterion):
    """Scores each fold by Gaussians fitted on the others, smoothed towards the parent's.

    The penalty is the part of the likelihood gain that does not carry over. A fold that holds
    nearly all of a node cannot be tested on the rest, so MDL judges that fold's share.

    With S(x | y) the log-likelihood of x under the Gaussian of y, and -k for all folds but k:

        gain = sum over k of S(yes_k | yes_-k + p) + S(no_k | no_-k + p) - S(whole_k | whole_-k)

    where p is SMOOTHING_FRAMES distinct frames' worth of whole_-k. Arrays end in (folds, n).

    Readings of one sentence average out each other's noise, so a leaf of few contexts looks sounder
    than it is. With r readings a split therefore pays 2D ln r more. That form is not derived: it
    was chosen since it gives speech at three speeds a tree of the original's size.
    """

    name = "cv"
    needs_folds = True
    failing = "fail on held-out speech"

    def penalty(self, splits: CandidateSplits) -> Floats:
        floor, frames = splits.var_floor, np.maximum(splits.whole.count, 1e-10)
        whole = splits.whole.fold_columns
        others = _leave_each_out(whole)
        testable = others[0] >= LEAST_TRAINING_SHARE * frames
        held_out_gain = -gaussian.score(whole, *gaussian.fit(others, floor))
        prior = others
        prior *= SMOOTHING_FRAMES * self.repeats / np.maximum(others[0], 1e-10)
        for child in (splits.yes.fold_columns, splits.no.fold_columns):
            training = _leave_each_out(child)
            training += prior
            held_out_gain += gaussian.score(child, *gaussian.fit(training, floor))
        mdl_penalty = description_cost(splits.root.count, splits.dim, self.repeats)
        assumed_gain = whole[0] / frames * (splits.likelihood_gain - mdl_penalty)
        gain = np.where(testable, held_out_gain, assumed_gain).sum(axis=0)
        averaged_out = 2 * splits.dim * np.log(self.repeats)
        return np.asarray(splits.likelihood_gain - gain + averaged_out)


def _leave_each_out(folds: Floats) -> Floats:
    return np.asarray(folds.sum(axis=1, keepdims=True) - folds)
