"""kaldi-mdl bin-dir. Every Kaldi step may run it again, so it imports next to nothing."""

import os
import sys

import kaldi_mdl
from kaldi_mdl.cli.option_syntax import Parser, separate
from kaldi_mdl.errors import KaldiMdlError

_INSTALLED = "libexec/kaldi-mdl"  # where pyproject.toml puts bin/, under the install's prefix


def main(words: list[str]) -> None:
    """Print the folder of our programs. Without `--smooth` it has only those that build trees."""
    parser = Parser("%(prog)s bin-dir [--smooth]", main.__doc__ or "")
    parser.add("smooth", bool, "Also stand in for the programs that train the Gaussians")
    parser.add("help", bool, "Print this message")
    flags, others = separate(words)
    given, unknown = parser.read(flags + others)
    parser.refuse(unknown)
    if given.get("help"):
        parser.print_help(sys.stderr)
    else:
        print(stand_in_folder(smooth=given.get("smooth", False)))


def stand_in_folder(smooth: bool) -> str:
    """Find the stand-ins that belong to the running command, as an absolute path."""
    of_command = os.path.dirname(os.path.realpath(sys.argv[0]))
    for folder in (
        of_command,  # bin/kaldi-mdl of a checkout
        f"{of_command}/../{_INSTALLED}",  # the command that pip made
        f"{sys.prefix}/{_INSTALLED}",  # python -m kaldi_mdl
        f"{kaldi_mdl.__path__[0]}/../bin",  # a checkout that is not installed
    ):
        if os.path.isfile(f"{folder}/smooth/gmm-est"):
            return os.path.realpath(f"{folder}/smooth" if smooth else folder)
    raise KaldiMdlError(f"{sys.prefix}/{_INSTALLED}: is missing; install kaldi_mdl again with pip")
