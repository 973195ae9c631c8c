"""kaldi-mdl build-tree"""

import contextlib
import logging
import os

from kaldi_mdl.cli.command import Command
from kaldi_mdl.cli.stand_ins import stand_in_options
from kaldi_mdl.cli.tree_arguments import OneLevel, how_to_lift
from kaldi_mdl.criteria import wants_folds
from kaldi_mdl.criteria.auto import log_criterion
from kaldi_mdl.criteria.pic import PredictiveInformation
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.kept import folder_beside, keep
from kaldi_mdl.formats.outputs import TREE, TREE_STATS, check_outputs
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.formats.tree import write_tree
from kaldi_mdl.formats.tree_stats import put_tree_stats
from kaldi_mdl.tree import log_lines
from kaldi_mdl.tree.build_tree import build
from kaldi_mdl.tree.map_stats import map_statistics

log = logging.getLogger(__name__)

COMMAND = Command(
    "build-tree",
    "Build a decision tree whose size the data chooses.",
    "treeacc roots.int questions.qst topo tree",
    OneLevel,
    stand_in_options,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    if args.map_stats and os.path.realpath(args.map_stats) == os.path.realpath(args.stats):
        raise KaldiMdlError(f"{args.stats}: is the input; give --map-stats a file of its own")
    kept_folder = folder_beside(args.tree_out) if args.keep_stats else None
    with_folds = wants_folds(args.criterion) or args.keep_stats
    inputs = args.read_inputs(args.stats, args.roots, args.questions, args.topo, with_folds)
    criterion = args.make_criterion(args.criterion, inputs, has_thresh=args.thresh is not None)
    estimator = args.make_criterion(PredictiveInformation.name, inputs) if args.map_stats else None
    options = args.build_options(
        criterion,
        inputs,
        max_leaves=args.max_leaves,
        thresh=args.thresh,
        cluster_thresh=args.cluster_thresh,
        round_num_leaves=args.round_num_leaves,
    )
    check_outputs((args.tree_out, TREE), (args.map_stats, TREE_STATS))
    args.warn_of_idle_options([criterion, estimator or criterion], with_folds)
    log_lines.log_statistics(inputs)
    log_criterion(inputs.corpus, criterion, args.criterion)

    result = build(inputs, options)

    log_lines.log_sizes(inputs, options, result)
    log_lines.warn_of_ceiling(options, result, "--max-leaves", how_to_lift("--max-leaves"))
    log_lines.log_thin_leaves(inputs, result)
    with contextlib.ExitStack() as outputs:
        if isinstance(estimator, PredictiveInformation):
            stream = outputs.enter_context(open_output(args.map_stats))
            estimates = map_statistics(inputs.stats, result, estimator.map_estimates)
            put_tree_stats(stream, estimates, args.binary)
            stream.flush()
        if kept_folder:
            given = inputs.stats, inputs.roots, inputs.questions, inputs.topology
            keep(kept_folder, result.tree, log_lines.provenance(options, result), *given)
            log.info("Kept the statistics, roots, questions and topology in %s", kept_folder)
        write_tree(result.tree, args.tree_out, args.binary)
    log.info("Wrote tree")
