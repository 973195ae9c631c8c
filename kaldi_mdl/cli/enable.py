"""kaldi-mdl enable"""

import os
import re
import shlex
from dataclasses import dataclass
from pathlib import Path

from kaldi_mdl.cli.bin_dir import stand_in_folder
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.options import Command, option, positional

# It matches the line that this command writes, and the one that runs bin-dir.
_OUR_LINE = re.compile(
    r'^([ \t]*)(kaldi_mdl=.*:\$PATH"|export PATH="\$\(\S*kaldi-mdl bin-dir[ \w=-]*\):\$PATH")'
    r"[ \t\r]*$",
    re.M,
)
_GONE = "its programs are gone, so install it again and rerun kaldi-mdl enable"


@dataclass(kw_only=True)
class Enable(Command):
    """Add the line that makes a recipe use our programs to the end of its `path.sh`.

    The line names their folder, and stops the recipe if they are gone. It takes the place of any
    earlier line of ours. Give `-` as the file to print it instead.
    """

    example = "path.sh"
    echoes = False

    smooth: bool = option(True, "Train the Gaussians too, and not only the tree")
    path_sh: str = positional("<path.sh>")

    def run(self) -> None:
        line, path = path_line(stand_in_folder(self.smooth)), Path(self.path_sh)
        if self.path_sh == "-":
            print(line)
            return
        if not path.is_file():
            raise KaldiMdlError(f"{path}: is no file; give the path.sh in your recipe's folder")
        if "\0" in (text := os.fsdecode(path.read_bytes())):
            raise KaldiMdlError(f"{path}: is no shell script in UTF-8; give your recipe's path.sh")
        write_files((path, os.fsencode(_ending_with(line, text))))
        print(f"{path.resolve()} now has this line:\n{line}")


def path_line(folder: str) -> str:
    """Make the line for path.sh. Unlike `exit`, ${name:?} stops a script but spares a terminal."""
    if re.search("[:\n]", folder):
        raise KaldiMdlError(f"{folder}: cannot stand on PATH; install in a path without a colon")
    return (
        f'kaldi_mdl={shlex.quote(folder)}; [ -x "$kaldi_mdl/build-tree" ] || kaldi_mdl=; '
        f'export PATH="${{kaldi_mdl:?{_GONE}}}:$PATH"'
    )


def _ending_with(line: str, text: str) -> str:
    """Put the line after all that may change PATH. An earlier one may be a block's only command."""
    text = _OUR_LINE.sub(lambda found: found[1] + line, text)
    _, is_there, after = f"\n{text}".rpartition(f"\n{line}")
    if is_there and not re.search(r"^(?!\s*(#|export KALDI_MDL_OPTS=|$))", after, re.M):
        return text
    return text + "\n" * (text[-1:] not in "\n") + f"{line}\n"
