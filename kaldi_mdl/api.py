"""The library's two main calls. Each takes its inputs as objects, plain lists or file names."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import TypeVar

from kaldi_mdl.criteria import AUTO, CRITERIA, make_criterion, options_of
from kaldi_mdl.criteria.auto import log_criterion
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.parameters import arguments
from kaldi_mdl.tree.build_tree import build
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.log_lines import log_sizes, log_statistics, log_thin_leaves, warn_of_ceiling
from kaldi_mdl.tree.options import BuildOptions
from kaldi_mdl.tree.summing import DEFAULT_FOLDS, sum_parts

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
    **criterion_options: object,
) -> Tree:
    """Build a tree whose size the data chooses.

    Each keyword means what the build-tree option of that name means, and None leaves it at that
    option's default.

    Args:
        stats: the statistics, or their file. Folds in them allow cross-validation.
        roots: a `Roots`, its file, or lists of phone ids, each of which is shared and split.
        questions: a `Questions`, its file, or lists of phone ids.
        topology: a `Topology`, or its file.
        criterion: auto, auto-cv, either, cv, mdl, bic, aic, pic, or ml for Kaldi's own tree.
        penalty_scale: multiplies the criterion's penalty.
        min_count: the fewest frames in each child of a split.
        max_leaves: a ceiling on the number of leaves.
        thresh: a floor on a split's gain in log-likelihood.
        cluster_thresh: leaves also merge if they lose less than this; 0 turns merging off.
        round_num_leaves: whether to merge down to a multiple of 8.
        context_width, central_position: by default, those of the statistics.
        partition: questions, refined or chou.
        num_threads: it never changes the tree.
        pic_hyperparameters, pic_forgetting, pic_prior_frames, pic_frame_weight: PIC's prior.
        criterion_options: the options of a criterion that has been added.

    Returns:
        The tree, with pdf-ids from 0 to `num_leaves` - 1.

    Raises:
        KaldiMdlError: if an argument is out of range, a file cannot be read, or the four inputs do
            not go together.
    """
    stats = arguments.instance("stats", _loaded(stats, read_tree_stats), TreeStats, _ORDER)
    topology = arguments.instance("topology", _loaded(topology, read_topology), Topology, _ORDER)
    roots = Roots.of(_loaded(roots, read_roots))
    questions = Questions.of(_loaded(questions, read_questions))
    context_width = _optional(arguments.whole, "context_width", context_width)
    central_position = _optional(arguments.whole, "central_position", central_position)
    inputs = BuildInputs.checked(stats, roots, questions, topology, context_width, central_position)
    criterion_options |= {
        "pic_hyperparameters": pic_hyperparameters,
        "pic_forgetting": pic_forgetting,
        "pic_prior_frames": pic_prior_frames,
        "pic_frame_weight": pic_frame_weight,
    }
    rule = make_criterion(
        arguments.instance("criterion", criterion, str),
        inputs.corpus,
        arguments.real("penalty_scale", penalty_scale),
        _checked_options(criterion_options),
        tuned=min_count is not None or thresh is not None,
    )
    options = BuildOptions.from_flags(
        rule,
        inputs,
        max_leaves=_optional(arguments.whole, "max_leaves", max_leaves),
        thresh=_optional(arguments.real, "thresh", thresh),
        cluster_thresh=_optional(arguments.real, "cluster_thresh", cluster_thresh),
        round_num_leaves=_optional(arguments.flag, "round_num_leaves", round_num_leaves),
        min_count=_optional(arguments.real, "min_count", min_count),
        partition=arguments.instance("partition", partition, str),
        num_threads=_optional(arguments.whole, "num_threads", num_threads),
    )
    log_statistics(inputs)
    log_criterion(inputs.corpus, rule, criterion)
    result = build(inputs, options)
    log_sizes(inputs, options, result)
    warn_of_ceiling(options, result, "--max-leaves", "leave max_leaves out")
    log_thin_leaves(inputs, result)
    return result.tree


def _checked_options(given: dict[str, object]) -> dict[str, object]:
    known = {keyword: one for name in CRITERIA for keyword, one in options_of(name).items()}
    if unknown := sorted(given.keys() - known.keys()):
        raise KaldiMdlError(f"build_tree has no keyword {unknown[0]}; see help(build_tree)")
    checks: dict[type, Callable[[str, object], object]] = {
        float: arguments.real,
        int: arguments.whole,
        bool: arguments.flag,
        str: lambda name, value: arguments.instance(name, value, str),
    }
    return {
        keyword: checks[type(known[keyword].default)](keyword, value)
        for keyword, value in given.items()
        if value is not None
    }


def sum_tree_stats(
    parts: Iterable[TreeStats | FileName], *, num_folds: int = DEFAULT_FOLDS
) -> TreeStats:
    """Add statistics up, one part at a time, keeping folds of similar size.

    Args:
        parts: each job's statistics, or their files. Each part, or each fold of a part that has
            some, joins the fold that is smallest so far.
        num_folds: the most folds to keep.

    Returns:
        Statistics with a row for every event of any part.

    Raises:
        KaldiMdlError: if a part cannot be read, or the parts' dimensions differ.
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
