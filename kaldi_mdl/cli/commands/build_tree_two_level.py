"""kaldi-mdl build-tree-two-level"""

import logging

from kaldi_mdl.cli.command import Command
from kaldi_mdl.cli.stand_ins import stand_in_options
from kaldi_mdl.cli.tree_arguments import TwoLevels, how_to_lift
from kaldi_mdl.criteria import AUTO, wants_folds
from kaldi_mdl.criteria.auto import log_criterion
from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.criteria.ml import MaximumLikelihood
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.outputs import LEAF_MAPPING, TREE, check_outputs
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree import encode_leaf_mapping, encode_tree
from kaldi_mdl.tree import log_lines
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions
from kaldi_mdl.tree.two_level import build_coarse_level, build_fine_level

log = logging.getLogger(__name__)

COMMAND = Command(
    "build-tree-two-level",
    "Build a fine tree, and a mapping from its leaves to those of a coarse one.",
    "treeacc roots.int questions.qst topo tree tree.map",
    TwoLevels,
    stand_in_options,
)
_FIRST, _SECOND = "--max-leaves-first", "--max-leaves-second"


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    with_folds = wants_folds(args.criterion)
    inputs = args.read_inputs(args.stats, args.roots, args.questions, args.topo, with_folds)
    criterion = args.make_criterion(args.criterion, inputs)
    if args.max_leaves_first <= 0 and args.criterion != AUTO and not criterion.chooses_size:
        raise KaldiMdlError(f"nothing would stop the first level; give {_FIRST}")
    check_outputs((args.tree_out, TREE), (args.mapping_out, LEAF_MAPPING))
    args.warn_of_idle_options([criterion], with_folds)
    log_lines.log_statistics(inputs)
    log_criterion(inputs.corpus, criterion, args.criterion)

    first = _level(args, criterion, inputs, args.max_leaves_first)
    coarse = build_coarse_level(inputs, first)
    log_lines.log_sizes(inputs, first, coarse, _FIRST)  # it is meant to be cut short: no warning

    second = _level(args, criterion, inputs, args.max_leaves_second, round_num_leaves=False)
    if args.criterion == AUTO and criterion.chooses_size:
        second = _in_proportion(args, second, coarse.tree.num_leaves)
    tree, mapping, fine = build_fine_level(inputs, second, coarse.tree)
    log_lines.log_sizes(inputs, second, fine, _SECOND)
    log_lines.warn_of_ceiling(second, fine, _SECOND, how_to_lift(_SECOND))
    log_lines.log_thin_leaves(inputs, fine)
    write_files(
        (args.tree_out, encode_tree(tree, args.binary)),
        (args.mapping_out, encode_leaf_mapping(mapping, args.binary)),
    )
    log.info("Wrote tree and mapping")


def _level(
    args: TwoLevels, criterion: Criterion, inputs: BuildInputs, ceiling: int,
    round_num_leaves: bool | None = None,
) -> BuildOptions:  # fmt: skip
    no_ceiling = len(inputs.stats) + len(inputs.roots.phones)  # more leaves than there can be
    return args.build_options(
        criterion, inputs, max_leaves=ceiling if ceiling > 0 else no_ceiling, thresh=0.0,
        cluster_thresh=None if args.cluster_leaves else 0.0, round_num_leaves=round_num_leaves,
    )  # fmt: skip


def _in_proportion(args: TwoLevels, second: BuildOptions, coarse_leaves: int) -> BuildOptions:
    """A criterion charges for a whole Gaussian, which only a coarse leaf owns: its fine leaves
    differ in weights alone. So they grow by likelihood, to the proportion that the recipe asks for.
    """
    asked = args.max_leaves_first, args.max_leaves_second
    first, final = (
        asked if min(asked) > 0 else (TwoLevels.max_leaves_first, TwoLevels.max_leaves_second)
    )
    size = max(round(coarse_leaves * final / first), 1)
    size = min(size, second.max_leaves or size)
    log.info("Growing the second level by likelihood, as if %s=%d", _SECOND, size)
    return BuildOptions.from_flags(
        MaximumLikelihood(), max_leaves=size, thresh=0.0, min_count=second.min_count,
        cluster_thresh=None if second.merge else 0.0, round_num_leaves=False,
        partition=second.partition, num_threads=second.threads,
    )  # fmt: skip
