"""The commands that every step script runs."""

from dataclasses import dataclass
from pathlib import Path

from kaldi_mdl import limits
from kaldi_mdl.formats.corpus import read_utterance_map
from kaldi_mdl.formats.outputs import TREE_STATS, check_outputs
from kaldi_mdl.formats.tree_stats import write_tree_stats
from kaldi_mdl.model.stats import DEFAULT_VAR_FLOOR
from kaldi_mdl.options import Command, option, positional
from kaldi_mdl.steps.arguments import AlignedCorpus, phone_list
from kaldi_mdl.tree.accumulation import Accumulator
from kaldi_mdl.tree.options import Context, NumFolds
from kaldi_mdl.tree.speaker_folds import assign_folds


@dataclass
class StepsDir(Command):
    """Print the folder of the step scripts."""

    echoes = False

    def run(self) -> None:
        print(Path(__file__).resolve().parent)


@dataclass(kw_only=True)
class _Speakers:
    utt2spk: str = positional("<utt2spk>")
    utt2uniq: str = option("", "The recording that each utterance is a copy of")


@dataclass(kw_only=True)
class AccumulateFolds(Command, AlignedCorpus, _Speakers, Context, NumFolds):
    """Gather one job's tree statistics, in folds that share no speaker and no recording."""

    example = "--ci-phones=1:2 data/utt2spk ali/final.mdl ark:feats.1 ark:ali.1 1.treeacc"

    ci_phones: str = option("", "Context-independent phones, such as 1:2:3")
    stats_out: str = positional("<tree-stats-out>")

    def run(self) -> None:
        check_outputs((self.stats_out, TREE_STATS))
        width, centre = self.context_width, self.central_position
        limits.check_range("--context-width", width, 1, limits.MAX_CONTEXT_WIDTH)
        limits.check_range("--central-position", centre, 0, width - 1)
        limits.check_range("--num-folds", self.num_folds, 1, limits.MAX_FOLDS)
        ci_phones = phone_list("--ci-phones", self.ci_phones)
        utt2uniq = read_utterance_map(self.utt2uniq) if self.utt2uniq else {}
        fold_of = assign_folds(read_utterance_map(self.utt2spk), utt2uniq, self.num_folds)
        accumulator = Accumulator(width, centre, ci_phones, DEFAULT_VAR_FLOOR)
        write_tree_stats(accumulator.stats_by_fold(self.utterances(), fold_of), self.stats_out)


@dataclass(kw_only=True)
class CheckAlignments(Command, AlignedCorpus):
    """Check that features and alignments go together, and name the likely cause if they do not."""

    example = "ali/final.mdl scp:feats.scp 'ark:gunzip -c ali/ali.1.gz |'"

    def run(self) -> None:
        for _utterance in self.utterances():
            pass
