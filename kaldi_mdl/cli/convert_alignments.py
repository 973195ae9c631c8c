"""kaldi-mdl convert-alignments"""

import logging

from kaldi_mdl.cli.job_options import CORPUS_NAMES
from kaldi_mdl.cli.options import Command
from kaldi_mdl.formats.archives import alignment_writer
from kaldi_mdl.formats.corpus import read_utterances
from kaldi_mdl.formats.gmm import read_model, read_transitions
from kaldi_mdl.topology.conversion import Converter

log = logging.getLogger(__name__)

COMMAND = Command(
    "convert-alignments",
    "Carry alignments over to the monophone model that join-topology wrote.",
    f"<new-model> {CORPUS_NAMES} <alignments-wspecifier>",
    "mono.mdl ali/final.mdl ark:feats.ark ark:ali.1 'ark:| gzip -c >new/ali.1.gz'",
)


def main(words: list[str]) -> None:
    _, names = COMMAND.parse(words)
    new, old = read_model(names[0]), read_transitions(names[1])
    converter, done, failed = Converter(old, new), 0, 0
    with alignment_writer(names[4]) as write:
        for utterance in read_utterances(names[2], names[3], old, new.dim):
            if (alignment := converter.convert(utterance)) is None:
                failed += 1
            else:
                write(utterance.name, alignment)
                done += 1
    log.info("Converted %d utterances; %d have too few frames for the new lengths", done, failed)
