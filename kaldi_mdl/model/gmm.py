"""Kaldi's GMM acoustic model."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats, Ints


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


def are_sound(weights: Floats, means_invvars: Floats, inv_vars: Floats) -> bool:
    ends = [
        end(initial=1) for one in (weights, means_invvars, inv_vars) for end in (one.min, one.max)
    ]
    return bool(np.isfinite(ends).all() and ends[0] >= 0 and ends[4] > 0)


class MixUpNote(NamedTuple):
    """What one run of gmm-est tells the next."""

    ceiling: int  # its --mix-up
    held: int  # the updates since that last rose
    small: int = 0  # in a flat start, the updates until the model first grows


@dataclass(frozen=True, eq=False)
class FlatModel:
    """A GMM model whose pdfs lie end to end, as in `GmmAccs`. The arrays are those of `DiagGmm`."""

    transitions: TransitionModel
    mixture_sizes: Ints
    gconsts: Floats
    weights: Floats
    means_invvars: Floats
    inv_vars: Floats
    note: MixUpNote | None
    source: str

    @property
    def dim(self) -> int:
        return int(self.inv_vars.shape[1])

    @property
    def is_flat_start(self) -> bool:
        """As gmm-init-mono leaves it: every state of every phone has the same Gaussian."""
        is_flat = self.mixture_sizes.max() == 1 and not np.ptp(self.means_invvars, axis=0).any()
        return bool(is_flat) and self.note is None and self.transitions.is_monophone

    def of_rows(self, rows: Ints, mixture_sizes: Ints) -> FlatModel:
        """A Gaussian that is taken several times shares its weight among its copies."""
        weights = (self.weights[rows] / np.bincount(rows)[rows]).astype(self.weights.dtype)
        return FlatModel(
            self.transitions, mixture_sizes, self.gconsts[rows], weights, self.means_invvars[rows],
            self.inv_vars[rows], self.note, self.source,
        )  # fmt: skip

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
