"""kaldi-mdl gmm-est"""

import contextlib
import logging
import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

from kaldi_mdl.cli.command import PREFER_COMMAND_LINE, Command, options_in, positional
from kaldi_mdl.cli.kaldi_program import become, find_kaldi_program
from kaldi_mdl.cli.option_syntax import option_name
from kaldi_mdl.cli.smoothing_arguments import Smoothing
from kaldi_mdl.cli.stand_ins import stand_in_options
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.gmm import read_model_outline
from kaldi_mdl.formats.gmm_accs import put_gmm_accs, read_gmm_accs
from kaldi_mdl.formats.streams import display_name, open_input, scratch_file, split_offset
from kaldi_mdl.model.declared import option
from kaldi_mdl.smoothing.accumulators import smooth_accs, why_not_plain_sums
from kaldi_mdl.smoothing.prior import Strength

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Arguments(Smoothing):
    update_flags: str = option("mvwt", "As in Kaldi; only what is updated is smoothed")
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
_OURS = {"config", *(one.name for one in (*options_in(Smoothing), PREFER_COMMAND_LINE))}


def main(words: list[str]) -> None:
    args, flags = COMMAND.parse_with_flags(words)
    strength = _strength(args)
    if set(args.update_flags) - set("mvwta"):
        raise KaldiMdlError(
            f"--update-flags is {quoted(args.update_flags)}; it takes letters from mvwt, or a"
        )
    kaldi = find_kaldi_program(COMMAND.name)
    passed_on = [flag for flag in flags if option_name(flag) not in _OURS]
    passed_on += [f"--update-flags={args.update_flags}", "--print-args=false", "--"]
    if args.smoothing_frames == 0:
        log.info("Not smoothing: --smoothing-frames is 0")
        become(kaldi, [*passed_on, args.model_in, args.stats_in, args.model_out])

    with contextlib.ExitStack() as scratch:
        model = scratch.enter_context(_readable_twice(args.model_in))
        outline = read_model_outline(model, display_name(args.model_in))
        stats = scratch.enter_context(_readable_twice(args.stats_in))
        accs = read_gmm_accs(stats, display_name(args.stats_in))
        outline.check_accs(accs)
        if reason := why_not_plain_sums(accs):
            log.info("Not smoothing, as these are not plain sums over frames: %s", reason)
        else:
            smooth_accs(accs, strength)
            smoothed = scratch.enter_context(scratch_file())
            put_gmm_accs(smoothed, accs)
            stats = _inheritable_name(smoothed)
        become(kaldi, [*passed_on, model, stats, args.model_out])


def _strength(args: Arguments) -> Strength:
    """Kaldi measures variances about the old means if those stay, so their sums must not move."""
    means, variances = (bool({letter, "a"} & set(args.update_flags)) for letter in "mv")
    full = Strength.of(args.smoothing_frames, args.smoothing_directions, args.smoothing_guards)
    return full._replace(
        mean_frames=full.mean_frames * means, variance_frames=full.variance_frames * variances
    )


@contextlib.contextmanager
def _readable_twice(name: str) -> Iterator[str]:
    if os.path.isfile(split_offset(name)[0]) and not name.startswith("/dev/"):
        yield name
        return
    with scratch_file() as copy:
        with open_input(name) as stream:
            shutil.copyfileobj(stream, copy)
        yield _inheritable_name(copy)


def _inheritable_name(scratch: IO[bytes]) -> str:
    scratch.seek(0)
    os.set_inheritable(scratch.fileno(), True)
    return f"/dev/fd/{scratch.fileno()}"
