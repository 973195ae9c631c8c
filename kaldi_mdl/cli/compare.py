"""kaldi-mdl compare"""

import logging
import re
from types import SimpleNamespace

from kaldi_mdl.building.options import BuildOptions
from kaldi_mdl.building.task import Task
from kaldi_mdl.cli import tree_options as shared
from kaldi_mdl.cli.options import Command, Option
from kaldi_mdl.cli.progress import terminal_progress
from kaldi_mdl.cli.system_files import HOW_TO_KEEP_STATS, QUESTIONS, ROOTS, TOPO, SystemFiles
from kaldi_mdl.criteria import AUTO, CRITERIA
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.model.overlap import Leak
from kaldi_mdl.reports import comparison, plots
from kaldi_mdl.reports.holding_out import hold_out
from kaldi_mdl.reports.inferred_task import task_of_tree

log = logging.getLogger(__name__)

COMMAND = Command(
    "compare",
    "Build every criterion and a sweep of stock sizes, and judge them on held-out statistics.",
    f"<folder-or-archive> | {shared.INPUT_NAMES}",
    "--plot=sizes.png exp/tri3",
    (
        Option("heldout", str, None, "Statistics of other speakers (default: hold out one fold)"),
        Option(
            "sweep", str, None, "Stock sizes, such as 500,1000 (default: around the criteria's)"
        ),
        Option("json", bool, False, "Print JSON, not a table"),
        Option("plot", str, None, "Draw held-out likelihood against leaves in this picture"),
        Option("stats", str, None, "With a folder: statistics, in place of those that it kept"),
        ROOTS,
        QUESTIONS,
        TOPO,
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
    whole = _read_task(flags, names)
    if flags.heldout:
        task, heldout = whole, read_tree_stats(flags.heldout, folds=False)
        if task.overlap and task.overlap.leak is not Leak.NONE:
            log.warning("The folds leak, which misleads cv but not %s: %s", AUTO, task.overlap)
    else:
        task, heldout = hold_out(whole)
    criteria = _criteria(flags, whole, can_cross_validate=task.overlap is not None)
    with terminal_progress() as progress:
        rows = [row for row, _ in comparison.compare(task, heldout, criteria, sizes, progress)]
    if flags.plot:
        write_files((flags.plot, plots.held_out_likelihood(rows, flags.plot)))
    print(comparison.as_json(rows) if flags.json else comparison.as_table(rows))


def _read_task(flags: SimpleNamespace, names: list[str]) -> Task:
    if len(names) > 1:
        overriding = flags.stats, flags.roots, flags.questions, flags.topo
        inputs = (given or name for given, name in zip(overriding, names, strict=True))
        return shared.read_task(flags, shared.InputNames(*inputs), AUTO)
    files = SystemFiles(names[0], vars(flags))
    if not files.experiment and not flags.stats:
        raise KaldiMdlError(
            f"{files.name}: is no folder or model archive; give one, or {shared.INPUT_NAMES}"
        )
    tree, _ = files.tree, files.provenance  # which warns of statistics kept for another tree
    if not files.stats_name:
        raise KaldiMdlError(f"{files.name}: has no tree statistics. {HOW_TO_KEEP_STATS}")
    stats = shared.read_folded_stats(flags, files.stats_name, wants_folds=True)
    return task_of_tree(tree, stats, files.names, files.roots, files.questions, files.topology)


def _criteria(
    flags: SimpleNamespace, task: Task, can_cross_validate: bool
) -> dict[str, BuildOptions]:
    """Each as build-tree would set it up for `task`; also auto, unless it is one of them."""
    criteria = {
        name: shared.criterion_from(flags, name, task)
        for name, kind in CRITERIA.items()
        if kind.chooses_size
    }
    if (default := shared.criterion_from(flags, AUTO, task)) not in criteria.values():
        criteria[AUTO] = default
    for name in [
        name for name in criteria if criteria[name].needs_folds and not can_cross_validate
    ]:
        log.warning(
            "Leaving out %s: it needs two folds to build on, from kaldi-mdl sum-tree-stats", name
        )
        del criteria[name]
    return {name: shared.options_from(flags, task, rule) for name, rule in criteria.items()}
