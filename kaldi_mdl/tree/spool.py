"""A fold that waits on disk while jobs are summed, so that only one fold is ever in memory."""

from typing import IO

import numpy as np

from kaldi_mdl.model.stats import Fold
from kaldi_mdl.numerics.arrays import Floats, Ints
from kaldi_mdl.tree.summing import BLOCK_ROWS, SparseSum


class SpooledSum(SparseSum):
    """Notes each addition in a scratch file, and makes them all when the fold is released."""

    def __init__(self, scratch: IO[bytes]) -> None:
        super().__init__()
        self._scratch = scratch
        self._rows: list[Ints] = []
        self._width = 0

    def accumulate(self, rows: Ints, sums: Floats) -> None:
        self._scratch.write(np.ascontiguousarray(sums, np.float64).ravel().data)
        self._rows.append(rows.astype(np.int32))
        self._width = sums.shape[1]

    def release(self, numbers: Ints) -> Fold:
        present, rows = self.rows_of(numbers)
        place_of_row = np.argsort(rows)
        sums = np.zeros((self.size, self._width))
        self._scratch.seek(0)
        for added in self._rows:
            for first in range(0, len(added), BLOCK_ROWS):
                places = place_of_row[added[first : first + BLOCK_ROWS]]
                block = np.frombuffer(self._scratch.read(8 * self._width * len(places)))
                sums[places] += block.reshape(-1, self._width)
        return Fold(present, sums)
