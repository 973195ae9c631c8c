"""kaldi-mdl align-equal-compiled"""

import logging
from dataclasses import dataclass

from kaldi_mdl.cli.kaldi_program import find_kaldi_program, handed, run_to_end
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.flat_start import Job, model_beside, with_the_others
from kaldi_mdl.formats.gmm import encode_model
from kaldi_mdl.formats.outputs import ALIGNMENTS, check_outputs
from kaldi_mdl.formats.streams import scratch_file
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.gmm.small import Start
from kaldi_mdl.gmm.start.first_model import first_model, sample_of
from kaldi_mdl.options import Command, option, positional

log = logging.getLogger(__name__)

# The scales are those of the last annealing pass. With one Gaussian a state, wide beams are cheap.
_SEARCH = ("--acoustic-scale=0.2", "--self-loop-scale=1", "--beam=40", "--retry-beam=400")


@dataclass(kw_only=True)
class AlignEqualCompiled(Command, Start):
    """Make a flat start's first alignment with a small model that is learnt from the speech.

    It needs the graphs and `0.mdl` as `steps/train_mono.sh` leaves them, and some recordings of
    under five minutes. Otherwise Kaldi's own program runs, and the log says why.
    """

    example = "'ark:gunzip -c exp/mono/fsts.1.gz |' scp:feats.scp ark:first.ali"
    is_stand_in = True

    binary: bool = option(True, "Ignored, as in Kaldi: the wspecifier sets the mode")
    graphs: str = positional("<graphs-rspecifier>")
    features: str = positional("<features-rspecifier>")
    alignments_out: str = positional("<alignments-wspecifier>")

    def run(self) -> None:
        check_outputs((self.alignments_out.partition(":")[2], ALIGNMENTS))
        job = Job(self.graphs, self.features)
        tables = [*job, self.alignments_out]
        try:
            if not self.small_start:
                raise KaldiMdlError("--small-start is false")
            transitions = read_transitions(model_beside(job))
            model = first_model(transitions, sample_of(map(Job.read, with_the_others(job))))
        except KaldiMdlError as reason:
            log.info("Leaving this to Kaldi's equal alignment: %s", reason)
            kaldi = find_kaldi_program("align-equal-compiled")
            run_to_end(kaldi, ["--print-args=false", "--", *tables])
            return
        with scratch_file() as scratch:
            scratch.write(encode_model(model))
            aligner = find_kaldi_program("gmm-align-compiled")
            run_to_end(aligner, [*_SEARCH, "--print-args=false", "--", handed(scratch), *tables])
