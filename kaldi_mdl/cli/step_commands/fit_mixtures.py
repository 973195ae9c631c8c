"""kaldi-mdl fit-mixtures"""

from dataclasses import dataclass

from kaldi_mdl.cli.command import ONE_OR_MORE, Command, positional
from kaldi_mdl.cli.step_commands.shared import OneJob
from kaldi_mdl.formats.outputs import COUNTS, SCRATCH, check_outputs
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.shards import Shards, shard_writer
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.mixtures.jobs import FRAMES, MIXTURES, fit_stubs
from kaldi_mdl.mixtures.mixing_up import RULES, MixingUpRule
from kaldi_mdl.mixtures.pruning import stub_of_each_pdf
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.parameters.declared import option


@dataclass(kw_only=True)
class Arguments(OneJob):
    rule: str = option(MixingUpRule.rule, f"What stops growth: {', '.join(RULES)}")
    penalty_scale: float = option(MixingUpRule.penalty_scale, "Multiplies BIC's penalty")
    frames_per_gaussian: float = option(MixingUpRule.frames_per_gaussian, "For --rule=occupancy")
    min_increment: float = option(MixingUpRule.min_increment, "Relative, for --rule=likelihood")
    max_gaussians: int = option(MixingUpRule.max_gaussians, "Most Gaussians in one leaf")
    prune: bool = option(True, "Join sibling leaves where that raises BIC")
    tree: str = positional("<tree>")
    roots: str = positional("<roots-file>")
    topo: str = positional("<topo-file>")
    mixtures_out: str = positional("<mixtures-out>")
    frames_in: tuple[str, ...] = positional("<frames-in>...", ONE_OR_MORE)


COMMAND = Command(
    "fit-mixtures",
    "Grow the mixtures of one job's roots, and prune their trees by BIC.",
    "--job=1 --num-jobs=2 tree roots.int topo mixtures.1 frames.1 frames.2",
    Arguments,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs((args.mixtures_out, SCRATCH), (args.progress, COUNTS))
    rule = MixingUpRule(
        args.rule,
        args.penalty_scale,
        args.frames_per_gaussian,
        args.min_increment,
        args.max_gaussians,
    )
    tree, roots, topology = read_tree(args.tree), read_roots(args.roots), read_topology(args.topo)
    stub_of_pdf = stub_of_each_pdf(tree, roots, topology)
    warn_of_mismatches(roots, topology, tree)
    frames = Shards(args.frames_in, FRAMES)
    with shard_writer(args.mixtures_out, MIXTURES) as out:
        fit_stubs(
            tree, stub_of_pdf, frames, rule, args.prune, args.this_job(), out, args.report_progress
        )
