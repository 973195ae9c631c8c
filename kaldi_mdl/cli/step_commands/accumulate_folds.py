"""kaldi-mdl accumulate-folds"""

from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.step_commands.shared import AlignedCorpus, phone_list
from kaldi_mdl.cli.tree_arguments import Context, NumFolds
from kaldi_mdl.formats.corpus import read_utterance_map
from kaldi_mdl.formats.gmm import read_transitions
from kaldi_mdl.formats.outputs import TREE_STATS, check_outputs
from kaldi_mdl.formats.tree_stats import write_tree_stats
from kaldi_mdl.model.stats import DEFAULT_VAR_FLOOR
from kaldi_mdl.parameters import limits
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.tree.accumulation import Accumulator
from kaldi_mdl.tree.speaker_folds import assign_folds


@dataclass(kw_only=True)
class Speakers:
    utt2spk: str = positional("<utt2spk>")
    utt2uniq: str = option("", "The recording that each utterance is a copy of")


@dataclass(kw_only=True)
class Arguments(AlignedCorpus, Speakers, Context, NumFolds):
    ci_phones: str = option("", "Context-independent phones, such as 1:2:3")
    stats_out: str = positional("<tree-stats-out>")


COMMAND = Command(
    "accumulate-folds",
    "Gather one job's tree statistics, in folds that share no speaker and no recording.",
    "--ci-phones=1:2 data/utt2spk ali/final.mdl ark:feats.1 ark:ali.1 1.treeacc",
    Arguments,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs((args.stats_out, TREE_STATS))
    limits.check_range("--context-width", args.context_width, 1, limits.MAX_CONTEXT_WIDTH)
    limits.check_range("--central-position", args.central_position, 0, args.context_width - 1)
    limits.check_range("--num-folds", args.num_folds, 1, limits.MAX_FOLDS)
    ci_phones = phone_list("--ci-phones", args.ci_phones)
    utt2uniq = read_utterance_map(args.utt2uniq) if args.utt2uniq else {}
    fold_of = assign_folds(read_utterance_map(args.utt2spk), utt2uniq, args.num_folds)
    utterances = args.utterances(read_transitions(args.alignment_model))
    accumulator = Accumulator(
        args.context_width, args.central_position, ci_phones, DEFAULT_VAR_FLOOR
    )
    write_tree_stats(accumulator.stats_by_fold(utterances, fold_of), args.stats_out)
