"""kaldi-mdl build-tree and build-tree-two-level"""

import contextlib
import logging
import os
from dataclasses import dataclass

from kaldi_mdl.cli.stats_options import StatsOptions
from kaldi_mdl.criteria import wants_folds
from kaldi_mdl.criteria.pic import PredictiveInformation
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.outputs import LEAF_MAPPING, TREE, TREE_STATS, check_outputs
from kaldi_mdl.formats.records import log_record
from kaldi_mdl.formats.saved_stats import folder_beside, save_stats
from kaldi_mdl.formats.streams import open_output, write_files
from kaldi_mdl.formats.tree import encode_leaf_mapping, encode_tree, write_tree
from kaldi_mdl.formats.tree_stats import put_tree_stats
from kaldi_mdl.options import (
    STUDY,
    Command,
    binary_option,
    group,
    option,
    phones_option,
    positional,
)
from kaldi_mdl.tree.build_tree import build_tree
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.map_stats import map_statistics
from kaldi_mdl.tree.options import TreeOptions
from kaldi_mdl.tree.two_level import TwoLevelOptions, build_two_levels

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class _Files:
    """What both commands read, and the tree that they write."""

    reading: StatsOptions = group(StatsOptions)
    phones: str = phones_option()
    binary: bool = binary_option()
    stats: str = positional("<tree-stats-in>")
    roots: str = positional("<roots-file>")
    questions: str = positional("<questions-file>")
    topo: str = positional("<topo-file>")
    tree_out: str = positional("<tree-out>")

    def read(self, with_folds: bool) -> BuildInputs:
        names = self.stats, self.roots, self.questions, self.topo
        return self.reading.read_inputs(names, self.phones, with_folds)


@dataclass(kw_only=True)
class BuildTree(Command):
    """Build a decision tree whose size the data chooses.

    With `--criterion=ml` it writes Kaldi's tree, byte for byte. The exceptions are statistics with
    several variance floors, and exact ties in the final rounding.
    """

    example = "treeacc roots.int questions.qst topo tree"
    is_stand_in = True

    options: TreeOptions = group(TreeOptions)
    files: _Files = group(_Files)
    map_stats: str = option(
        "", "Also write statistics with the leaves' MAP estimates here", section=STUDY
    )
    keep_stats: bool = option(False, "Keep the inputs beside the tree, for compare and report")

    def run(self) -> None:
        files, options = self.files, self.options
        if self.map_stats and os.path.realpath(self.map_stats) == os.path.realpath(files.stats):
            raise KaldiMdlError(f"{files.stats}: is the input; give --map-stats a file of its own")
        stats_folder = folder_beside(files.tree_out) if self.keep_stats else None
        inputs = files.read(with_folds=wants_folds(options.criterion) or self.keep_stats)
        check_outputs((files.tree_out, TREE), (self.map_stats, TREE_STATS))
        pic = options.make_criterion(PredictiveInformation.name, inputs) if self.map_stats else None

        result = build_tree(inputs, options, also_used=pic)

        with contextlib.ExitStack() as outputs:
            if isinstance(pic, PredictiveInformation):
                stream = outputs.enter_context(open_output(self.map_stats))
                estimates = map_statistics(inputs.stats, result, pic.map_estimates)
                put_tree_stats(stream, estimates, files.binary)
                stream.flush()
            if stats_folder:
                given = inputs.stats, inputs.roots, inputs.questions, inputs.topology
                save_stats(stats_folder, result.tree, result.provenance, *given)
                log.info("Saved the statistics, roots, questions and topology in %s", stats_folder)
            write_tree(result.tree, files.tree_out, files.binary)
        log_record(result.provenance, leaves=result.tree.num_leaves)
        log.info("Wrote tree")


@dataclass(kw_only=True)
class BuildTreeTwoLevel(Command):
    """Build a fine tree, and a mapping from its leaves to those of a coarse one.

    By default the data sizes the coarse tree, and the fine one grows in the proportion of the two
    ceilings. A criterion that you name judges both.
    """

    example = "treeacc roots.int questions.qst topo tree tree.map"
    is_stand_in = True

    options: TwoLevelOptions = group(TwoLevelOptions)
    files: _Files = group(_Files)
    mapping_out: str = positional("<mapping-out>")

    def run(self) -> None:
        files, options = self.files, self.options
        inputs = files.read(with_folds=wants_folds(options.criterion))
        check_outputs((files.tree_out, TREE), (self.mapping_out, LEAF_MAPPING))
        tree, mapping = build_two_levels(inputs, options)
        write_files(
            (files.tree_out, encode_tree(tree, files.binary)),
            (self.mapping_out, encode_leaf_mapping(mapping, files.binary)),
        )
        log.info("Wrote tree and mapping")
