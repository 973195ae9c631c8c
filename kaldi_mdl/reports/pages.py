"""The two pages of `kaldi-mdl report`: on one tree, and on whole experiments."""

import logging
from dataclasses import dataclass

from kaldi_mdl.criteria import AUTO, CRITERIA, auto, make_criterion
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.phones import readable_names
from kaldi_mdl.formats.tree_stats import read_stats_for_building
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.stats import TreeStats
from kaldi_mdl.options import option
from kaldi_mdl.reports import html
from kaldi_mdl.reports.comparison import Row, compare, hold_out
from kaldi_mdl.reports.overview import Side, overview
from kaldi_mdl.reports.page_data import Evidence, describe
from kaldi_mdl.reports.stages import read_stage, read_stages
from kaldi_mdl.reports.system_files import SystemFiles
from kaldi_mdl.reports.verdicts import Summary, summarise
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import SplitOptions

log = logging.getLogger(__name__)

_CURVE_SIZES = (1 / 8, 1 / 4, 1 / 2, 0.7, 1, 1.4, 2)  # times this tree's


@dataclass(kw_only=True)
class PageOptions:
    encoding: str = option("", "That of phones.txt, if not UTF-8: such as latin-1 or gbk")
    criterion: str = option("", "Whose penalties to show (default: the tree's own)", any_case=True)
    curve: bool = option(True, "Build trees of other sizes, to draw the held-out curve")


def of_experiments(names: list[str]) -> tuple[Summary, bytes]:
    table = overview([Side(name, read_stages(name)) for name in names])
    return table.summary, html.overview_page(table)


def of_one_tree(files: SystemFiles, options: PageOptions, heldout: str) -> tuple[Summary, bytes]:
    """Make the page of one tree. `heldout` names statistics of other speech, or is empty."""
    evidence = frames = None
    if files.stats_name:
        evidence = _evidence(files, read_stats_for_building(files.stats_name), options, heldout)
        frames = float(evidence.inputs.stats.counts.sum())
    elif heldout:
        raise KaldiMdlError(
            f"{files.name}: --heldout needs the tree statistics too. {files.how_to_keep_stats}"
        )
    else:
        warn_of_mismatches(files.topology, files.names, files.roots, files.tree)
    stage = read_stage(files, files.name, frames)
    if not evidence and not stage.aligner and stage.has_context:
        log.info("No gains or held-out curve without tree statistics. %s", files.how_to_keep_stats)
    data = describe(
        files.tree, readable_names(files.names, options.encoding), files.topology, files.roots,
        files.provenance, None if evidence else files.occupancies, evidence,
    )  # fmt: skip
    data |= {
        "title": files.name,
        "smoothed": stage.smoothed,
        "frameSeconds": stage.aligner and stage.aligner.frame_seconds,
        "howToKeepStats": files.how_to_keep_stats,
    }
    summary = summarise(stage)
    return summary, html.page(summary, data)


def _evidence(files: SystemFiles, stats: TreeStats, options: PageOptions, heldout: str) -> Evidence:
    if not stats.counts.sum() > 0:
        raise KaldiMdlError(f"{stats.source}: holds no frames; leave --stats out")
    inputs = files.inputs(stats)
    warn_of_mismatches(files.topology or files.names, files.tree)
    name = options.criterion or _own_criterion(files, inputs)
    criterion = make_criterion(name, inputs.corpus)
    criterion.check_folds(stats)
    # A fold is held out only where the builder would itself cross-validate.
    has_curve = options.curve and (heldout or auto.choose(inputs.corpus)[0] == "cv")
    rows = _held_out_rows(inputs, criterion, files.tree.num_leaves, heldout) if has_curve else []
    return Evidence(inputs, criterion, rows, not heldout)


def _own_criterion(files: SystemFiles, inputs: BuildInputs) -> str:
    """Name the criterion that built the tree, if it has penalties and can run, or else auto."""
    built_by = files.provenance
    if not built_by or not (kind := CRITERIA.get(built_by.criterion)):
        return AUTO
    can_judge = kind.chooses_size and (inputs.stats.has_folds or not kind.needs_folds)
    return kind.name if can_judge else AUTO


def _held_out_rows(inputs: BuildInputs, criterion: Criterion, size: int, heldout: str) -> list[Row]:
    rest, held = (inputs, read_stats_for_building(heldout, False)) if heldout else hold_out(inputs)
    if not criterion.chooses_size or (criterion.needs_folds and not rest.stats.has_folds):
        criterion = make_criterion(AUTO, rest.corpus, tuned=True)
    sizes = [max(round(share * size), 1) for share in _CURVE_SIZES]
    criteria = {criterion.name: SplitOptions().build_options(criterion, inputs)}
    return [row for row, _ in compare(rest, held, criteria, sizes)]
