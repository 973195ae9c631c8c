"""kaldi-mdl check-alignments"""

from kaldi_mdl.cli.job_options import CORPUS_NAMES
from kaldi_mdl.cli.options import Command
from kaldi_mdl.formats.corpus import read_utterances
from kaldi_mdl.formats.gmm import read_transitions

COMMAND = Command(
    "check-alignments",
    "Check that features and alignments go together, and name the likely cause if they do not.",
    CORPUS_NAMES,
    "ali/final.mdl scp:feats.scp 'ark:gunzip -c ali/ali.1.gz |'",
)


def main(words: list[str]) -> None:
    _, (model, features, alignments) = COMMAND.parse(words)
    for _utterance in read_utterances(features, alignments, read_transitions(model), None):
        pass
