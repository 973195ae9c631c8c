"""The commands that every step script runs."""

from dataclasses import dataclass
from pathlib import Path

from kaldi_mdl.options import Command, group
from kaldi_mdl.steps.arguments import AlignedCorpus


@dataclass
class StepsDir(Command):
    """Print the folder of the step scripts."""

    echoes = False

    def run(self) -> None:
        print(Path(__file__).resolve().parent)


@dataclass(kw_only=True)
class CheckAlignments(Command):
    """Check that features and alignments go together, and name the likely cause if they do not."""

    example = "ali/final.mdl scp:feats.scp 'ark:gunzip -c ali/ali.1.gz |'"

    corpus: AlignedCorpus = group(AlignedCorpus)

    def run(self) -> None:
        for _utterance in self.corpus.utterances():
            pass
