"""kaldi-mdl gmm-est"""

import contextlib
import logging
from dataclasses import dataclass

from kaldi_mdl.cli.command import PREFER_COMMAND_LINE, Command, options_in, positional
from kaldi_mdl.cli.kaldi_program import find_kaldi_program, handed, run_to_end
from kaldi_mdl.cli.option_syntax import Option, OptionReader, option_name, shown
from kaldi_mdl.cli.smoothing_arguments import Smoothing
from kaldi_mdl.cli.stand_ins import stand_in_options
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.flat_model import encode_note, put_flat_model, read_flat_model
from kaldi_mdl.formats.gmm_accs import put_gmm_accs, read_gmm_accs
from kaldi_mdl.formats.outputs import MODEL, OCCUPANCIES, check_outputs
from kaldi_mdl.formats.streams import display_name, is_stream, open_output, scratch_file
from kaldi_mdl.gmm.prior import Strength
from kaldi_mdl.gmm.sizes import MixUp
from kaldi_mdl.gmm.update import prepare_update
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.parameters.declared import option

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Arguments(Smoothing):
    update_flags: str = option("mvwt", "As in Kaldi; only what is updated is smoothed")
    write_occs: str = option("", "As in Kaldi: a file for the frames of each pdf")
    model_in: str = positional("<model-in>")
    stats_in: str = positional("<stats-in>")
    model_out: str = positional("<model-out>")


COMMAND = Command(
    "gmm-est",
    "Smooth GMM accumulators, and hand them to Kaldi's gmm-est, which takes all other options.",
    '--mix-up=4000 1.mdl "gmm-sum-accs - 1.*.acc |" 2.mdl',
    Arguments,
    stand_in_options,
    passes_on_unknown=True,
)
_OURS = {
    "config",
    "write-occs",
    *(one.name for one in (*options_in(Smoothing), PREFER_COMMAND_LINE)),
}


def main(words: list[str]) -> None:
    args, flags = COMMAND.parse_with_flags(words)
    strength = _strength(args)
    if set(args.update_flags) - set("mvwta"):
        raise KaldiMdlError(
            f"--update-flags is {quoted(args.update_flags)}; it takes letters from mvwt, or a"
        )
    kaldi, mix_up = find_kaldi_program(COMMAND.name), _mix_up(flags)
    passed_on = [flag for flag in flags if option_name(flag) not in _OURS]
    passed_on += [f"--update-flags={args.update_flags}", "--print-args=false"]
    model = read_flat_model(args.model_in, display_name(args.model_in))
    accs = read_gmm_accs(args.stats_in, display_name(args.stats_in))
    model.check_accs(accs)
    check_outputs((args.model_out, MODEL), (args.write_occs, OCCUPANCIES))

    note = None
    if args.smoothing_frames == 0:
        log.info("Not smoothing: --smoothing-frames is 0")
    else:
        may_choose, starts_small = _may_choose(args, mix_up, accs), model.is_flat_start
        model, accs, overrides = prepare_update(
            model, accs, strength, mix_up, may_choose, starts_small and args.small_start
        )
        note = model.note
        passed_on += [f"--{name.replace('_', '-')}={shown(overrides[name])}" for name in overrides]

    with contextlib.ExitStack() as files:

        def aside(name: str) -> str:
            """Kaldi writes in place, so its failure would leave a fragment of the old file."""
            return name if is_stream(name) else files.enter_context(open_output(name)).name

        put_flat_model(new_model := files.enter_context(scratch_file()), model)
        put_gmm_accs(new_accs := files.enter_context(scratch_file()), accs)
        inputs = handed(new_model), handed(new_accs)
        del model, accs  # Kaldi needs the memory
        model_out, occs_out = aside(args.model_out), aside(args.write_occs)
        run_to_end(kaldi, [*passed_on, f"--write-occs={occs_out}", "--", *inputs, model_out])
        if note and not is_stream(model_out):
            with open(model_out, "ab") as stream:
                stream.write(encode_note(note))


def _mix_up(flags: list[str]) -> MixUp:
    """From the flags alone: in KALDI_MDL_OPTS, --min-count is the tree's."""
    options = [
        Option(name.replace("_", "-"), type(default), default, "")
        for name, default in MixUp()._asdict().items()
    ]
    given = OptionReader(options).from_flags(flags, None)
    return MixUp(**{name.replace("-", "_"): value for name, value in given.items()})


def _may_choose(args: Arguments, mix_up: MixUp, accs: GmmAccs) -> bool:
    updates_all = "a" in args.update_flags or set("mvw") <= set(args.update_flags)
    if args.choose_gaussians and mix_up.mix_up > 0 and not (updates_all and accs.squares.size):
        log.info("Mixing up as Kaldi does, since weights, means or variances are not updated")
        return False
    return args.choose_gaussians


def _strength(args: Arguments) -> Strength:
    """Kaldi measures variances about the old means if those stay, so their sums must not move."""
    means, variances = (bool({letter, "a"} & set(args.update_flags)) for letter in "mv")
    full = Strength.of(args.smoothing_frames, args.smoothing_directions)
    return full._replace(
        mean_frames=full.mean_frames * means, variance_frames=full.variance_frames * variances
    )
