"""kaldi-mdl collect-segments"""

from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.step_commands.shared import AlignedCorpus, FirstSystem
from kaldi_mdl.formats.gmm import read_transitions
from kaldi_mdl.formats.outputs import SCRATCH, check_outputs
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.shards import shard_writer
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.sss.jobs import ROOT_SAMPLE_FRAMES, SEGMENTS, check_same_phones, collect_segments


@dataclass(kw_only=True)
class SystemAndRoots(FirstSystem):
    roots: str = positional("<roots-file>")


@dataclass(kw_only=True)
class Arguments(AlignedCorpus, SystemAndRoots):
    max_frames: int = option(
        ROOT_SAMPLE_FRAMES, "A root with more is sampled down to about this many"
    )
    segments_out: str = positional("<segments-out>")


COMMAND = Command(
    "collect-segments",
    "Sort one job's phone segments by roots line, for search-topology.",
    "tree 0.mdl 0.occs roots.int ali/final.mdl ark:feats.ark ark:ali.1 segments.1",
    Arguments,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs((args.segments_out, SCRATCH))
    tree, model, occupancies = args.read_system()
    roots, aligner = read_roots(args.roots), read_transitions(args.alignment_model)
    check_same_phones(roots, aligner.topology)
    utterances = args.utterances(aligner, model.dim)
    with shard_writer(args.segments_out, SEGMENTS) as out:
        collect_segments(
            utterances, roots, tree, model.transitions, occupancies, args.max_frames, out
        )
