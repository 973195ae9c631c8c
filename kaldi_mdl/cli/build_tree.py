"""kaldi-mdl build-tree and build-tree-two-level"""

import contextlib
import logging
import os
from dataclasses import dataclass

from kaldi_mdl.cli.tree_arguments import Reading
from kaldi_mdl.criteria import wants_folds
from kaldi_mdl.criteria.pic import PredictiveInformation
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.outputs import LEAF_MAPPING, TREE, TREE_STATS, check_outputs
from kaldi_mdl.formats.records import log_record
from kaldi_mdl.formats.saved_stats import folder_beside, save_stats
from kaldi_mdl.formats.streams import open_output, write_files
from kaldi_mdl.formats.tree import encode_leaf_mapping, encode_tree, write_tree
from kaldi_mdl.formats.tree_stats import put_tree_stats
from kaldi_mdl.options import Binary, Command, option, positional
from kaldi_mdl.tree.build_tree import build_tree
from kaldi_mdl.tree.map_stats import map_statistics
from kaldi_mdl.tree.options import TreeOptions
from kaldi_mdl.tree.two_level import TwoLevelOptions, build_two_levels

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class _Building(Command, Reading, Binary):
    is_stand_in = True

    stats: str = positional("<tree-stats-in>")
    roots: str = positional("<roots-file>")
    questions: str = positional("<questions-file>")
    topo: str = positional("<topo-file>")
    tree_out: str = positional("<tree-out>")


@dataclass(kw_only=True)
class BuildTree(_Building, TreeOptions):
    """Build a decision tree whose size the data chooses.

    With `--criterion=ml` it writes Kaldi's tree, byte for byte. The exceptions are statistics with
    several variance floors, and exact ties in the final rounding.
    """

    example = "treeacc roots.int questions.qst topo tree"

    map_stats: str = option("", "Also write statistics with the leaves' MAP estimates here")
    keep_stats: bool = option(False, "Keep the inputs beside the tree, for compare and report")

    def run(self) -> None:
        if self.map_stats and os.path.realpath(self.map_stats) == os.path.realpath(self.stats):
            raise KaldiMdlError(f"{self.stats}: is the input; give --map-stats a file of its own")
        stats_folder = folder_beside(self.tree_out) if self.keep_stats else None
        with_folds = wants_folds(self.criterion) or self.keep_stats
        inputs = self.read_inputs(self.stats, self.roots, self.questions, self.topo, with_folds)
        check_outputs((self.tree_out, TREE), (self.map_stats, TREE_STATS))
        pic = self.make_criterion(PredictiveInformation.name, inputs) if self.map_stats else None

        result = build_tree(inputs, self, also_used=pic)

        with contextlib.ExitStack() as outputs:
            if isinstance(pic, PredictiveInformation):
                stream = outputs.enter_context(open_output(self.map_stats))
                estimates = map_statistics(inputs.stats, result, pic.map_estimates)
                put_tree_stats(stream, estimates, self.binary)
                stream.flush()
            if stats_folder:
                given = inputs.stats, inputs.roots, inputs.questions, inputs.topology
                save_stats(stats_folder, result.tree, result.provenance, *given)
                log.info("Kept the statistics, roots, questions and topology in %s", stats_folder)
            write_tree(result.tree, self.tree_out, self.binary)
        log_record(result.provenance, leaves=result.tree.num_leaves)
        log.info("Wrote tree")


@dataclass(kw_only=True)
class BuildTreeTwoLevel(_Building, TwoLevelOptions):
    """Build a fine tree, and a mapping from its leaves to those of a coarse one.

    By default the data sizes the coarse tree, and the fine one grows in the proportion of the two
    ceilings. A criterion that you name judges both.
    """

    example = "treeacc roots.int questions.qst topo tree tree.map"

    mapping_out: str = positional("<mapping-out>")

    def run(self) -> None:
        with_folds = wants_folds(self.criterion)
        inputs = self.read_inputs(self.stats, self.roots, self.questions, self.topo, with_folds)
        check_outputs((self.tree_out, TREE), (self.mapping_out, LEAF_MAPPING))
        tree, mapping = build_two_levels(inputs, self)
        write_files(
            (self.tree_out, encode_tree(tree, self.binary)),
            (self.mapping_out, encode_leaf_mapping(mapping, self.binary)),
        )
        log.info("Wrote tree and mapping")
