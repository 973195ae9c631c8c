"""kaldi-mdl search-topology"""

from dataclasses import dataclass

from kaldi_mdl.cli.command import ONE_OR_MORE, Command, positional
from kaldi_mdl.cli.step_commands.shared import OneJob, phone_list
from kaldi_mdl.cli.tree_arguments import Partition
from kaldi_mdl.formats.outputs import COUNTS, SCRATCH, check_outputs
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.shards import Shards, shard_writer
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.sss.jobs import LENGTHS, SEGMENTS, search_roots
from kaldi_mdl.sss.search import SearchOptions as Search


@dataclass(kw_only=True)
class Arguments(OneJob, Partition):
    contextual_scale: float = option(Search.contextual_scale, "The paper's Cc")
    temporal_scale: float = option(Search.temporal_scale, "The paper's Ct")
    max_too_short: float = option(Search.max_too_short, "Share of segments that may not fit")
    max_states: int = option(0, "If positive, ML-SSS: no penalties, and this many states in all")
    max_length: int | None = option(None, "Most states in a phone (default 20; 4 under ML-SSS)")
    from_one_state: bool = option(False, "Start from one state a phone, not from the old topology")
    silence_phones: str = option("", "Phones that keep their topology, such as 1:2:3")
    tree: str = positional("<tree>")
    roots: str = positional("<roots-file>")
    questions: str = positional("<questions-file>")
    topo: str = positional("<topo-file>")
    lengths_out: str = positional("<lengths-out>")
    segments_in: tuple[str, ...] = positional("<segments-in>...", ONE_OR_MORE)


COMMAND = Command(
    "search-topology",
    "Find the HMM length of one job's roots lines by successive state splitting.",
    "--silence-phones=1:2:3 tree roots.int questions.qst topo lengths.1 segments.1 segments.2",
    Arguments,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs((args.lengths_out, SCRATCH), (args.progress, COUNTS))
    fixed = phone_list("--silence-phones", args.silence_phones)
    options = Search(
        args.contextual_scale, args.temporal_scale, args.max_too_short, args.max_length,
        args.max_states or None, args.from_one_state, args.partition,
    )  # fmt: skip
    tree, roots = read_tree(args.tree), read_roots(args.roots)
    questions, topology = read_questions(args.questions), read_topology(args.topo)
    warn_of_mismatches(roots, topology, questions, tree)
    segments = Shards(args.segments_in, SEGMENTS)
    with shard_writer(args.lengths_out, LENGTHS) as out:
        search_roots(
            segments,
            roots,
            topology,
            questions,
            tree.context_width,
            fixed,
            options,
            args.this_job(),
            out,
            args.report_progress,
        )
