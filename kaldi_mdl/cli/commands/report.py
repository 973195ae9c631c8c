"""kaldi-mdl report"""

import logging
from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.option_syntax import line_for_path_sh
from kaldi_mdl.cli.progress import terminal_progress
from kaldi_mdl.cli.stages import read_stage, read_stages
from kaldi_mdl.cli.system_files import Encoding, SystemFiles, TreeInputs
from kaldi_mdl.cli.tree_arguments import Phones
from kaldi_mdl.criteria import AUTO, AUTO_CV, CRITERIA, make_criterion, wants_folds
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.experiment import Experiment, folders_with_trees
from kaldi_mdl.formats.outputs import PAGE, check_outputs
from kaldi_mdl.formats.phones import readable_names
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree_stats import read_stats_for_building
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.reports.comparison import Row, compare
from kaldi_mdl.reports.holding_out import hold_out
from kaldi_mdl.reports.html import overview_page, page
from kaldi_mdl.reports.inferred_inputs import inputs_of_tree
from kaldi_mdl.reports.overview import Side, overview
from kaldi_mdl.reports.page_data import Evidence, describe
from kaldi_mdl.reports.verdicts import Summary, summarise
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Arguments(Phones, Encoding, TreeInputs):
    occs: str = option("", "Frames in each leaf, for want of statistics")
    criterion: str = option("", "Whose penalties to show (default: the tree's own)", any_case=True)
    curve: bool = option(True, "Build trees of other sizes, to draw the held-out curve")
    paths: tuple[str, ...] = positional(
        "<tree-or-folder-or-archive> <page-out> | <one-folder> <other-folder> <page-out>", (2, 3)
    )


COMMAND = Command(
    "report",
    "Write one offline page on what was trained: a model, a whole experiment, or two side by side.",
    "exp/tri3 tree.html",
    Arguments,
    echoes=False,
)
_CURVE_SIZES = (1 / 8, 1 / 4, 1 / 2, 0.7, 1, 1.4, 2)  # times this tree's
_LIFT_CEILING = line_for_path_sh("--max-leaves=0")
_FOR_ONE_TREE = ("phones", "encoding", "topo", "stats", "roots", "questions", "heldout", "occs")


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    wants_folds(args.criterion or AUTO)  # refuses a misspelt one
    *systems, page_out = args.paths
    if Experiment.at(page_out):  # as when two are given, and the page is forgotten
        raise KaldiMdlError(
            f"{page_out}: is a folder or an archive; end with the page to write, such as page.html"
        )
    check_outputs((page_out, PAGE))
    if systems[1:] or len(folders_with_trees(systems[0])) > 1:
        summary, html = _of_experiments(args, systems)
    else:
        summary, html = _of_one_tree(args, systems[0])
    write_files((page_out, html))
    for sentence in (*summary.findings, *summary.next_steps):
        log.info("%s", sentence if sentence.isprintable() else ascii(sentence))
    log.info("Wrote %s", page_out)


def _of_experiments(args: Arguments, names: list[str]) -> tuple[Summary, bytes]:
    if given := [name for name in (*_FOR_ONE_TREE, "criterion") if getattr(args, name)]:
        raise KaldiMdlError(
            f"--{given[0]} is for the page of one tree; leave it out, or name one stage's folder"
        )
    table = overview([Side(name, read_stages(name)) for name in names], _LIFT_CEILING)
    return table.summary, overview_page(table)


def _of_one_tree(args: Arguments, name: str) -> tuple[Summary, bytes]:
    files = args.files(name, args.phones, args.occs)
    evidence = None
    if files.stats_name:
        evidence = _evidence(args, files, read_stats_for_building(files.stats_name))
    elif args.heldout:
        raise KaldiMdlError(
            f"{name}: --heldout needs the tree statistics too. {files.how_to_keep_stats}"
        )
    else:
        warn_of_mismatches(files.topology, files.names, files.roots, files.tree)
    stage = read_stage(files, name, float(evidence.stats.counts.sum()) if evidence else None)
    if not evidence and not stage.aligner and stage.has_context:
        log.info("No gains or held-out curve without tree statistics. %s", files.how_to_keep_stats)
    summary = summarise(stage, _LIFT_CEILING)
    data = describe(
        files.tree, readable_names(files.names, args.encoding), files.topology, files.roots,
        files.provenance, None if evidence else files.occupancies, evidence,
    )  # fmt: skip
    return summary, page(
        summary,
        data
        | {
            "title": name,
            "smoothed": stage.smoothed,
            "frameSeconds": stage.aligner and stage.aligner.frame_seconds,
            "howToKeepStats": files.how_to_keep_stats,
        },
    )


def _evidence(args: Arguments, files: SystemFiles, stats: TreeStats) -> Evidence:
    if not stats.counts.sum() > 0:
        raise KaldiMdlError(f"{stats.source}: holds no frames; leave --stats out")
    tree = files.tree
    inputs = inputs_of_tree(tree, stats, files.names, files.roots, files.questions, files.topology)
    warn_of_mismatches(files.topology or files.names, tree)
    criterion = make_criterion(
        args.criterion or _own_criterion(files, inputs), inputs.corpus, tuned=True
    )
    criterion.check_folds(stats)
    has_curve = args.curve and (args.heldout or inputs.overlap)
    rows = _held_out_rows(inputs, criterion, tree.num_leaves, args.heldout) if has_curve else []
    return Evidence(stats, criterion, rows, None if args.heldout else inputs.overlap)


def _own_criterion(files: SystemFiles, inputs: BuildInputs) -> str:
    """The one that built the tree, if that has penalties and these statistics allow it."""
    built_by = files.provenance
    if not built_by or not (kind := CRITERIA.get(built_by.criterion)):
        return AUTO
    if built_by.guarded:
        return AUTO_CV if kind is CrossValidation else AUTO
    return kind.name if kind.chooses_size and (inputs.overlap or not kind.needs_folds) else AUTO


def _held_out_rows(inputs: BuildInputs, criterion: Criterion, size: int, heldout: str) -> list[Row]:
    rest, held = (inputs, read_stats_for_building(heldout, False)) if heldout else hold_out(inputs)
    if not criterion.chooses_size or (criterion.needs_folds and not rest.overlap):
        criterion = make_criterion(AUTO, rest.corpus, tuned=True)
    sizes = [max(round(share * size), 1) for share in _CURVE_SIZES]
    with terminal_progress() as progress:
        built = compare(
            rest,
            held,
            {criterion.name: BuildOptions.from_flags(criterion, inputs)},
            sizes,
            progress,
        )
    return [row for row, _ in built]
