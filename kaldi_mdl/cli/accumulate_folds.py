"""kaldi-mdl accumulate-folds"""

from kaldi_mdl.cli.job_options import CORPUS_NAMES, phone_list
from kaldi_mdl.cli.options import Command, Option
from kaldi_mdl.cli.tree_options import CONTEXT, NUM_FOLDS
from kaldi_mdl.formats.corpus import read_utterance_map, read_utterances
from kaldi_mdl.formats.gmm import read_transitions
from kaldi_mdl.formats.tree_stats import write_tree_stats
from kaldi_mdl.model import limits
from kaldi_mdl.model.accumulation import Accumulator
from kaldi_mdl.model.speaker_folds import assign_folds
from kaldi_mdl.model.stats import DEFAULT_VAR_FLOOR

COMMAND = Command(
    "accumulate-folds",
    "Gather one job's tree statistics, in folds that share no speaker and no recording.",
    f"<utt2spk> {CORPUS_NAMES} <tree-stats-out>",
    "--ci-phones=1:2 data/utt2spk ali/final.mdl ark:feats.1 ark:ali.1 1.treeacc",
    (
        *CONTEXT,
        Option("ci-phones", str, "", "Context-independent phones, such as 1:2:3"),
        Option("utt2uniq", str, None, "The recording that each utterance is a copy of"),
        NUM_FOLDS,
    ),
)


def main(words: list[str]) -> None:
    flags, (utt2spk, model, features, alignments, output) = COMMAND.parse(words)
    limits.check_range("--context-width", flags.context_width, 1, limits.MAX_CONTEXT_WIDTH)
    limits.check_range("--central-position", flags.central_position, 0, flags.context_width - 1)
    limits.check_range("--num-folds", flags.num_folds, 1, limits.MAX_FOLDS)
    ci_phones = phone_list("--ci-phones", flags.ci_phones)
    utt2uniq = read_utterance_map(flags.utt2uniq) if flags.utt2uniq else {}
    fold_of = assign_folds(read_utterance_map(utt2spk), utt2uniq, flags.num_folds)
    utterances = read_utterances(features, alignments, read_transitions(model), None)
    accumulator = Accumulator(
        flags.context_width, flags.central_position, ci_phones, DEFAULT_VAR_FLOOR
    )
    write_tree_stats(accumulator.stats_by_fold(utterances, fold_of), output)
