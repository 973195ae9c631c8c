"""kaldi-mdl sum-tree-stats"""

import contextlib
import logging

from kaldi_mdl.cli import tree_options as shared
from kaldi_mdl.cli.options import Command, Option
from kaldi_mdl.formats.folds import write_folds
from kaldi_mdl.formats.spool import SpooledSum
from kaldi_mdl.formats.streams import open_output, scratch_beside
from kaldi_mdl.formats.tree_stats import put_tree_stats, read_tree_stats
from kaldi_mdl.model.summing import RunningSum

log = logging.getLogger(__name__)

COMMAND = Command(
    "sum-tree-stats",
    "Sum tree statistics as Kaldi does, and append the jobs as folds for cross-validation.",
    "<tree-accs-out> <tree-accs-in>...",
    "treeacc 1.treeacc 2.treeacc 3.treeacc",
    (
        shared.BINARY,
        shared.NUM_FOLDS,
        Option(
            "match-folds", bool, False, "Add the inputs fold by fold, as accumulate-folds needs"
        ),
    ),
    shared.OVERRIDABLE,
)


def main(words: list[str]) -> None:
    flags, (output, *inputs) = COMMAND.parse(words)
    with contextlib.ExitStack() as stack:
        running = RunningSum(
            flags.num_folds,
            lambda: SpooledSum(stack.enter_context(scratch_beside(output))),
            flags.match_folds,
        )
        running.add_all(map(read_tree_stats, inputs))
        running.drop_empty_folds()
        total = running.total()
        stream = stack.enter_context(open_output(output))
        put_tree_stats(stream, total, flags.binary)
        del total  # makes room for the folds
        if running.folds:
            sizes = [fold.size for fold in running.folds]
            write_folds(stream, sizes, running.release_folds(), flags.binary)
    frames = ", ".join(f"{fold.frames:.0f}" for fold in running.folds)
    folds = f"{len(running.folds)} folds of {frames} frames" if running.folds else "no folds"
    log.info("Wrote summed statistics: %d events, %s", len(running.events), folds)
