"""kaldi-mdl collect-segments"""

from kaldi_mdl.cli.job_options import CORPUS_NAMES, SYSTEM_NAMES, read_system
from kaldi_mdl.cli.options import Command, Option
from kaldi_mdl.formats.corpus import read_utterances
from kaldi_mdl.formats.gmm import read_transitions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.shards import shard_writer
from kaldi_mdl.model import limits
from kaldi_mdl.topology.jobs import MAX_FRAMES, SEGMENTS, check_same_phones, collect_segments

COMMAND = Command(
    "collect-segments",
    "Sort one job's phone segments by roots line, for search-topology.",
    f"{SYSTEM_NAMES} <roots-file> {CORPUS_NAMES} <segments-out>",
    "tree 0.mdl 0.occs roots.int ali/final.mdl ark:feats.ark ark:ali.1 segments.1",
    (Option("max-frames", int, MAX_FRAMES, "A line with more is sampled down to about this many"),),
)


def main(words: list[str]) -> None:
    flags, names = COMMAND.parse(words)
    limits.check_range("--max-frames", flags.max_frames, 100, limits.MAX_ITEMS)
    tree, model, occupancies = read_system(names)
    roots, aligner = read_roots(names[3]), read_transitions(names[4])
    check_same_phones(roots, aligner.topology)
    utterances = read_utterances(names[5], names[6], aligner, model.dim)
    with shard_writer(names[7], SEGMENTS) as out:
        collect_segments(
            utterances, roots, tree, model.transitions, occupancies, flags.max_frames, out
        )
