"""kaldi-mdl report"""

import logging
from types import SimpleNamespace

from kaldi_mdl.building.defaults import criterion_for, options_for
from kaldi_mdl.building.task import Task
from kaldi_mdl.cli.options import ENCODING, PHONES, Command, Option
from kaldi_mdl.cli.progress import terminal_progress
from kaldi_mdl.cli.system_files import HOW_TO_KEEP_STATS, QUESTIONS, ROOTS, TOPO, SystemFiles
from kaldi_mdl.criteria import AUTO, CRITERIA, criterion_class
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.phones import readable_names
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree_stats import read_stats_for_building
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.reports.comparison import Row, compare
from kaldi_mdl.reports.holding_out import hold_out
from kaldi_mdl.reports.html import page
from kaldi_mdl.reports.inferred_task import task_of_tree
from kaldi_mdl.reports.page_data import Evidence, describe

log = logging.getLogger(__name__)

COMMAND = Command(
    "report",
    "Write one offline page that shows any Kaldi tree, and why it has its size.",
    "<tree-or-folder-or-archive> <page-out>",
    "exp/tri3 tree.html",
    (
        PHONES,
        ENCODING,
        Option("stats", str, None, "Tree statistics, for gains and the held-out curve"),
        Option("heldout", str, None, "Statistics of other speakers (default: hold out one fold)"),
        Option("occs", str, None, "Frames in each leaf, for want of statistics"),
        Option("criterion", str, None, "Whose penalties to show (default: the tree's own)"),
        Option("curve", bool, True, "Build trees of other sizes, to draw the held-out curve"),
        ROOTS,
        QUESTIONS,
        TOPO,
    ),
    echoes=False,
)
_CURVE_SIZES = (1 / 8, 1 / 4, 1 / 2, 0.7, 1, 1.4, 2)  # times this tree's


def main(words: list[str]) -> None:
    flags, (name, page_name) = COMMAND.parse(words)
    criterion_class(flags.criterion or AUTO, has_folds=True)  # refuses a misspelt one
    files = SystemFiles(name, vars(flags))
    if files.stats_name:
        evidence = _evidence(flags, files, read_stats_for_building(files.stats_name))
    elif flags.heldout:
        raise KaldiMdlError(f"{name}: --heldout needs the tree statistics too. {HOW_TO_KEEP_STATS}")
    else:
        warn_of_mismatches(files.topology, files.names, files.roots, files.tree)
        log.info("No gains or held-out curve without tree statistics. %s", HOW_TO_KEEP_STATS)
        evidence = None
    data = describe(
        files.tree, readable_names(files.names, flags.encoding), files.topology, files.roots,
        files.provenance, None if evidence else files.occupancies, evidence,
    )  # fmt: skip
    write_files((page_name, page(data | {"title": name})))
    log.info("Wrote %s", page_name)


def _evidence(flags: SimpleNamespace, files: SystemFiles, stats: TreeStats) -> Evidence:
    if not stats.counts.sum() > 0:
        raise KaldiMdlError(f"{stats.source}: holds no frames; leave --stats out")
    tree = files.tree
    task = task_of_tree(tree, stats, files.names, files.roots, files.questions, files.topology)
    warn_of_mismatches(files.topology or files.names, tree)
    criterion = criterion_for(task, flags.criterion or _own_criterion(files, task), tuned=True)
    criterion.check_folds(stats)
    has_curve = flags.curve and (flags.heldout or task.overlap)
    rows = _held_out_rows(task, criterion, tree.num_leaves, flags.heldout) if has_curve else []
    return Evidence(stats, criterion, rows, None if flags.heldout else task.overlap)


def _own_criterion(files: SystemFiles, task: Task) -> str:
    """The one that built the tree, if that has penalties and these statistics allow it."""
    built_by = files.provenance
    if not built_by or built_by.guarded or not (kind := CRITERIA.get(built_by.criterion)):
        return AUTO
    return kind.name if kind.chooses_size and (task.overlap or not kind.needs_folds) else AUTO


def _held_out_rows(task: Task, criterion: Criterion, size: int, heldout: str | None) -> list[Row]:
    rest, held = (task, read_stats_for_building(heldout, False)) if heldout else hold_out(task)
    if not criterion.chooses_size or (criterion.needs_folds and not rest.overlap):
        criterion = criterion_for(rest, AUTO, tuned=True)
    sizes = [max(round(share * size), 1) for share in _CURVE_SIZES]
    with terminal_progress() as progress:
        built = compare(rest, held, {criterion.name: options_for(task, criterion)}, sizes, progress)
    return [row for row, _ in built]
