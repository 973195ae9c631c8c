"""kaldi-mdl align-equal-compiled"""

from dataclasses import dataclass

from kaldi_mdl.cli.command_line import KaldiCall
from kaldi_mdl.dropin.flat_start import Job, align
from kaldi_mdl.dropin.handover import hand_over
from kaldi_mdl.formats.outputs import ALIGNMENTS, check_outputs
from kaldi_mdl.gmm.schedule import small_start_option
from kaldi_mdl.options import KALDIS, Command, option, positional


@dataclass(kw_only=True)
class AlignEqualCompiled(Command):
    """Make a flat start's first alignment with a small model that is learnt from the speech.

    It needs the graphs and `0.mdl` as `steps/train_mono.sh` leaves them. Otherwise Kaldi's own
    program runs, and the log says why.
    """

    example = "'ark:gunzip -c exp/mono/fsts.1.gz |' scp:feats.scp ark:first.ali"
    is_stand_in = True

    call: KaldiCall
    small_start: bool = small_start_option()
    binary: bool = option(True, "Ignored: the wspecifier sets the mode", section=KALDIS)
    graphs: str = positional("<graphs-rspecifier>")
    features: str = positional("<features-rspecifier>")
    alignments_out: str = positional("<alignments-wspecifier>")

    def run(self) -> None:
        check_outputs((self.alignments_out.partition(":")[2], ALIGNMENTS))
        job = Job(self.graphs, self.features)
        if reason := self._why_kaldis(job):
            hand_over("align-equal-compiled", self.call.words, reason)
        align(job, self.alignments_out)

    def _why_kaldis(self, job: Job) -> str | None:
        if self.call.unknown:
            return f"ours has no option {self.call.unknown[0]}"
        return job.why_not_usable() if self.small_start else "--small-start is false"
