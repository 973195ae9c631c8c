"""kaldi-mdl check-alignments"""

from kaldi_mdl.cli.command import Command
from kaldi_mdl.cli.step_commands.shared import AlignedCorpus
from kaldi_mdl.formats.gmm import read_transitions

COMMAND = Command(
    "check-alignments",
    "Check that features and alignments go together, and name the likely cause if they do not.",
    "ali/final.mdl scp:feats.scp 'ark:gunzip -c ali/ali.1.gz |'",
    AlignedCorpus,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    for _utterance in args.utterances(read_transitions(args.alignment_model)):
        pass
