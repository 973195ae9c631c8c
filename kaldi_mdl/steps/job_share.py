"""Sharing pieces of work among the jobs of a JOB=1:nj array."""

from typing import NamedTuple

import numpy as np

from kaldi_mdl.numerics.arrays import Floats


class Job(NamedTuple):
    number: int  # from 0
    out_of: int

    def share(self, loads: Floats) -> list[int]:
        """This job's pieces, when the largest goes first, each to the least loaded job."""
        jobs, totals = np.empty(len(loads), np.int64), np.zeros(self.out_of)
        for piece in np.argsort(-loads, kind="stable"):
            jobs[piece] = totals.argmin()
            totals[jobs[piece]] += loads[piece]
        return [int(piece) for piece in np.flatnonzero(jobs == self.number)]
