"""The options of tree building as users give them, and the settings that the builder works by."""

import os
from dataclasses import dataclass

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.criteria import AUTO, CRITERIA, make_criterion, options_of_all
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.options import STUDY, group, option, option_table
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


def partition_option() -> str:
    return option(PARTITIONS[0], f"Source of splits: {', '.join(PARTITIONS)}", True, STUDY)


def check_partition(partition: str) -> None:
    if partition not in PARTITIONS:
        raise KaldiMdlError(f"--partition is {quoted(partition)}; choose {', '.join(PARTITIONS)}")


@dataclass(kw_only=True)
class Sizes:
    """Kaldi's flags, with their special zeros and negatives."""

    max_leaves: int = option(0, "Ceiling on the number of leaves, if positive")
    thresh: float | None = option(
        None, "Least likelihood gain of a split (default none, or 300 under ml)"
    )
    cluster_thresh: float = option(
        -1.0,
        "Also merge leaves that lose less than this; -1 leaves it to the criterion, 0 merges none",
    )
    round_num_leaves: bool | None = option(
        None, "Merge down to a multiple of 8 (default: unless that undoes a third of the splits)"
    )


@dataclass(kw_only=True)
class SplitOptions:
    """How splits are judged, under whichever criterion."""

    penalty_scale: float = option(1.0, "Multiplies the criterion's penalty")
    min_count: float | None = option(
        None, "Fewest frames on each side of a split (default a second of speech, or 0 under ml)"
    )
    num_threads: int | None = option(None, "Threads (default 2, or 1 if the job has one core)")
    partition: str = partition_option()
    criterion_options: dict[str, object] = option_table(options_of_all)

    def make_criterion(self, name: str, inputs: BuildInputs, has_thresh: bool = False) -> Criterion:
        tuned = has_thresh or self.min_count is not None
        return make_criterion(
            name, inputs.corpus, self.penalty_scale, self.criterion_options, tuned
        )

    def build_options(
        self, criterion: Criterion, inputs: BuildInputs, sizes: Sizes | None = None
    ) -> BuildOptions:
        sizes, rules = sizes or Sizes(), Rules() if criterion.chooses_size else KaldiRules()
        thresh = rules.default_thresh if sizes.thresh is None else sizes.thresh
        usual = rules.default_min_count(inputs, criterion.repeats)
        min_count = usual if self.min_count is None else self.min_count
        limits.check_range("--thresh", thresh, -1e38, 1e38)
        limits.check_range("--cluster-thresh", sizes.cluster_thresh, -1e38, 1e38)
        limits.check_range("--min-count", min_count, 0, limits.MAX_FRAME_COUNT)
        limits.check_range("--num-threads", self.num_threads or 0, 0, _MOST_THREADS)
        check_partition(self.partition)
        if thresh <= 0 and sizes.max_leaves <= 0 and rules.needs_a_limit:
            raise KaldiMdlError(
                f"nothing would stop --criterion={criterion.name}; "
                "give a positive --thresh or --max-leaves"
            )
        return BuildOptions(
            criterion,
            rules,
            max_leaves=max(sizes.max_leaves, 0) or None,
            min_gain=float(np.float32(max(thresh, 0.0))),
            min_count=min_count,
            merge=sizes.cluster_thresh != 0,
            merge_below=float(np.float32(max(sizes.cluster_thresh, 0.0))) or None,
            round_leaves=sizes.round_num_leaves,
            partition=self.partition,
            threads=self.num_threads or _default_threads(),
        )


@dataclass(kw_only=True)
class CriterionOptions(SplitOptions):
    criterion: str = option(AUTO, f"{', '.join(CRITERIA)}, or {AUTO}", any_case=True)


@dataclass(kw_only=True)
class TreeOptions(CriterionOptions):
    """The options of build-tree, and of the library's `build_tree`."""

    sizes: Sizes = group(Sizes)
    smoothed: bool = option(False, "Keep a tiny corpus's HMM states apart, as suits MAP estimation")


def _default_threads() -> int:
    """Take two at most, and no more than the scheduler or the affinity mask gave this job."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    granted = [int(text) for name in _ALLOCATIONS if (text := os.environ.get(name, "")).isdecimal()]
    return max(min(_POLITE_THREADS, cores or 1, *granted), 1)
