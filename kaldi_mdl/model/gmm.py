"""Kaldi's GMM acoustic model."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats, Ints, starts_of


def gconsts_of(weights: Floats, means_invvars: Floats, inv_vars: Floats) -> Floats:
    """Compute each Gaussian's weighted log-likelihood at zero, (gaussians,)."""
    spread = np.einsum("ij,ij->i", means_invvars / inv_vars, means_invvars)
    spread = spread - np.log(inv_vars).sum(axis=1) + inv_vars.shape[1] * gaussian.LOG_2PI
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(weights) - 0.5 * spread)


class MixUpNote(NamedTuple):
    """What one run of gmm-est tells the next."""

    ceiling: int  # its --mix-up
    held: int  # the updates since that last rose
    since_flat: int = 0  # the updates since a flat start; 0 in the stages after it


@dataclass(frozen=True, eq=False)
class AcousticModel:
    """What a `final.mdl` holds: a transition model, and a mixture for each pdf-id.

    The Gaussians of all pdfs lie end to end, as in `GmmAccs`, and `mixture_sizes` is (pdfs,).
    As Kaldi stores them, the vectors are (gaussians,) and the matrices (gaussians, dim).
    """

    transitions: TransitionModel
    mixture_sizes: Ints
    gconsts: Floats
    weights: Floats
    means_invvars: Floats
    inv_vars: Floats
    note: MixUpNote | None = None
    source: str = field(default="model", repr=False)

    @classmethod
    def from_moments(
        cls, transitions: TransitionModel, means: Floats, variances: Floats,
        weights: Floats | None = None, mixture_sizes: Ints | None = None,
    ) -> AcousticModel:  # fmt: skip
        """Make a model in single precision. By default each pdf has one Gaussian."""
        weights = np.ones(len(means)) if weights is None else weights
        sizes = np.ones(len(means), np.int64) if mixture_sizes is None else mixture_sizes
        parts = [part.astype(np.float32) for part in (weights, means / variances, 1 / variances)]
        return cls(transitions, sizes, gconsts_of(*parts), parts[0], parts[1], parts[2])

    @property
    def dim(self) -> int:
        return int(self.inv_vars.shape[1])

    @property
    def num_gaussians(self) -> int:
        return len(self.weights)

    @property
    def num_pdfs(self) -> int:
        return len(self.mixture_sizes)

    @property
    def rows_by_pdf(self) -> list[slice]:
        ends = np.cumsum(self.mixture_sizes).tolist()
        return list(map(slice, [0, *ends], ends))

    @property
    def linear_weights(self) -> Floats:
        """The rows (gaussians, 1 + 2 dim) that turn (1, x, x^2) into weighted log-likelihoods."""
        constants = np.maximum(self.fresh_gconsts(), -1e30)  # a weight may be zero
        return np.column_stack((constants, self.means_invvars, -0.5 * self.inv_vars))

    def fresh_gconsts(self) -> Floats:
        """Compute them from the other parts, as Kaldi does with those that a file holds."""
        return gconsts_of(self.weights, self.means_invvars, self.inv_vars)

    @property
    def is_sound(self) -> bool:
        parts = self.weights, self.means_invvars, self.inv_vars
        ends = [end(initial=1) for part in parts for end in (part.min, part.max)]
        return bool(np.isfinite(ends).all() and ends[0] >= 0 and ends[4] > 0)

    @property
    def is_flat(self) -> bool:
        """Whether every state of every phone has the same Gaussian, as after gmm-init-mono."""
        is_flat = self.mixture_sizes.max() == 1 and not np.ptp(self.means_invvars, axis=0).any()
        return bool(is_flat) and self.note is None and self.transitions.is_monophone

    def of_rows(self, rows: Ints, mixture_sizes: Ints) -> AcousticModel:
        """Select Gaussians. Copies of one share its weight, and each pdf's weights add up to 1."""
        weights = (self.weights[rows] / np.bincount(rows)[rows]).astype(np.float64)
        totals = np.add.reduceat(weights, starts_of(mixture_sizes)).repeat(mixture_sizes)
        weights = (weights / np.maximum(totals, 1e-30)).astype(np.float32)
        parts = weights, self.means_invvars[rows], self.inv_vars[rows]
        return AcousticModel(self.transitions, mixture_sizes, gconsts_of(*parts), *parts)

    def check_accs(self, accs: GmmAccs) -> None:
        """Refuse accumulators that cannot update this model.

        The dimensions may differ: after gmm-acc-stats-twofeats, Kaldi resizes the model.
        """
        if not accs.squares.size:
            raise KaldiMdlError(
                f"{accs.source}: has no sums of squares; give --update-flags without v"
            )
        counts = [
            ("pdfs", len(accs.mixture_sizes), len(self.mixture_sizes)),
            (
                "transition-ids",
                len(accs.transition_counts) - 1,
                len(self.transitions.log_probs) - 1,
            ),
        ]
        if len(accs.mixture_sizes) == len(self.mixture_sizes):
            pdf = int((accs.mixture_sizes != self.mixture_sizes).argmax())
            counts += [
                (f"Gaussians in pdf {pdf}", accs.mixture_sizes[pdf], self.mixture_sizes[pdf])
            ]
        for what, gathered, wanted in counts:
            if gathered != wanted:
                raise KaldiMdlError(
                    f"{accs.source}: has {gathered} {what}, but {self.source} has {wanted}; "
                    "give the model that they were accumulated with"
                )
