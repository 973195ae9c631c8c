"""kaldi-mdl build-tree-two-level"""

import logging

from kaldi_mdl.building.summary import log_start
from kaldi_mdl.building.two_level import build_two_level
from kaldi_mdl.cli import tree_options as shared
from kaldi_mdl.cli.options import Command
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
    flags, names = COMMAND.parse(words)
    task = shared.read_task(flags, names, flags.criterion)
    criterion = shared.criterion_from(flags, flags.criterion, task)
    ceilings = [flags.max_leaves_first, flags.max_leaves_second]
    if not criterion.chooses_size:
        if ceilings[0] <= 0:
            raise KaldiMdlError("nothing would stop the first level; give --max-leaves-first")
        ceilings[1] = ceilings[1] if ceilings[1] > 0 else len(task.stats) + len(task.roots.phones)
    coarse, fine = (
        shared.options_from(
            flags, criterion, max_leaves=ceiling, thresh=0.0,
            cluster_thresh=None if flags.cluster_leaves else 0.0,
        )
        for ceiling in ceilings
    )  # fmt: skip
    log_start(task, fine, flags.criterion)
    tree, mapping = build_two_level(task, coarse, fine)
    write_files(
        (names[4], encode_tree(tree, flags.binary)),
        (names[5], encode_leaf_mapping(mapping, flags.binary)),
    )
    log.info("Wrote tree and mapping")
