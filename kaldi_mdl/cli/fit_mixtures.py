"""kaldi-mdl fit-mixtures"""

from kaldi_mdl.cli.job_options import JOB, job_of, log_progress
from kaldi_mdl.cli.options import Command, Option
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.shards import Shards, shard_writer
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.mixtures.growing import RULES, GrowthRule
from kaldi_mdl.mixtures.jobs import FRAMES, MIXTURES, fit_roots
from kaldi_mdl.mixtures.pruning import root_of_each_pdf
from kaldi_mdl.model.lang_checks import warn_of_mismatches

COMMAND = Command(
    "fit-mixtures",
    "Grow the mixtures of one job's roots, and prune their trees by BIC.",
    "<tree> <roots-file> <topo-file> <mixtures-out> <frames-in>...",
    "--job=1 --num-jobs=2 tree roots.int topo mixtures.1 frames.1 frames.2",
    (
        Option("rule", str, GrowthRule.rule, f"What stops growth: {', '.join(RULES)}"),
        Option("penalty-scale", float, GrowthRule.penalty_scale, "Multiplies BIC's penalty"),
        Option(
            "frames-per-gaussian", float, GrowthRule.frames_per_gaussian, "For --rule=occupancy"
        ),
        Option("min-increment", float, GrowthRule.min_increment, "Relative, for --rule=likelihood"),
        Option("max-gaussians", int, GrowthRule.max_gaussians, "Most Gaussians in one leaf"),
        Option("prune", bool, True, "Join sibling leaves where that raises BIC"),
        *JOB,
    ),
)


def main(words: list[str]) -> None:
    flags, names = COMMAND.parse(words)
    rule = GrowthRule(
        flags.rule,
        flags.penalty_scale,
        flags.frames_per_gaussian,
        flags.min_increment,
        flags.max_gaussians,
    )
    tree, roots, topology = read_tree(names[0]), read_roots(names[1]), read_topology(names[2])
    root_of_pdf = root_of_each_pdf(tree, roots, topology)
    warn_of_mismatches(roots, topology, tree)
    frames = Shards(names[4:], FRAMES)
    with shard_writer(names[3], MIXTURES) as out:
        fit_roots(tree, root_of_pdf, frames, rule, flags.prune, job_of(flags), out, log_progress)
