"""The library's two main calls. Each takes its inputs as objects, plain lists or file names."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable
from typing import Any

from kaldi_mdl import arguments
from kaldi_mdl.criteria import AUTO, options_of_all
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
from kaldi_mdl.options import kind_of, options_in
from kaldi_mdl.tree import build_tree as building
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import TreeOptions
from kaldi_mdl.tree.summing import DEFAULT_FOLDS, sum_parts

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
        stats: the statistics, or their file. Folds in them allow cv and either.
        roots: a `Roots`, its file, or lists of phone ids, each of which is shared and split.
        questions: a `Questions`, its file, or lists of phone ids.
        topology: a `Topology`, or its file.
        criterion: auto, either, cv, mdl, bic, aic, pic, or ml for Kaldi's own tree.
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
    width, centre = (
        None if value is None else arguments.whole(name, value)
        for name, value in (
            ("context_width", context_width),
            ("central_position", central_position),
        )
    )
    inputs = BuildInputs.checked(stats, roots, questions, topology, width, centre)
    given = criterion_options | {
        "criterion": criterion, "penalty_scale": penalty_scale, "min_count": min_count,
        "max_leaves": max_leaves, "thresh": thresh, "cluster_thresh": cluster_thresh,
        "round_num_leaves": round_num_leaves, "partition": partition, "num_threads": num_threads,
        "pic_hyperparameters": pic_hyperparameters, "pic_forgetting": pic_forgetting,
        "pic_prior_frames": pic_prior_frames, "pic_frame_weight": pic_frame_weight,
    }  # fmt: skip
    return building.build_tree(inputs, _checked_options(given)).tree


def _checked_options(given: dict[str, object]) -> TreeOptions:
    of_criteria = options_of_all()  # a program may have added a criterion by now
    declared = options_in(TreeOptions) | of_criteria
    if unknown := sorted(given.keys() - declared.keys()):
        raise KaldiMdlError(f"build_tree has no keyword {unknown[0]}; see help(build_tree)")
    values: dict[str, Any] = {
        keyword: arguments.of_kind(keyword, value, kind_of(declared[keyword]))
        for keyword, value in given.items()
        if value is not None
    }
    own = {keyword: values.pop(keyword) for keyword in of_criteria if keyword in values}
    return TreeOptions(**values, criterion_options=own)


def sum_tree_stats(
    parts: Iterable[TreeStats | FileName], *, num_folds: int = DEFAULT_FOLDS
) -> TreeStats:
    """Add statistics up, one part at a time, keeping folds of similar size.

    Args:
        parts: each job's statistics, or their files. Folds of sentences are added by number.
            Any other part, or each of its folds, joins the fold that is smallest so far.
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
