"""kaldi-mdl gmm-est"""

import contextlib
from dataclasses import dataclass

from kaldi_mdl.cli.kaldi_program import find_kaldi_program, handed, run_to_end
from kaldi_mdl.cli.option_syntax import Parser, flag_of
from kaldi_mdl.formats.gmm import encode_note, put_model, read_model
from kaldi_mdl.formats.gmm_accs import put_gmm_accs, read_gmm_accs
from kaldi_mdl.formats.outputs import MODEL, OCCUPANCIES, check_outputs
from kaldi_mdl.formats.records import log_record
from kaldi_mdl.formats.streams import is_stream, open_output, scratch_file
from kaldi_mdl.gmm.sizes import MixUp
from kaldi_mdl.gmm.update import Smoothing, prepare_update
from kaldi_mdl.options import Command, option, positional


@dataclass(kw_only=True)
class GmmEst(Command, Smoothing):
    """Smooth GMM accumulators, and hand them to Kaldi's gmm-est, which takes all other options."""

    example = '--mix-up=4000 1.mdl "gmm-sum-accs - 1.*.acc |" 2.mdl'
    is_stand_in = True

    write_occs: str = option("", "As in Kaldi: a file for the frames of each pdf")
    for_kaldi: tuple[str, ...]
    model_in: str = positional("<model-in>")
    stats_in: str = positional("<stats-in>")
    model_out: str = positional("<model-out>")

    def run(self) -> None:
        kaldi = find_kaldi_program("gmm-est")
        model, accs = read_model(self.model_in), read_gmm_accs(self.stats_in)
        check_outputs((self.model_out, MODEL), (self.write_occs, OCCUPANCIES))

        model, accs, overrides, record = prepare_update(
            model, accs, self._mix_up(), self, model.is_flat_start
        )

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
            inputs, note = (handed(new_model), handed(new_accs)), model.note
            del model, accs  # Kaldi needs the memory
            model_out, occs_out = aside(self.model_out), aside(self.write_occs)
            run_to_end(kaldi, [*flags, f"--write-occs={occs_out}", "--", *inputs, model_out])
            if note and not is_stream(model_out):
                with open(model_out, "ab") as stream:
                    stream.write(encode_note(note))
        log_record(record)

    def _mix_up(self) -> MixUp:
        """From Kaldi's flags alone: in KALDI_MDL_OPTS, --min-count is the tree's."""
        parser = Parser()
        for keyword, default in MixUp()._asdict().items():
            parser.add(keyword, type(default))
        return MixUp(**parser.read(self.for_kaldi)[0])
