"""The options and inputs that the tree-building commands share."""

from types import SimpleNamespace
from typing import Any

from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.task import Task
from kaldi_mdl.cli.options import PHONES, Option
from kaldi_mdl.criteria import AUTO, CRITERIA, criterion_class, make_criterion
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.criteria.pic import PredictiveInformation as Pic
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.phones import read_phones
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.summing import DEFAULT_FOLDS, sum_tree_stats, with_folds_of

BINARY = Option("binary", bool, True, "Write output in binary mode")
PARTITION = Option("partition", str, "questions", "Source of splits: questions, refined or chou")
NUM_FOLDS = Option("num-folds", int, DEFAULT_FOLDS, "Most folds to keep; 0 keeps none")
CRITERION = Option(
    "criterion", str, AUTO, f"{', '.join(CRITERIA)}, or {AUTO}: cv given folds, else mdl"
)
INPUT = (
    Option("context-width", int, 3, "Phones in the window, as given to acc-tree-stats"),
    Option("central-position", int, 1, "Centre of the window, as given to acc-tree-stats"),
    PHONES,
    Option("fold", list, (), "One job's statistics, as a fold; repeat it for every job"),
)
JUDGING = (
    Option("penalty-scale", float, 1.0, "Multiplies the criterion's penalty"),
    Option("min-count", float, None, "Fewest frames in each child (default 100; 0 under ml)"),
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
    Option("round-num-leaves", bool, True, "Merge down to a multiple of 8 leaves"),
    Option("map-stats", str, None, "Also write statistics with the leaves' MAP estimates here"),
)
TWO_LEVEL = (
    Option("max-leaves-first", int, 1000, "Ceiling on the leaves of the coarse tree"),
    Option("max-leaves-second", int, 5000, "Ceiling on the leaves of the fine tree"),
    Option("cluster-leaves", bool, True, "Merge leaves of the fine tree"),
)
# One KALDI_MDL_OPTS serves all three stand-ins, so each passes over the others' options.
OVERRIDABLE = (BINARY, CRITERION, NUM_FOLDS, *INPUT, *JUDGING, *ONE_LEVEL, *TWO_LEVEL)
INPUT_NAMES = "<tree-stats-in> <roots-file> <questions-file> <topo-file>"


def read_task(flags: SimpleNamespace, names: list[str], criterion: str) -> Task:
    wants_folds = criterion_class(criterion, has_folds=True).needs_folds
    stats = read_tree_stats(names[0], folds=wants_folds and not flags.fold)
    phones = read_phones(flags.phones) if flags.phones else None
    roots, questions = read_roots(names[1], phones=phones), read_questions(names[2], phones=phones)
    topology = read_topology(names[3])
    if flags.fold and wants_folds:
        stats = with_folds_of(stats, _sum_jobs(flags.fold))
    return Task.checked(
        stats, roots, questions, topology, flags.context_width, flags.central_position
    )


def _sum_jobs(names: tuple[str, ...]) -> TreeStats:
    if len(names) < 2:
        raise KaldiMdlError("cross-validation needs two folds or more; give --fold for every job")
    return sum_tree_stats(map(read_tree_stats, names))


def criterion_from(flags: SimpleNamespace, name: str, task: Task) -> Criterion:
    own = {key: value for key, value in vars(flags).items() if key.partition("_")[0] in CRITERIA}
    return make_criterion(name, len(task.stats.folds) > 1, flags.penalty_scale, **own)


def options_from(flags: SimpleNamespace, criterion: Criterion, **sizes: Any) -> BuildOptions:
    return BuildOptions.from_flags(
        criterion,
        min_count=flags.min_count,
        partition=flags.partition,
        num_threads=flags.num_threads,
        **sizes,
    )
