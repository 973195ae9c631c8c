"""kaldi-mdl sum-tree-stats"""

import logging

from kaldi_mdl.cli import tree_options as shared
from kaldi_mdl.cli.options import Command
from kaldi_mdl.formats.tree_stats import read_tree_stats, write_tree_stats
from kaldi_mdl.model.summing import sum_tree_stats

log = logging.getLogger(__name__)

COMMAND = Command(
    "sum-tree-stats",
    "Sum tree statistics as Kaldi does, and append the jobs as folds for cross-validation.",
    "<tree-accs-out> <tree-accs-in>...",
    "treeacc 1.treeacc 2.treeacc 3.treeacc",
    (shared.BINARY, shared.NUM_FOLDS),
    shared.OVERRIDABLE,
)


def main(words: list[str]) -> None:
    flags, (output, *inputs) = COMMAND.parse(words)
    stats = sum_tree_stats(map(read_tree_stats, inputs), num_folds=flags.num_folds)
    write_tree_stats(stats, output, flags.binary)
    sizes = ", ".join(f"{fold.frames:.0f}" for fold in stats.folds)
    folds = f"{len(stats.folds)} folds of {sizes} frames" if stats.folds else "no folds"
    log.info("Wrote summed statistics: %d events, %s", len(stats), folds)
