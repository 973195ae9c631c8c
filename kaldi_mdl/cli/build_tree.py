"""kaldi-mdl build-tree"""

import contextlib
import logging

from kaldi_mdl.building.builder import build
from kaldi_mdl.building.map_stats import map_statistics
from kaldi_mdl.building.summary import log_result, log_start, provenance
from kaldi_mdl.cli import tree_options as shared
from kaldi_mdl.cli.options import Command
from kaldi_mdl.criteria.pic import PredictiveInformation
from kaldi_mdl.formats.kept import folder_beside, keep
from kaldi_mdl.formats.streams import check_distinct, open_output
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
    flags, (*inputs, tree_out) = COMMAND.parse(words)
    check_distinct(*filter(None, (tree_out, flags.map_stats)))
    kept_folder = folder_beside(tree_out) if flags.keep_stats else None
    task = shared.read_task(flags, shared.InputNames(*inputs), flags.criterion)
    options = shared.options_from(
        flags,
        task,
        shared.criterion_from(flags, flags.criterion, task),
        max_leaves=flags.max_leaves,
        thresh=flags.thresh,
        cluster_thresh=flags.cluster_thresh,
        round_num_leaves=flags.round_num_leaves,
    )
    shared.warn_of_idle_options(flags, options.criterion)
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
        if kept_folder:
            given = task.stats, task.roots, task.questions, task.topology
            keep(kept_folder, built.tree, provenance(options, built), *given)
            log.info("Kept the statistics, roots, questions and topology in %s", kept_folder)
        write_tree(built.tree, tree_out, flags.binary)
    log.info("Wrote tree")
