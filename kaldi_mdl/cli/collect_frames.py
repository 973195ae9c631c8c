"""kaldi-mdl collect-frames"""

from kaldi_mdl.cli.job_options import CORPUS_NAMES, SYSTEM_NAMES, read_system
from kaldi_mdl.cli.options import Command, Option
from kaldi_mdl.formats.corpus import read_utterances
from kaldi_mdl.formats.gmm import read_transitions
from kaldi_mdl.formats.shards import shard_writer
from kaldi_mdl.mixtures.jobs import FRAMES, MAX_FRAMES, collect_frames
from kaldi_mdl.model import limits

COMMAND = Command(
    "collect-frames",
    "Sort one job's frames by leaf, for fit-mixtures.",
    f"{SYSTEM_NAMES} {CORPUS_NAMES} <frames-out>",
    "tree 0.mdl 0.occs ali/final.mdl ark:feats.ark 'ark:gunzip -c ali/ali.1.gz |' frames.1",
    (Option("max-frames", int, MAX_FRAMES, "A leaf with more is sampled down to about this many"),),
)


def main(words: list[str]) -> None:
    flags, names = COMMAND.parse(words)
    limits.check_range("--max-frames", flags.max_frames, 100, limits.MAX_ITEMS)
    tree, model, occupancies = read_system(names)
    utterances = read_utterances(names[4], names[5], read_transitions(names[3]), model.dim)
    with shard_writer(names[6], FRAMES) as out:
        collect_frames(utterances, tree, occupancies, flags.max_frames, out)
