"""The builder's settings."""

from __future__ import annotations

import os
from dataclasses import dataclass

import numpy as np

from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.parameters import limits
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.kaldi_rules import KaldiRules
from kaldi_mdl.tree.rules import Rules

PARTITIONS = ("questions", "refined", "chou")
_POLITE_THREADS = 2  # threads take turns between NumPy calls, so more gain little
_MOST_THREADS = 1024  # beyond that it is a slip of the keyboard
_ALLOCATIONS = ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK", "NSLOTS", "PBS_NP", "LSB_DJOB_NUMPROC")


@dataclass(frozen=True)
class BuildOptions:
    criterion: Criterion
    rules: Rules
    max_leaves: int | None = None
    min_gain: float = 0.0  # a floor on the likelihood gain of a split
    min_count: float = 0.0
    merge: bool = True
    merge_below: float | None = None  # a likelihood loss that always merges
    round_leaves: bool | None = None  # None leaves it to the rules
    partition: str = "questions"
    threads: int = 1

    @classmethod
    def from_flags(
        cls,
        criterion: Criterion,
        inputs: BuildInputs | None = None,
        *,
        max_leaves: int | None = None,
        thresh: float | None = None,
        cluster_thresh: float | None = None,
        round_num_leaves: bool | None = None,
        min_count: float | None = None,
        partition: str = "questions",
        num_threads: int | None = None,
    ) -> BuildOptions:
        """Read Kaldi's flags, with their special zeros and negatives, under this criterion.

        The default minimum count follows `inputs`, if they are given.
        """
        rules = Rules() if criterion.chooses_size else KaldiRules()
        thresh = rules.default_thresh if thresh is None else thresh
        min_count = rules.default_min_count(inputs) if min_count is None else min_count
        max_leaves = max_leaves if max_leaves and max_leaves > 0 else None
        limits.check_range("--thresh", thresh, -1e38, 1e38)
        limits.check_range("--cluster-thresh", cluster_thresh or 0, -1e38, 1e38)
        limits.check_range("--min-count", min_count, 0, limits.MAX_FRAME_COUNT)
        limits.check_range("--num-threads", num_threads or 0, 0, _MOST_THREADS)
        if thresh <= 0 and not max_leaves and rules.needs_a_limit:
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
            rules,
            max_leaves,
            float(np.float32(max(thresh, 0.0))),
            min_count,
            cluster_thresh != 0,
            float(np.float32(merge_below)) or None,
            round_num_leaves,
            partition,
            num_threads or default_threads(),
        )


def default_threads() -> int:
    """At most two, and no more than the scheduler or the affinity mask gave this job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = [int(text) for name in _ALLOCATIONS if (text := os.environ.get(name, "")).isdecimal()]
    return max(min(_POLITE_THREADS, cores or 1, *granted), 1)
