"""kaldi-mdl gmm-est"""

import contextlib
import itertools
import logging
import os
import shutil
import tempfile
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
from kaldi_mdl.formats.streams import display_name, open_input, split_offset
from kaldi_mdl.model.declared import option
from kaldi_mdl.smoothing.accumulators import smooth_accs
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
_OURS = {one.name for one in (*options_in(Smoothing), PREFER_COMMAND_LINE)}


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    strength = _strength(args)
    if set(args.update_flags) - set("mvwta"):
        raise KaldiMdlError(
            f"--update-flags is {quoted(args.update_flags)}; it takes letters from mvwt, or a"
        )
    kaldi = find_kaldi_program(COMMAND.name)
    passed_on = [
        word
        for word in itertools.takewhile(lambda word: word != "--", words)
        if word.startswith("--") and option_name(word) not in _OURS
    ]
    passed_on += [f"--update-flags={args.update_flags}", "--print-args=false", "--"]
    if args.smoothing_frames == 0:
        log.info("Not smoothing: --smoothing-frames is 0")
        become(kaldi, [*passed_on, args.model_in, args.stats_in, args.model_out])

    with _readable_twice(args.model_in) as model_copy, _scratch_file() as smoothed:
        outline = read_model_outline(model_copy, display_name(args.model_in))
        accs = read_gmm_accs(args.stats_in)
        outline.check_accs(accs)
        smooth_accs(accs, strength)
        with _scratch_errors():
            put_gmm_accs(smoothed, accs)
        become(kaldi, [*passed_on, model_copy, _inheritable_name(smoothed), args.model_out])


def _strength(args: Arguments) -> Strength:
    """Kaldi measures variances about the old means if those stay, so their sums must not move."""
    means, variances = (bool({letter, "a"} & set(args.update_flags)) for letter in "mv")
    full = Strength.of(args.smoothing_frames, args.smoothing_directions)
    return Strength(full.mean_frames * means, full.variance_frames * variances, full.directions)


@contextlib.contextmanager
def _readable_twice(name: str) -> Iterator[str]:
    if os.path.isfile(split_offset(name)[0]) and not name.startswith("/dev/"):
        yield name
        return
    with _scratch_file() as copy:
        with open_input(name) as stream, _scratch_errors():
            shutil.copyfileobj(stream, copy)
        yield _inheritable_name(copy)


def _scratch_file() -> IO[bytes]:
    """It has no name on disk, so nothing is left behind however the run ends."""
    with _scratch_errors():
        return tempfile.TemporaryFile()


@contextlib.contextmanager
def _scratch_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise KaldiMdlError(
            f"{tempfile.tempdir}: cannot hold a scratch file: {error.strerror}; "
            "set TMPDIR to a folder with free space"
        ) from None


def _inheritable_name(scratch: IO[bytes]) -> str:
    with _scratch_errors():
        scratch.seek(0)
    os.set_inheritable(scratch.fileno(), True)
    return f"/dev/fd/{scratch.fileno()}"
