"""The library's two main calls. Each takes its inputs as objects, plain lists or file names."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import TypeVar

from kaldi_mdl.building.builder import build
from kaldi_mdl.building.defaults import criterion_for, options_for
from kaldi_mdl.building.summary import log_result, log_start
from kaldi_mdl.building.task import Task
from kaldi_mdl.criteria import AUTO
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.model import arguments
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.summing import DEFAULT_FOLDS, sum_parts
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Tree

Value = TypeVar("Value")
_ORDER = " or a file name; the order is stats, roots, questions, topology"


def build_tree(
    stats: TreeStats | FileName,
    roots: Roots | Iterable[Root | Iterable[int]] | FileName,
    questions: Questions | Iterable[Iterable[int]] | FileName,
    topology: Topology | FileName,
    *,
    criterion: str = AUTO,
    penalty_scale: float = 1.0,
    min_count: float | None = None,
    max_leaves: int | None = None,
    thresh: float | None = None,
    cluster_thresh: float | None = None,
    round_num_leaves: bool | None = None,
    context_width: int | None = None,
    central_position: int | None = None,
    partition: str = "questions",
    num_threads: int | None = None,
    pic_hyperparameters: str | None = None,
    pic_forgetting: float | None = None,
    pic_prior_frames: float | None = None,
    pic_frame_weight: float | None = None,
) -> Tree:
    """Build a tree. Each keyword means what the build-tree option of that name means.

    Roots and questions may be plain lists of phone ids; such roots are shared and split.
    The context width and centre default to those of the statistics.
    """
    stats = arguments.instance("stats", _loaded(stats, read_tree_stats), TreeStats, _ORDER)
    topology = arguments.instance("topology", _loaded(topology, read_topology), Topology, _ORDER)
    roots = Roots.of(_loaded(roots, read_roots))
    questions = Questions.of(_loaded(questions, read_questions))
    context_width = _optional(arguments.whole, "context_width", context_width)
    central_position = _optional(arguments.whole, "central_position", central_position)
    task = Task.checked(stats, roots, questions, topology, context_width, central_position)
    rule = criterion_for(
        task,
        arguments.instance("criterion", criterion, str),
        arguments.real("penalty_scale", penalty_scale),
        tuned=min_count is not None or thresh is not None,
        pic_hyperparameters=pic_hyperparameters,
        pic_forgetting=_optional(arguments.real, "pic_forgetting", pic_forgetting),
        pic_prior_frames=_optional(arguments.real, "pic_prior_frames", pic_prior_frames),
        pic_frame_weight=_optional(arguments.real, "pic_frame_weight", pic_frame_weight),
    )
    options = options_for(
        task,
        rule,
        max_leaves=_optional(arguments.whole, "max_leaves", max_leaves),
        thresh=_optional(arguments.real, "thresh", thresh),
        cluster_thresh=_optional(arguments.real, "cluster_thresh", cluster_thresh),
        round_num_leaves=_optional(arguments.flag, "round_num_leaves", round_num_leaves),
        min_count=_optional(arguments.real, "min_count", min_count),
        partition=arguments.instance("partition", partition, str),
        num_threads=_optional(arguments.whole, "num_threads", num_threads),
    )
    log_start(task, options, criterion)
    built = build(task, options)
    log_result(task, options, built)
    return built.tree


def sum_tree_stats(
    parts: Iterable[TreeStats | FileName], *, num_folds: int = DEFAULT_FOLDS
) -> TreeStats:
    """Add the parts up, one at a time, keeping up to `num_folds` folds of similar size.

    Each part, or each fold of a part that has some, joins the fold that is smallest so far.
    """
    if isinstance(parts, TreeStats | str | os.PathLike):
        parts = [parts]
    if not arguments.is_sequence(parts):
        raise arguments.refusal("parts", parts, "a list of TreeStats or of file names")

    def checked(part: object) -> TreeStats:
        loaded = _loaded(part, read_tree_stats)
        return arguments.instance("an item of parts", loaded, TreeStats, " or a file name")

    return sum_parts(map(checked, parts), arguments.whole("num_folds", num_folds))


def _loaded(value: object, read: Callable[[FileName], object]) -> object:
    return read(value) if isinstance(value, str | os.PathLike) else value


def _optional(check: Callable[[str, object], Value], name: str, value: object) -> Value | None:
    return None if value is None else check(name, value)
