"""The predictive information criterion of Chien and Furui.

The paper's equations were not available, only its prose, which this derivation follows. Each
dimension has a normal-gamma prior (m, k, a, b) on mean and precision. After n frames with mean x
and scatter s,

    k' = k + n    m' = (k m + n x) / k'    a' = a + n/2    b' = b + s/2 + k n (x - m)^2 / (2 k')

Split and no split are scored under one prior, as a posterior handed down at full strength counts
the data twice. A node's posterior starts from the root's prior, as a merged leaf has no single line
of ancestors. Frames are weighted down, since neighbours are far from independent. Our forgetting
factor scales the prior's strength. The paper's is an exponent, so its values do not carry over.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.criteria.base import CandidateSplits, Criterion
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats, SumColumns
from kaldi_mdl.options import STUDY, option

HYPERPARAMETERS = ("structural", "common")


class NormalGamma(NamedTuple):
    """A distribution over each dimension's mean and precision. m, b: (dim, n); k, a: (n,)."""

    m: Floats
    k: Floats
    a: Floats
    b: Floats

    @classmethod
    def worth(cls, frames: Floats, mean: Floats, var: Floats) -> "NormalGamma":
        """Make the distribution that so many frames with this mean and variance would leave."""
        return cls(mean, frames, frames / 2, var * (frames / 2))

    def posterior(self, columns: SumColumns) -> "NormalGamma":
        """Update the distribution with these sums, by the formulas at the top of this file."""
        n, first, second = gaussian.unpack(columns)
        k = self.k + n
        m = (self.k * self.m + first) / k
        # Equals s/2 + k n (x - m)^2 / (2 k'), without dividing by n.
        added = (second + self.k * self.m**2 - k * m**2) / 2
        return NormalGamma(m, k, self.a + n / 2, self.b + np.maximum(added, 0.0))


def predictive_information(prior: NormalGamma, columns: SumColumns) -> Floats:
    """Give the log of the product of the frames' successive Student-t densities, (n,).

    For each dimension, it is

    lnGamma(a') - lnGamma(a) + a ln b - a' ln b' + 1/2 ln(k / k') - n/2 ln(2 pi)
    """
    from scipy.special import gammaln  # slow to import, and only PIC needs it

    after = prior.posterior(columns)
    shared = gammaln(after.a) - gammaln(prior.a)
    shared += (np.log(prior.k / after.k) - columns[0] * gaussian.LOG_2PI) / 2
    scales = prior.a * gaussian.sum_logs(prior.b) - after.a * gaussian.sum_logs(after.b)
    return np.asarray(len(prior.m) * shared + scales)


@dataclass(frozen=True)
class PredictiveInformation(Criterion):
    """Charges a split the part of its likelihood gain that the predictive gain lacks."""

    hyperparameters: str = option(
        "structural",
        "Each node's prior: structural (its parent's) or common (the root's)",
        any_case=True,
        section=STUDY,
    )
    forgetting: float = option(0.001, "Share of the parent's evidence in the prior", section=STUDY)
    prior_frames: float = option(3.0, "Weighted frames that any prior is worth", section=STUDY)
    # Neighbouring frames are far from independent.
    frame_weight: float = option(0.3, "What one frame counts for", section=STUDY)

    name = "pic"

    def __post_init__(self) -> None:
        if self.hyperparameters not in HYPERPARAMETERS:
            raise KaldiMdlError(
                f"--pic-hyperparameters is {quoted(self.hyperparameters)}; "
                f"choose {' or '.join(HYPERPARAMETERS)}"
            )
        limits.check_range("--pic-forgetting", self.forgetting, 0, 1)
        limits.check_range("--pic-prior-frames", self.prior_frames, 0.001, 1_000_000)
        limits.check_range("--pic-frame-weight", self.frame_weight, 0.001, 1)

    def prior(self, parent: SumColumns, root: SumColumns, var_floor: float) -> NormalGamma:
        """Give the one prior under which `parent` is scored whole and in parts."""
        base = np.full(root.shape[1], self.prior_frames)
        common = NormalGamma.worth(base, *gaussian.fit(root, var_floor))
        informant = root if self.hyperparameters == "common" else parent
        belief = common.posterior(self.frame_weight * informant)
        strength = base + self.forgetting * self.frame_weight * informant[0]
        var = np.maximum(belief.b / belief.a, gaussian.usable_floor(var_floor))
        return NormalGamma.worth(strength, belief.m, var)

    def penalty(self, splits: CandidateSplits) -> Floats:
        prior = self.prior(splits.whole.columns, splits.root.columns, splits.var_floor)
        whole, yes, no = (
            predictive_information(prior, self.frame_weight * part.columns)
            for part in (splits.whole, splits.yes, splits.no)
        )
        return splits.likelihood_gain - (yes + no - whole) / self.frame_weight

    def map_estimates(
        self, leaves: SumColumns, parents: SumColumns, roots: SumColumns, var_floor: float
    ) -> tuple[Floats, Floats]:
        """Give each leaf's posterior mean m' and variance b'/a'."""
        belief = self.prior(parents, roots, var_floor).posterior(self.frame_weight * leaves)
        return belief.m, belief.b / belief.a
