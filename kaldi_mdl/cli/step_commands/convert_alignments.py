"""kaldi-mdl convert-alignments"""

import logging
from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.step_commands.shared import AlignedCorpus
from kaldi_mdl.formats.archives import alignment_writer
from kaldi_mdl.formats.gmm import read_model, read_transitions
from kaldi_mdl.formats.outputs import ALIGNMENTS, COUNTS, check_outputs
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.sss.conversion import Converter

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class NewModel:
    new_model: str = positional("<new-model>")


@dataclass(kw_only=True)
class Arguments(AlignedCorpus, NewModel):
    counts: str = option("", "A file for two numbers: the utterances converted, and those lost")
    alignments_out: str = positional("<alignments-wspecifier>")


COMMAND = Command(
    "convert-alignments",
    "Carry alignments over to the monophone model that join-topology wrote.",
    "mono.mdl ali/final.mdl ark:feats.ark ark:ali.1 'ark:| gzip -c >new/ali.1.gz'",
    Arguments,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs((args.alignments_out.partition(":")[2], ALIGNMENTS), (args.counts, COUNTS))
    new, old = read_model(args.new_model), read_transitions(args.alignment_model)
    converter, done, failed = Converter(old, new), 0, 0
    with alignment_writer(args.alignments_out) as write:
        for utterance in args.utterances(old, new.dim):
            if (alignment := converter.convert(utterance)) is None:
                failed += 1
            else:
                write(utterance.name, alignment)
                done += 1
    log.info("Converted %d utterances; %d have too few frames for the new lengths", done, failed)
    if args.counts:
        write_files((args.counts, b"%d %d\n" % (done, failed)))
