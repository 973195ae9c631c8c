"""The library's calls for trees. Each takes its inputs as objects, plain lists or file names."""

import os
from collections.abc import Callable, Iterable

from kaldi_mdl import arguments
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
    context_width: int | None = None,
    central_position: int | None = None,
    **options: object,
) -> Tree:
    """Build a tree whose size the data chooses.

    Args:
        stats: the statistics, or their file. Folds in them allow cv and either.
        roots: a `Roots`, its file, or lists of phone ids, each of which is shared and split.
        questions: a `Questions`, its file, or lists of phone ids.
        topology: a `Topology`, or its file.
        context_width, central_position: by default, those of the statistics.
        options: those of build-tree with underscores, such as `criterion`, `max_leaves` or
            `min_count`. None leaves one at its default.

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
    return building.build_tree(inputs, arguments.keywords("build_tree", options, TreeOptions)).tree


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
