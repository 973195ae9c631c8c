"""kaldi-mdl build-tree"""

import contextlib
import logging

from kaldi_mdl.building.builder import build
from kaldi_mdl.building.map_stats import map_statistics
from kaldi_mdl.building.summary import log_result, log_start
from kaldi_mdl.cli import tree_options as shared
from kaldi_mdl.cli.options import Command
from kaldi_mdl.criteria.pic import PredictiveInformation
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.formats.tree import write_tree
from kaldi_mdl.formats.tree_stats import put_tree_stats

log = logging.getLogger(__name__)

COMMAND = Command(
    "build-tree",
    "Build a decision tree whose size the data chooses.",
    f"{shared.INPUT_NAMES} <tree-out>",
    "treeacc roots.int questions.qst topo tree",
    (shared.CRITERION, *shared.ONE_LEVEL, *shared.INPUT, shared.BINARY, *shared.JUDGING),
    shared.OVERRIDABLE,
)


def main(words: list[str]) -> None:
    flags, names = COMMAND.parse(words)
    task = shared.read_task(flags, names, flags.criterion)
    options = shared.options_from(
        flags,
        shared.criterion_from(flags, flags.criterion, task),
        max_leaves=flags.max_leaves,
        thresh=flags.thresh,
        cluster_thresh=flags.cluster_thresh,
        round_num_leaves=flags.round_num_leaves,
    )
    log_start(task, options, flags.criterion)
    built = build(task, options)
    log_result(task, options, built)
    with contextlib.ExitStack() as outputs:
        if flags.map_stats:
            pic = shared.criterion_from(flags, PredictiveInformation.name, task)
            assert isinstance(pic, PredictiveInformation)
            stream = outputs.enter_context(open_output(flags.map_stats))
            put_tree_stats(stream, map_statistics(task.stats, built, pic), flags.binary)
            stream.flush()
        write_tree(built.tree, names[4], flags.binary)
    log.info("Wrote tree")
