"""The library's way in to the builder."""

from __future__ import annotations

from collections.abc import Iterable

from kaldi_mdl.building.builder import build
from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.summary import log_result, log_start
from kaldi_mdl.building.task import Task
from kaldi_mdl.criteria import AUTO, make_criterion
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Tree


def build_tree(
    stats: TreeStats,
    roots: Roots | Iterable[Root | Iterable[int]],
    questions: Questions | Iterable[Iterable[int]],
    topology: Topology,
    *,
    criterion: str = AUTO,
    penalty_scale: float = 1.0,
    min_count: float | None = None,
    max_leaves: int | None = None,
    thresh: float | None = None,
    cluster_thresh: float | None = None,
    round_num_leaves: bool = True,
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
    for name, value, kind in (("stats", stats, TreeStats), ("topology", topology, Topology)):
        if not isinstance(value, kind):
            raise KaldiMdlError(
                f"{name} is a {type(value).__name__}, not a {kind.__name__}; "
                "the order is stats, roots, questions, topology"
            )
    if not isinstance(roots, Roots):
        roots = Roots([root if isinstance(root, Root) else Root(list(root)) for root in roots])
    if not isinstance(questions, Questions):
        questions = Questions.from_phone_sets(questions)
    rule = make_criterion(
        criterion,
        len(stats.folds) > 1,
        penalty_scale,
        pic_hyperparameters=pic_hyperparameters,
        pic_forgetting=pic_forgetting,
        pic_prior_frames=pic_prior_frames,
        pic_frame_weight=pic_frame_weight,
    )
    options = BuildOptions.from_flags(
        rule,
        max_leaves=max_leaves,
        thresh=thresh,
        cluster_thresh=cluster_thresh,
        round_num_leaves=round_num_leaves,
        min_count=min_count,
        partition=partition,
        num_threads=num_threads,
    )
    task = Task.checked(stats, roots, questions, topology, context_width, central_position)
    log_start(task, options, criterion)
    built = build(task, options)
    log_result(task, options, built)
    return built.tree
