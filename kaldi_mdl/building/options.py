"""The builder's settings."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.model import limits

KALDI_THRESH = 300.0
DEFAULT_MIN_COUNT = 100.0
PARTITIONS = ("questions", "refined", "chou")
_POLITE_THREADS = 2
_MOST_THREADS = 1024
_ALLOCATIONS = ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK", "NSLOTS", "PBS_NP", "LSB_DJOB_NUMPROC")


@dataclass(frozen=True)
class BuildOptions:
    criterion: Criterion
    max_leaves: int | None = None
    min_gain: float = 0.0  # a floor on the likelihood gain of a split
    min_count: float = 0.0
    merge: bool = True
    merge_below: float | None = None  # a likelihood loss that always merges
    round_leaves: bool | None = True  # None: unless that would undo much of a small tree
    partition: str = "questions"
    threads: int = 1

    @classmethod
    def from_flags(
        cls,
        criterion: Criterion,
        *,
        max_leaves: int | None = None,
        thresh: float | None = None,
        cluster_thresh: float | None = None,
        round_num_leaves: bool | None = None,
        min_count: float | None = None,
        partition: str = "questions",
        num_threads: int | None = None,
    ) -> BuildOptions:
        """Read Kaldi's flags, with their special zeros and negatives, under this criterion."""
        if thresh is None:
            thresh = 0.0 if criterion.chooses_size else KALDI_THRESH
        if min_count is None:
            min_count = DEFAULT_MIN_COUNT if criterion.chooses_size else 0.0
        max_leaves = max_leaves if max_leaves and max_leaves > 0 else None
        limits.check_range("--thresh", thresh, -1e38, 1e38)
        limits.check_range("--cluster-thresh", cluster_thresh or 0, -1e38, 1e38)
        limits.check_range("--min-count", min_count, 0, limits.MAX_FRAMES)
        limits.check_range("--num-threads", num_threads or 0, 0, _MOST_THREADS)
        if thresh <= 0 and not max_leaves and not criterion.chooses_size:
            raise KaldiMdlError(
                f"nothing would stop --criterion={criterion.name}; "
                "give a positive --thresh or --max-leaves"
            )
        if partition not in PARTITIONS:
            raise KaldiMdlError(
                f"--partition is {quoted(str(partition))}; choose {', '.join(PARTITIONS)}"
            )
        merge_below = max(cluster_thresh or 0.0, 0.0)
        return cls(
            criterion,
            max_leaves,
            float(np.float32(max(thresh, 0.0))),
            min_count,
            cluster_thresh != 0,
            float(np.float32(merge_below)) or None,
            round_num_leaves if criterion.chooses_size else round_num_leaves is not False,
            partition,
            num_threads or default_threads(),
        )


def default_threads() -> int:
    """At most two, and no more than the scheduler or the affinity mask gave this job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = [int(text) for name in _ALLOCATIONS if (text := os.environ.get(name, "")).isdecimal()]
    return max(min(_POLITE_THREADS, cores or 1, *granted), 1)
