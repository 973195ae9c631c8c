"""kaldi-mdl compare"""

import logging
import re
from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.progress import terminal_progress
from kaldi_mdl.cli.system_files import TreeInputs
from kaldi_mdl.cli.tree_arguments import Judging
from kaldi_mdl.criteria import AUTO, CRITERIA
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.outputs import PICTURE, check_outputs
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree_stats import read_tree_stats
from kaldi_mdl.model.overlap import Leak
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.reports import comparison, plots
from kaldi_mdl.reports.holding_out import hold_out
from kaldi_mdl.reports.inferred_inputs import inputs_of_tree
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import BuildOptions

log = logging.getLogger(__name__)


_FOUR_FILES = "<tree-stats-in> <roots-file> <questions-file> <topo-file>"


@dataclass(kw_only=True)
class Arguments(Judging, TreeInputs):
    sweep: str = option("", "Stock sizes, such as 500,1000 (default: around the criteria's)")
    json: bool = option(False, "Print JSON, not a table")
    plot: str = option("", "Draw held-out likelihood against leaves in this picture")
    inputs: tuple[str, ...] = positional(f"<folder-or-archive> | {_FOUR_FILES}", (1, 4))


COMMAND = Command(
    "compare",
    "Build every criterion and a sweep of stock sizes, and judge them on held-out statistics.",
    "--plot=sizes.png exp/tri3",
    Arguments,
    echoes=False,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs((args.plot, PICTURE))
    if args.plot:
        plots.picture_format(args.plot)
    if args.sweep and not re.fullmatch(r"[1-9][0-9]{0,8}(,[1-9][0-9]{0,8})*", args.sweep):
        raise KaldiMdlError(f"--sweep is {quoted(args.sweep)}; write sizes such as 500,1000,2000")
    sizes = [int(size) for size in args.sweep.split(",")] if args.sweep else None
    whole = _read_inputs(args)
    if args.heldout:
        inputs, heldout = whole, read_tree_stats(args.heldout, folds=False)
        if inputs.overlap and inputs.overlap.leak is not Leak.NONE:
            log.warning("The folds leak, which misleads cv but not %s: %s", AUTO, inputs.overlap)
    else:
        inputs, heldout = hold_out(whole)
    criteria = _criteria(args, whole, can_cross_validate=inputs.overlap is not None)
    with terminal_progress() as progress:
        rows = [row for row, _ in comparison.compare(inputs, heldout, criteria, sizes, progress)]
    if args.plot:
        write_files((args.plot, plots.held_out_likelihood(rows, args.plot)))
    default = AUTO if AUTO in criteria else args.make_criterion(AUTO, whole).name
    print(comparison.as_json(rows) if args.json else comparison.as_table(rows, default))


def _read_inputs(args: Arguments) -> BuildInputs:
    if len(args.inputs) > 1:
        overriding = args.stats, args.roots, args.questions, args.topo
        stats_name, roots, questions, topo = (
            given or name for given, name in zip(overriding, args.inputs, strict=True)
        )
        return args.read_inputs(stats_name, roots, questions, topo, with_folds=True)
    files = args.files(args.inputs[0], args.phones)
    if not files.experiment and not args.stats:
        raise KaldiMdlError(
            f"{files.name}: is no folder or model archive; give one, or {_FOUR_FILES}"
        )
    tree, _ = files.tree, files.provenance  # which warns of statistics kept for another tree
    if not files.stats_name:
        raise KaldiMdlError(f"{files.name}: has no tree statistics. {files.how_to_keep_stats}")
    stats = args.read_stats(files.stats_name, with_folds=True)
    return inputs_of_tree(tree, stats, files.names, files.roots, files.questions, files.topology)


def _criteria(
    args: Arguments, inputs: BuildInputs, can_cross_validate: bool
) -> dict[str, BuildOptions]:
    """Each as build-tree would set it up for `inputs`; also auto, unless it is one of them."""
    criteria = {
        name: args.make_criterion(name, inputs)
        for name, kind in CRITERIA.items()
        if kind.chooses_size
    }
    if (default := args.make_criterion(AUTO, inputs)) not in criteria.values():
        criteria[AUTO] = default
    for name in [
        name for name in criteria if criteria[name].needs_folds and not can_cross_validate
    ]:
        log.warning(
            "Leaving out %s: it needs two folds to build on, from kaldi-mdl sum-tree-stats", name
        )
        del criteria[name]
    return {name: args.build_options(rule, inputs) for name, rule in criteria.items()}
