"""kaldi-mdl align-equal-compiled"""

import logging
from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.kaldi_program import find_kaldi_program, handed, run_to_end
from kaldi_mdl.cli.stand_ins import stand_in_options
from kaldi_mdl.cli.start_arguments import Start
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.flat_start import Job, model_beside, with_the_others
from kaldi_mdl.formats.gmm import encode_model, read_transitions
from kaldi_mdl.formats.outputs import ALIGNMENTS, check_outputs
from kaldi_mdl.formats.streams import scratch_file
from kaldi_mdl.gmm.start.first_model import first_model, sample_of
from kaldi_mdl.parameters.declared import option

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Arguments(Start):
    binary: bool = option(True, "Ignored, as in Kaldi: the wspecifier sets the mode")
    graphs: str = positional("<graphs-rspecifier>")
    features: str = positional("<features-rspecifier>")
    alignments_out: str = positional("<alignments-wspecifier>")


COMMAND = Command(
    "align-equal-compiled",
    "Make a flat start's first alignment with a small model that is learnt from the speech.",
    "'ark:gunzip -c exp/mono/fsts.1.gz |' scp:feats.scp ark:first.ali",
    Arguments,
    stand_in_options,
)
# The scales are those of the last annealing pass. With one Gaussian a state, wide beams are cheap.
_SEARCH = ("--acoustic-scale=0.2", "--self-loop-scale=1", "--beam=40", "--retry-beam=400")


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs((args.alignments_out.partition(":")[2], ALIGNMENTS))
    job = Job(args.graphs, args.features)
    tables = [*job, args.alignments_out]
    try:
        if not args.small_start:
            raise KaldiMdlError("--small-start is false")
        transitions = read_transitions(model_beside(job))
        model = first_model(transitions, sample_of(map(Job.read, with_the_others(job))))
    except KaldiMdlError as reason:
        log.info("Leaving this to Kaldi's equal alignment: %s", reason)
        run_to_end(find_kaldi_program(COMMAND.name), ["--print-args=false", "--", *tables])
        return
    with scratch_file() as scratch:
        scratch.write(encode_model(model))
        aligner = find_kaldi_program("gmm-align-compiled")
        run_to_end(aligner, [*_SEARCH, "--print-args=false", "--", handed(scratch), *tables])
