"""The options and inputs that the tree-building commands share."""

import logging
from types import SimpleNamespace
from typing import Any, NamedTuple

from kaldi_mdl.building.defaults import criterion_for, options_for
from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.task import Task
from kaldi_mdl.cli.options import PHONES, Option
from kaldi_mdl.criteria import AUTO, CRITERIA, criterion_class
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.criteria.pic import PredictiveInformation as Pic
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.phones import read_phone_names
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree_stats import read_stats_for_building, read_tree_stats
from kaldi_mdl.model import limits
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.summing import DEFAULT_FOLDS, sum_parts, with_folds_of
from kaldi_mdl.smoothing.prior import DEFAULT_FRAMES

log = logging.getLogger(__name__)

BINARY = Option("binary", bool, True, "Write output in binary mode")
PARTITION = Option("partition", str, "questions", "Source of splits: questions, refined or chou")
NUM_FOLDS = Option("num-folds", int, DEFAULT_FOLDS, "Most folds to keep; 0 keeps none")
CRITERION = Option(
    "criterion", str, AUTO, f"{', '.join(CRITERIA)}, or {AUTO}: cv given folds, else mdl"
)
CONTEXT = (
    Option("context-width", int, 3, "Phones in the window, as given to acc-tree-stats"),
    Option("central-position", int, 1, "Centre of the window, as given to acc-tree-stats"),
)
INPUT = (
    *CONTEXT,
    PHONES,
    Option("fold", list, (), "One job's statistics, as a fold; repeat it for every job"),
    NUM_FOLDS,
)
JUDGING = (
    Option("penalty-scale", float, 1.0, "Multiplies the criterion's penalty"),
    Option("min-count", float, None, "Fewest frames in each child (default 20 to 100; 0 under ml)"),
    PARTITION,
    Option("pic-hyperparameters", str, Pic.hyperparameters, "structural or common"),
    Option("pic-forgetting", float, Pic.forgetting, "Share of the parent's evidence in the prior"),
    Option("pic-prior-frames", float, Pic.prior_frames, "Weighted frames that any prior is worth"),
    Option("pic-frame-weight", float, Pic.frame_weight, "What one frame counts for"),
    Option("num-threads", int, None, "Threads (default 2, or 1 if the job was given one core)"),
)
ONE_LEVEL = (
    Option("max-leaves", int, 0, "Ceiling on the number of leaves, if positive"),
    Option("thresh", float, None, "Least likelihood gain of a split (default none; 300 under ml)"),
    Option(
        "cluster-thresh", float, -1.0, "-1: the criterion merges; 0: no merging; else also below it"
    ),
    Option("round-num-leaves", bool, None, "Merge down to a multiple of 8 (default: unless tiny)"),
    Option("map-stats", str, None, "Also write statistics with the leaves' MAP estimates here"),
    Option("keep-stats", bool, False, "Keep the inputs beside the tree, for compare and report"),
)
TWO_LEVEL = (
    Option("max-leaves-first", int, 1000, "Ceiling on the leaves of the coarse tree"),
    Option("max-leaves-second", int, 5000, "Ceiling on the leaves of the fine tree"),
    Option("cluster-leaves", bool, True, "Merge leaves of the fine tree"),
)
SMOOTHING_FRAMES = Option(
    "smoothing-frames", float, DEFAULT_FRAMES, "What the prior is worth; 0 gives Kaldi's model"
)
# One KALDI_MDL_OPTS serves all the stand-ins, so each passes over the others' options.
OVERRIDABLE = (
    BINARY, CRITERION, SMOOTHING_FRAMES, *INPUT, *JUDGING, *ONE_LEVEL, *TWO_LEVEL
)  # fmt: skip
INPUT_NAMES = "<tree-stats-in> <roots-file> <questions-file> <topo-file>"


class InputNames(NamedTuple):
    stats: FileName
    roots: FileName
    questions: FileName
    topology: FileName


def read_task(flags: SimpleNamespace, names: InputNames, criterion: str) -> Task:
    keeping = getattr(flags, "keep_stats", False)
    stats = read_folded_stats(
        flags, names.stats, keeping or criterion_class(criterion, has_folds=True).needs_folds
    )
    table = read_phone_names(flags.phones or None)
    roots = read_roots(names.roots, phones=table.table)
    questions = read_questions(names.questions, phones=table.table)
    topology = read_topology(names.topology)
    return Task.checked(
        stats, roots, questions, topology, flags.context_width, flags.central_position, table
    )


def read_folded_stats(flags: SimpleNamespace, name: FileName, wants_folds: bool) -> TreeStats:
    """With the folds that they carry, or those that --fold names."""
    stats = read_stats_for_building(name, folds=wants_folds and not flags.fold)
    if flags.fold and wants_folds:
        return with_folds_of(stats, _sum_jobs(flags.fold, flags.num_folds))
    return stats


def warn_of_idle_options(flags: SimpleNamespace, criterion: Criterion) -> None:
    """Options that were given, but that this criterion has no use for."""
    uses = {
        "fold": criterion.needs_folds or getattr(flags, "keep_stats", False),
        "penalty-scale": criterion.chooses_size,
    }
    uses_pic = criterion.name == Pic.name or bool(getattr(flags, "map_stats", None))
    for name, _, default, _ in (*INPUT, *JUDGING):
        is_used = uses_pic if name.startswith("pic-") else uses.get(name, True)
        if not is_used and getattr(flags, name.replace("-", "_")) != default:
            log.warning("--%s has no effect under --criterion=%s", name, criterion.name)


def _sum_jobs(names: tuple[str, ...], num_folds: int) -> TreeStats:
    if min(len(names), num_folds) < 2:
        raise KaldiMdlError("cross-validation needs two folds or more; give --fold for every job")
    if len(names) > num_folds:
        log.info(
            "Pooling the %d --fold files into %d folds; --num-folds=%d keeps them apart",
            len(names), num_folds, min(len(names), limits.MAX_FOLDS),
        )  # fmt: skip
    return sum_parts(map(read_tree_stats, names), num_folds)


def criterion_from(flags: SimpleNamespace, name: str, task: Task) -> Criterion:
    own = {key: value for key, value in vars(flags).items() if key.partition("_")[0] in CRITERIA}
    tuned = flags.min_count is not None or getattr(flags, "thresh", None) is not None
    return criterion_for(task, name, flags.penalty_scale, tuned=tuned, **own)


def options_from(
    flags: SimpleNamespace, task: Task, criterion: Criterion, **sizes: Any
) -> BuildOptions:
    return options_for(
        task,
        criterion,
        min_count=flags.min_count,
        partition=flags.partition,
        num_threads=flags.num_threads,
        **sizes,
    )
