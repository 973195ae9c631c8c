"""What gmm-acc-stats-ali gathers for one iteration of training."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from kaldi_mdl.numerics.arrays import Floats, Ints, ratio, starts_of
from kaldi_mdl.numerics.gaussian import has_negative_variance

# Kaldi's GmmFlagsType: which statistics were gathered.
HAS_MEANS, HAS_VARIANCES, HAS_WEIGHTS, ALL_FLAGS = 1, 2, 4, 15
_NO_FRAMES = 1e-10
_SAME_FRAMES = 2e-5  # text accumulators keep six digits or more
_ROUNDED_AWAY = 1e-3  # of a frame: sums this small have lost their digits
_ROUNDING = 1e-6  # of single-precision squares; a variance below that share of them is none


class Moments(NamedTuple):
    """Maximum-likelihood estimates in double precision, which are zero without frames."""

    counts: Floats  # (..., 1)
    means: Floats  # (..., dim), like the next
    variances: Floats

    @classmethod
    def of(cls, occupancies: Floats, sums: Floats, squares: Floats) -> Moments:
        counts = np.where(occupancies > _NO_FRAMES, occupancies, 0).astype(np.float64)[..., None]
        scale = ratio(np.ones(1), counts, 0.0)
        means, squares = sums * scale, squares * scale
        variances = squares - means * means
        return cls(counts, means, variances * (variances > _ROUNDING * squares))


@dataclass(frozen=True, eq=False)
class GmmAccs:
    """One iteration's sums over frames. The Gaussians of all pdfs lie end to end.

    transition_counts: (1 + transition-ids,).
    mixture_sizes: (pdfs,), the Gaussians of each.
    occupancies: (gaussians,), in frames.
    sums, squares: (gaussians, dim), weighted by posterior; (gaussians, 0) if not gathered.
    totals: the log-likelihood and the frames, which very old files lack.
    """

    transition_counts: Floats
    dim: int
    flags: int
    mixture_sizes: Ints
    occupancies: Floats
    sums: Floats
    squares: Floats
    totals: tuple[float, float] | None
    source: str = field(default="accumulators", repr=False)

    @cached_property
    def pdf_frames(self) -> Floats:
        return np.add.reduceat(self.occupancies.astype(np.float64), starts_of(self.mixture_sizes))

    @cached_property
    def weights(self) -> Floats:
        """Each Gaussian's share of its pdf's frames. They are equal in a pdf without frames."""
        sizes = self.mixture_sizes
        frames, equal = self.pdf_frames.repeat(sizes), (1 / sizes).repeat(sizes)
        return ratio(self.occupancies.astype(np.float64), frames, equal)

    @cached_property
    def why_not_plain_sums(self) -> str | None:
        """What shows that a program has added a prior to the sums, or subtracted from them."""
        if self.occupancies.min() < 0:
            return "some occupancies are negative"
        occupancy = float(self.pdf_frames.sum())
        frames = self.totals[1] if self.totals else float(self.transition_counts.sum()) or occupancy
        if abs(occupancy - frames) > _SAME_FRAMES * frames:
            return f"the occupancies add up to {occupancy:.1f}, and the frames to {frames:.1f}"
        rows = self.occupancies > _ROUNDED_AWAY
        parts = self.occupancies[rows, None], self.sums[rows], self.squares[rows]
        if has_negative_variance(*(part.astype(np.float64) for part in parts)).any():
            return "some variances are negative"
        return None

    def moments(self, rows: Ints | slice = slice(None)) -> Moments:
        return Moments.of(self.occupancies[rows], self.sums[rows], self.squares[rows])

    def of_rows(self, rows: Ints, mixture_sizes: Ints) -> GmmAccs:
        return replace(
            self, mixture_sizes=mixture_sizes, occupancies=self.occupancies[rows],
            sums=self.sums[rows], squares=self.squares[rows],
        )  # fmt: skip

    def pdf_of(self, gaussian: int) -> int:
        """Give the pdf-id that owns a row of `occupancies`, `sums` and `squares`."""
        return int(np.searchsorted(np.cumsum(self.mixture_sizes), gaussian, "right"))
