"""kaldi-mdl gmm-est"""

import contextlib
import logging
from dataclasses import dataclass

from kaldi_mdl.cli.kaldi_program import find_kaldi_program, handed, run_to_end
from kaldi_mdl.cli.option_syntax import Parser, flag_of
from kaldi_mdl.formats.gmm import encode_note, encode_occupancies, put_model, read_model_file
from kaldi_mdl.formats.gmm_accs import put_gmm_accs
from kaldi_mdl.formats.outputs import MODEL, OCCUPANCIES, check_outputs
from kaldi_mdl.formats.records import log_record
from kaldi_mdl.formats.streams import is_stream, open_output, scratch_file
from kaldi_mdl.formats.summed_accs import read_summed_accs
from kaldi_mdl.gmm.estimation import estimated, is_usual
from kaldi_mdl.gmm.sizes import MixUp
from kaldi_mdl.gmm.update import Smoothing, Update, prepare_update
from kaldi_mdl.options import Command, option, positional

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class GmmEst(Command, Smoothing):
    """Update and smooth a model's Gaussians. It also takes all the options of Kaldi's gmm-est.

    Kaldi's rule still sets the number of Gaussians under `--mix-down`,
    `--remove-low-count-gaussians=false` or partial `--update-flags`. For unusual options it runs
    Kaldi's own program, which must be on PATH.
    """

    example = '--mix-up=4000 1.mdl "gmm-sum-accs - 1.*.acc |" 2.mdl'
    is_stand_in = True

    write_occs: str = option("", "As in Kaldi: a file for the frames of each pdf")
    for_kaldi: tuple[str, ...]
    model_in: str = positional("<model-in>")
    stats_in: str = positional("<stats-in>")
    model_out: str = positional("<model-out>")

    def run(self) -> None:
        kaldi = find_kaldi_program("gmm-est")  # now, and not in the rare iteration that needs it
        options, unknown = self._kaldis_options()
        model, accs = read_model_file(self.model_in), read_summed_accs(self.stats_in)
        check_outputs((self.model_out, MODEL), (self.write_occs, OCCUPANCIES))

        update = prepare_update(model, accs, options, self, model.is_flat_start)

        del model, accs  # the update may have copies
        options = options._replace(**update.overrides)
        is_ours = not (unknown or update.record.why_not_smoothed)
        if is_ours and is_usual(update.model, update.accs, options):
            self._finish_here(update, options)
        else:
            self._finish_in_kaldi(update, kaldi)
        log_record(update.record)

    def _kaldis_options(self) -> tuple[MixUp, list[str]]:
        """From its flags alone: in KALDI_MDL_OPTS, --min-count is the tree's."""
        parser = Parser()
        for keyword, default in MixUp()._asdict().items():
            parser.add(keyword, type(default))
        given, unknown = parser.read(self.for_kaldi)
        return MixUp(**given), unknown

    def _finish_here(self, update: Update, options: MixUp) -> None:
        model = estimated(update.model, update.accs, options)
        with contextlib.ExitStack() as files:
            put_model(
                stream := files.enter_context(open_output(self.model_out)), model, options.binary
            )
            if model.note and not is_stream(self.model_out):
                stream.write(encode_note(model.note))
            stream.flush()
            if self.write_occs:
                occupancies = encode_occupancies(update.accs.pdf_frames, binary=False)
                files.enter_context(open_output(self.write_occs)).write(occupancies)
        log.info("Written model to %s", self.model_out)

    def _finish_in_kaldi(self, update: Update, kaldi: str) -> None:
        model, accs, overrides, _ = update
        flags = [
            *self.for_kaldi,
            *map(flag_of, overrides, overrides.values()),
            "--print-args=false",
        ]
        with contextlib.ExitStack() as files:

            def aside(name: str) -> str:
                """Kaldi writes in place, so its failure would leave a fragment of the old file."""
                return name if is_stream(name) else files.enter_context(open_output(name)).name

            put_model(new_model := files.enter_context(scratch_file()), model)
            put_gmm_accs(new_accs := files.enter_context(scratch_file()), accs)
            inputs = handed(new_model), handed(new_accs)
            model_out, occs_out = aside(self.model_out), aside(self.write_occs)
            run_to_end(kaldi, [*flags, f"--write-occs={occs_out}", "--", *inputs, model_out])
            if model.note and not is_stream(model_out):
                with open(model_out, "ab") as stream:
                    stream.write(encode_note(model.note))
