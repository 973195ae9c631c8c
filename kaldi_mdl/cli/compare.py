"""kaldi-mdl compare"""

import logging
import re

from kaldi_mdl.cli import tree_options as shared
from kaldi_mdl.cli.options import Command, Option
from kaldi_mdl.cli.progress import terminal_progress
from kaldi_mdl.criteria import AUTO, CRITERIA
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.reports import comparison, plots

log = logging.getLogger(__name__)

COMMAND = Command(
    "compare",
    "Build every criterion and a sweep of stock sizes, and judge them on held-out statistics.",
    shared.INPUT_NAMES,
    "--heldout=dev.acc --plot=sizes.png treeacc roots.int questions.qst topo",
    (
        Option("heldout", str, None, "Statistics of other speakers (default: hold out one fold)"),
        Option(
            "sweep", str, None, "Stock sizes, such as 500,1000 (default: around the criteria's)"
        ),
        Option("json", bool, False, "Print JSON, not a table"),
        Option("plot", str, None, "Draw held-out likelihood against leaves in this picture"),
        *shared.INPUT,
        *shared.JUDGING,
    ),
    echoes=False,
)


def main(words: list[str]) -> None:
    flags, names = COMMAND.parse(words)
    if flags.plot:
        plots.picture_format(flags.plot)
    if flags.sweep and not re.fullmatch(r"[1-9][0-9]{0,8}(,[1-9][0-9]{0,8})*", flags.sweep):
        raise KaldiMdlError(f"--sweep is {quoted(flags.sweep)}; write sizes such as 500,1000,2000")
    sizes = [int(size) for size in flags.sweep.split(",")] if flags.sweep else None
    task = shared.read_task(flags, names, AUTO)
    if flags.heldout:
        heldout = read_tree_stats(flags.heldout, folds=False)
    else:
        task, heldout = comparison.hold_out_fold(task)
        log.info("Holding out a fold of %.0f frames; no tree is built on it", heldout.counts.sum())
    criteria = []
    for name, kind in CRITERIA.items():
        if kind.needs_folds and not task.stats.folds:
            log.warning(
                "Leaving out %s: it needs two folds to build on, from kaldi-mdl sum-tree-stats",
                name,
            )
        elif kind.chooses_size:
            criteria.append(shared.options_from(flags, shared.criterion_from(flags, name, task)))
    with terminal_progress() as progress:
        rows = [row for row, _ in comparison.compare(task, heldout, criteria, sizes, progress)]
    print(comparison.as_json(rows) if flags.json else comparison.as_table(rows))
    if flags.plot:
        write_files((flags.plot, plots.held_out_likelihood(rows, flags.plot)))
