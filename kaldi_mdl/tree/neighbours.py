"""Which pairs of leaves are worth scoring as merges, where scoring them all would take too long."""

import numpy as np

from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Ints, SumRows

NEAREST = 12  # partners offered to a leaf, where no bound on the penalty rules any out
_SAFETY = 0.99  # covers the rounding of single precision


class Neighbours:
    """Screens pairs by a lower bound on their loss of likelihood, at one dot product a pair.

    Pooling n = a + b frames loses at least n/2 ln(1 + ab |d|^2 / (n (a r + b s))), where d is the
    difference of the means and r, s are the leaves' largest variances, all in common units.
    """

    def __init__(self, sums: SumRows, var_floor: float) -> None:
        """Take a row of `sums` for each leaf of a stub, and name the leaves by their rows."""
        self._floor = var_floor
        mean, var = gaussian.fit(sums.T, var_floor)
        self._centre, self._unit = mean.mean(axis=1)[:, None], var.mean(axis=1)[:, None]
        self._means = np.empty(mean.shape, np.float32)
        self._norms, self._counts, self._spreads = np.empty((3, len(sums)), np.float32)
        self.update(np.arange(len(sums)), sums)

    def update(self, leaves: Ints, sums: SumRows) -> None:
        mean, var = gaussian.fit(sums.T, self._floor)
        mean = (mean - self._centre) / np.sqrt(self._unit)
        self._means[:, leaves] = mean
        self._norms[leaves] = (mean * mean).sum(axis=0) * (1 - 1e-4)
        self._counts[leaves] = np.maximum(sums[:, 0], 1e-10)
        self._spreads[leaves] = self._counts[leaves] * (var / self._unit).max(axis=0)

    def remove(self, leaves: Ints) -> None:
        self._norms[leaves] = np.inf

    def near(self, leaves: Ints, end: int, largest_loss: float | None) -> tuple[Ints, Ints]:
        """Find pairs (one of `leaves`, a leaf below `end`) that may lose `largest_loss` or less.

        Without that, the `NEAREST` for each leaf.
        """
        # Twice the bound, (leaves, end), built up in place: first |d|^2 = |m|^2 + |m'|^2 - 2 m.m'.
        with np.errstate(all="ignore"):
            bound = (-2 * self._means[:, leaves].T) @ self._means[:, :end]
            bound += self._norms[:end]
            bound += self._norms[leaves, None]
            total = self._counts[leaves, None] + self._counts[:end]
            bound *= self._counts[:end]
            bound *= self._counts[leaves, None]
            bound /= total
            bound /= self._spreads[leaves, None] + self._spreads[:end]
            bound += 1
            np.log(bound, out=bound)
            bound -= 1e-6
            bound *= total
        if largest_loss is not None:
            far = bound > 2 * largest_loss / _SAFETY
        else:
            rank = min(NEAREST, end - 1)
            far = bound > np.partition(bound, rank, axis=1)[:, rank, None]
        rows, partners = np.divmod(np.flatnonzero(~far), end)
        return leaves[rows], partners
