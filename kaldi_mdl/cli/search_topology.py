"""kaldi-mdl search-topology"""

from kaldi_mdl.cli.job_options import JOB, job_of, log_progress, phone_list
from kaldi_mdl.cli.options import Command, Option
from kaldi_mdl.cli.tree_options import PARTITION
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.shards import Shards, shard_writer
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.topology.jobs import LENGTHS, SEGMENTS, search_lines
from kaldi_mdl.topology.search import SearchOptions as Search

COMMAND = Command(
    "search-topology",
    "Find the HMM length of one job's roots lines by successive state splitting.",
    "<tree> <roots-file> <questions-file> <topo-file> <lengths-out> <segments-in>...",
    "--silence-phones=1:2:3 tree roots.int questions.qst topo lengths.1 segments.1 segments.2",
    (
        Option("contextual-scale", float, Search.contextual_scale, "The paper's Cc"),
        Option("temporal-scale", float, Search.temporal_scale, "The paper's Ct"),
        Option(
            "max-too-short",
            float,
            Search.max_too_short,
            "Share of a phone's segments that may not fit",
        ),
        Option(
            "max-states", int, 0, "If positive, ML-SSS: no penalties, and this many states in all"
        ),
        Option("max-length", int, None, "Most states in a phone (default 20; 4 under ML-SSS)"),
        Option(
            "from-one-state", bool, False, "Start from one state a phone, not from the old topology"
        ),
        Option("silence-phones", str, None, "Phones that keep their topology, such as 1:2:3"),
        PARTITION,
        *JOB,
    ),
)


def main(words: list[str]) -> None:
    flags, names = COMMAND.parse(words)
    fixed = phone_list("--silence-phones", flags.silence_phones or "")
    options = Search(
        flags.contextual_scale, flags.temporal_scale, flags.max_too_short, flags.max_length,
        flags.max_states or None, flags.from_one_state, flags.partition,
    )  # fmt: skip
    tree, roots = read_tree(names[0]), read_roots(names[1])
    questions, topology = read_questions(names[2]), read_topology(names[3])
    warn_of_mismatches(roots, topology, questions, tree)
    segments = Shards(names[5:], SEGMENTS)
    with shard_writer(names[4], LENGTHS) as out:
        search_lines(
            segments,
            roots,
            topology,
            questions,
            tree.context_width,
            fixed,
            options,
            job_of(flags),
            out,
            log_progress,
        )
