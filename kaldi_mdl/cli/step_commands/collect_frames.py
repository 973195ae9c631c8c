"""kaldi-mdl collect-frames"""

from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.step_commands.shared import AlignedCorpus, FirstSystem
from kaldi_mdl.formats.gmm import read_transitions
from kaldi_mdl.formats.outputs import SCRATCH, check_outputs
from kaldi_mdl.formats.shards import shard_writer
from kaldi_mdl.mixtures.jobs import FRAMES, LEAF_SAMPLE_FRAMES, collect_frames
from kaldi_mdl.parameters.declared import option


@dataclass(kw_only=True)
class Arguments(AlignedCorpus, FirstSystem):
    max_frames: int = option(
        LEAF_SAMPLE_FRAMES, "A leaf with more is sampled down to about this many"
    )
    frames_out: str = positional("<frames-out>")


COMMAND = Command(
    "collect-frames",
    "Sort one job's frames by leaf, for fit-mixtures.",
    "tree 0.mdl 0.occs ali/final.mdl ark:feats.ark 'ark:gunzip -c ali/ali.1.gz |' frames.1",
    Arguments,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs((args.frames_out, SCRATCH))
    tree, model, occupancies = args.read_system()
    utterances = args.utterances(read_transitions(args.alignment_model), model.dim)
    with shard_writer(args.frames_out, FRAMES) as out:
        collect_frames(utterances, tree, occupancies, args.max_frames, out)
