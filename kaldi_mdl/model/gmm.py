"""Kaldi's GMM acoustic model."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model import gaussian
from kaldi_mdl.model.arrays import Floats, Ints
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.model.transitions import TransitionModel


@dataclass(frozen=True, eq=False)
class DiagGmm:
    """One leaf's mixture as Kaldi stores it: vectors (gaussians,), matrices (gaussians, dim)."""

    gconsts: Floats
    weights: Floats
    means_invvars: Floats
    inv_vars: Floats

    @classmethod
    def from_moments(cls, weights: Floats, means: Floats, variances: Floats) -> DiagGmm:
        gconsts = np.log(weights) + gaussian.linear_weights(means.T, variances.T)[0]
        return cls(gconsts, weights, means / variances, 1 / variances)


@dataclass(frozen=True, eq=False)
class AcousticModel:
    """What a `final.mdl` holds: a transition model, and a mixture for each pdf-id."""

    transitions: TransitionModel
    mixtures: tuple[DiagGmm, ...]
    source: str = field(default="model", repr=False)

    @property
    def dim(self) -> int:
        return int(self.mixtures[0].inv_vars.shape[1])

    @property
    def num_gaussians(self) -> int:
        return sum(len(mixture.weights) for mixture in self.mixtures)


@dataclass(frozen=True, eq=False)
class ModelOutline:
    """A GMM model without its parameters. `mixture_sizes` has the Gaussians of each pdf."""

    transitions: TransitionModel
    mixture_sizes: Ints
    dim: int
    source: str

    def check_accs(self, accs: GmmAccs) -> None:
        """Kaldi would stop on an assertion that names neither file.

        The dimensions may differ: after gmm-acc-stats-twofeats, Kaldi resizes the model.
        """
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
