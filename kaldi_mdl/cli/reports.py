"""kaldi-mdl compare and report"""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

from kaldi_mdl.cli.stats_options import StatsOptions
from kaldi_mdl.criteria import AUTO, wants_folds
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.aligned import ANALYSIS
from kaldi_mdl.formats.experiment import Experiment, folders_with_trees
from kaldi_mdl.formats.outputs import PAGE, PICTURE, check_outputs
from kaldi_mdl.formats.pictures import picture_format
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.options import Command, group, option, phones_option, positional
from kaldi_mdl.reports import comparison, pages, plots
from kaldi_mdl.reports.html import outliers_page
from kaldi_mdl.reports.outlier_report import OutlierReport
from kaldi_mdl.reports.system_files import SystemFiles
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import SplitOptions

log = logging.getLogger(__name__)

_FOUR_FILES = "<tree-stats-in> <roots-file> <questions-file> <topo-file>"
_FOR_ONE_TREE = (
    "phones", "encoding", "topo", "stats", "roots", "questions", "heldout", "occs", "criterion",
)  # fmt: skip


@dataclass(kw_only=True)
class _SystemOptions:
    """Files to take in place of those that a model's folder has."""

    phones: str = phones_option()
    topo: str = option("", "The topology, or any model that has it")
    stats: str = option("", "Tree statistics (default: those that the folder has saved)")
    roots: str = option("", "roots.int (default: the folder's, or inferred from the tree)")
    questions: str = option("", "Questions (default: the folder's, or the tree's own)")
    heldout: str = option("", "Statistics of other speakers (default: hold out one fold)")

    def files(self, name: str, occs: str = "") -> SystemFiles:
        given = self.phones, self.topo, self.stats, self.roots, self.questions
        return SystemFiles(name, *given, occs)


@dataclass(kw_only=True)
class Compare(Command):
    """Build every criterion and a sweep of stock sizes, and judge them on held-out statistics."""

    example = "--plot=sizes.png exp/tri3"
    echoes = False

    system: _SystemOptions = group(_SystemOptions)
    reading: StatsOptions = group(StatsOptions)
    options: SplitOptions = group(SplitOptions)
    sweep: str = option("", "Stock sizes, such as 500,1000 (default: around the criteria's)")
    json: bool = option(False, "Print JSON, not a table")
    plot: str = option("", "Draw held-out likelihood against leaves in this picture")
    inputs: tuple[str, ...] = positional(f"<folder-or-archive> | {_FOUR_FILES}", (1, 4))

    def run(self) -> None:
        check_outputs((self.plot, PICTURE))
        if self.plot:
            picture_format(self.plot)
        if not re.fullmatch(r"([1-9][0-9]{0,8}(,|$))*", self.sweep):
            raise KaldiMdlError(f"--sweep is {quoted(self.sweep)}; write sizes such as 500,1000")
        sizes = [int(size) for size in self.sweep.split(",") if size]
        heldout = read_tree_stats(self.system.heldout, folds=False) if self.system.heldout else None

        results, default = comparison.compare_criteria(self._inputs(), heldout, self.options, sizes)

        rows = [row for row, _ in results]
        if self.plot:
            write_files((self.plot, plots.held_out_likelihood(rows, self.plot)))
        print(comparison.as_json(rows) if self.json else comparison.as_table(rows, default))

    def _inputs(self) -> BuildInputs:
        if len(self.inputs) > 1:
            own = self.system
            overriding = zip(
                (own.stats, own.roots, own.questions, own.topo), self.inputs, strict=True
            )
            names = [given or name for given, name in overriding]
            return self.reading.read_inputs(names, own.phones, with_folds=True)
        files = self.system.files(self.inputs[0])
        if not files.experiment and not self.system.stats:
            raise KaldiMdlError(
                f"{files.name}: is no folder or model archive; give one, or {_FOUR_FILES}"
            )
        _ = files.tree, files.provenance  # which warns of statistics kept for another tree
        if not files.stats_name:
            raise KaldiMdlError(f"{files.name}: has no tree statistics. {files.how_to_keep_stats}")
        return files.inputs(self.reading.read_stats(files.stats_name, with_folds=True))


@dataclass(kw_only=True)
class Report(Command):
    """Write a page on a model, an experiment or two, or list the recordings to check.

    A model may also be a zip or tar archive from the Montreal Forced Aligner or Vosk. The options
    replace what is found there, and apply only to a single model.
    """

    example = "exp/tri3 tree.html"
    echoes = False

    system: _SystemOptions = group(_SystemOptions)
    options: pages.PageOptions = group(pages.PageOptions)
    occs: str = option("", "Frames in each leaf, for want of statistics")
    paths: tuple[str, ...] = positional(
        "<tree-or-folder-or-archive> <page-out> | <one-folder> <other-folder> <page-out> | "
        "<folder-of-textgrids> [<page-out>]",
        (1, 2, 3),
    )

    def run(self) -> None:
        wants_folds(self.options.criterion or AUTO)  # refuses a misspelt one
        if Path(self.paths[0], ANALYSIS).is_file() and len(self.paths) < 3:
            self._list_recordings(Path(self.paths[0]), "".join(self.paths[1:]))
            return
        *systems, page_out = self.paths
        if not systems:
            cause = f"has no {ANALYSIS}" if Path(page_out).exists() else "no such folder"
            raise KaldiMdlError(
                f"{page_out}: {cause}; give the folder that mfa align wrote. To report on a "
                "model, give the model and then the page to write"
            )
        if Experiment.is_at(page_out):  # as when two are given, and the page is forgotten
            raise KaldiMdlError(
                f"{page_out}: is a folder or an archive; end with the page to write, such as "
                "page.html"
            )
        check_outputs((page_out, PAGE))
        values = vars(self) | vars(self.system) | vars(self.options)
        if not systems[1:] and len(folders_with_trees(systems[0])) < 2:
            summary, html = pages.of_one_tree(
                self.system.files(systems[0], self.occs), self.options, self.system.heldout
            )
        elif given := [name for name in _FOR_ONE_TREE if values[name]]:
            raise KaldiMdlError(
                f"--{given[0]} is for the page of one tree; leave it out, or name one stage"
            )
        else:
            summary, html = pages.of_experiments(systems)
        write_files((page_out, html))
        for sentence in (*summary.findings, *summary.next_steps):
            log.info("%s", sentence if sentence.isprintable() else ascii(sentence))
        log.info("Wrote %s", page_out)

    def _list_recordings(self, folder: Path, page_out: str) -> None:
        check_outputs((page_out, PAGE))
        outliers = OutlierReport(folder)
        outliers.write_table()
        if page_out:
            write_files((page_out, outliers_page(outliers)))
        print(*outliers.lines(), sep="\n")
