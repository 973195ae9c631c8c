"""kaldi-mdl build-tree-two-level"""

import logging

from kaldi_mdl.building.summary import log_start
from kaldi_mdl.building.two_level import build_two_level
from kaldi_mdl.cli import tree_options as shared
from kaldi_mdl.cli.options import Command
from kaldi_mdl.criteria import AUTO
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree import encode_leaf_mapping, encode_tree

log = logging.getLogger(__name__)

COMMAND = Command(
    "build-tree-two-level",
    "Build a fine tree, and a mapping from its leaves to those of a coarse one.",
    f"{shared.INPUT_NAMES} <tree-out> <mapping-out>",
    "treeacc roots.int questions.qst topo tree tree.map",
    (shared.CRITERION, *shared.TWO_LEVEL, *shared.INPUT, shared.BINARY, *shared.JUDGING),
    shared.OVERRIDABLE,
)


def main(words: list[str]) -> None:
    flags, (*inputs, tree_out, mapping_out) = COMMAND.parse(words)
    task = shared.read_task(flags, shared.InputNames(*inputs), flags.criterion)
    criterion = shared.criterion_from(flags, flags.criterion, task)
    first, second = flags.max_leaves_first, flags.max_leaves_second
    if not criterion.chooses_size:
        if first <= 0 and flags.criterion != AUTO:
            raise KaldiMdlError("nothing would stop the first level; give --max-leaves-first")
        most = len(task.stats) + len(task.roots.phones)
        first, second = (ceiling if ceiling > 0 else most for ceiling in (first, second))
    coarse, fine = (
        shared.options_from(
            flags, task, criterion, max_leaves=ceiling, thresh=0.0,
            cluster_thresh=None if flags.cluster_leaves else 0.0,
        )
        for ceiling in (first, second)
    )  # fmt: skip
    shared.warn_of_idle_options(flags, criterion)
    log_start(task, fine, flags.criterion)
    # The first level is 1000 and the second 5000 unless given, so a lifted ceiling keeps that.
    share = first / second if min(first, second) > 0 else 1 / 5
    in_proportion = flags.criterion == AUTO and criterion.chooses_size
    tree, mapping = build_two_level(task, coarse, fine, share if in_proportion else None)
    write_files(
        (tree_out, encode_tree(tree, flags.binary)),
        (mapping_out, encode_leaf_mapping(mapping, flags.binary)),
    )
    log.info("Wrote tree and mapping")
