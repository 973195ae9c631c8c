"""kaldi-mdl gmm-est"""

import contextlib
import logging
import os
from dataclasses import dataclass

from kaldi_mdl.cli.command_line import KaldiCall
from kaldi_mdl.dropin.handover import hand_over
from kaldi_mdl.dropin.summed_accs import read_summed_accs
from kaldi_mdl.formats.gmm import encode_occupancies, put_model, read_model_file
from kaldi_mdl.formats.outputs import MODEL, OCCUPANCIES, check_outputs
from kaldi_mdl.formats.records import log_record
from kaldi_mdl.formats.streams import is_stream, open_output
from kaldi_mdl.gmm.schedule import UpdateOptions, plan_update
from kaldi_mdl.gmm.update import update_model
from kaldi_mdl.model.records import UpdateRecord
from kaldi_mdl.options import KALDIS, Command, binary_option, group, option, positional

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class GmmEst(Command):
    """Re-estimate a model's Gaussians by MAP, and choose how many each pdf gets.

    A call with any other option of Kaldi's, such as `--mix-down` or an `--update-flags` that leaves
    something out, goes to Kaldi's own program.
    """

    example = '--mix-up=4000 1.mdl "gmm-sum-accs - 1.*.acc |" 2.mdl'
    is_stand_in = True

    call: KaldiCall
    options: UpdateOptions = group(UpdateOptions)
    update_flags: str = option("mvwt", "Means, variances, weights, transitions", section=KALDIS)
    write_occs: str = option("", "A file for the frames of each pdf", section=KALDIS)
    binary: bool = binary_option(KALDIS)
    model_in: str = positional("<model-in>")
    stats_in: str = positional("<stats-in>")
    model_out: str = positional("<model-out>")

    def run(self) -> None:
        check_outputs((self.model_out, MODEL), (self.write_occs, OCCUPANCIES))
        if reason := self._why_kaldis():
            log_record(UpdateRecord(why_not_smoothed=reason))
            hand_over("gmm-est", self.call.words, reason)
        model, accs = read_model_file(self.model_in), read_summed_accs(self.stats_in)

        # Later stages can have a flat model too, as 1.mdl, but they have good alignments.
        is_flat_start = model.is_flat and os.path.basename(self.model_in) == "0.mdl"
        plan = plan_update(model, self.options, is_flat_start)
        model = update_model(model, accs, plan)

        with contextlib.ExitStack() as files:
            stream = files.enter_context(open_output(self.model_out))
            put_model(stream, model, self.binary, with_note=not is_stream(self.model_out))
            stream.flush()
            if self.write_occs:
                occupancies = encode_occupancies(accs.pdf_frames, binary=False)
                files.enter_context(open_output(self.write_occs)).write(occupancies)
        chosen = model.num_gaussians if plan.chooses_sizes else None
        log_record(UpdateRecord(accs.why_not_plain_sums, chosen))
        log.info("Written model to %s", self.model_out)

    def _why_kaldis(self) -> str | None:
        if self.call.unknown:
            return f"ours has no option {self.call.unknown[0]}"
        if self.update_flags != "a" and set(self.update_flags) != set("mvwt"):
            return f"--update-flags={self.update_flags} does not update everything"
        return None if self.options.smoothing_frames else "--smoothing-frames is 0"
