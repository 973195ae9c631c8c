"""What gmm-acc-stats-ali gathers for one iteration of training."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from kaldi_mdl.numerics.arrays import Floats, Ints, starts_of

# Kaldi's GmmFlagsType: which statistics were gathered.
HAS_MEANS, HAS_VARIANCES, HAS_WEIGHTS, ALL_FLAGS = 1, 2, 4, 15


@dataclass(frozen=True, eq=False)
class GmmAccs:
    """The Gaussians of all pdfs lie end to end, in order of pdf-id.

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

    @property
    def pdf_frames(self) -> Floats:
        return np.add.reduceat(self.occupancies.astype(np.float64), starts_of(self.mixture_sizes))

    def of_rows(self, rows: Ints, mixture_sizes: Ints) -> GmmAccs:
        return replace(
            self, mixture_sizes=mixture_sizes, occupancies=self.occupancies[rows],
            sums=self.sums[rows], squares=self.squares[rows],
        )  # fmt: skip

    def pdf_of(self, gaussian: int) -> int:
        """The pdf-id that owns a row of `occupancies`, `sums` and `squares`."""
        return int(np.searchsorted(np.cumsum(self.mixture_sizes), gaussian, "right"))
