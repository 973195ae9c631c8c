"""kaldi-mdl bin-dir. Every Kaldi step runs it again, so it imports next to nothing."""

import os
import shlex
import sys
import zlib

import kaldi_mdl
from kaldi_mdl.cli.option_syntax import Parser, separate
from kaldi_mdl.errors import KaldiMdlError

_FOR_THE_TREE = ("acc-tree-stats", "sum-tree-stats", "build-tree", "build-tree-two-level")
_FOR_THE_GAUSSIANS = ("gmm-est", "gmm-acc-stats-ali", "align-equal-compiled")
# Kaldi finishes some 40,000 frames before Python has started. Their alignments take about 25 kB
# gzipped, or else 200 kB.
_SMALL_JOBS_TO_KALDI = r"""for word; do alignments=$last last=$word; done
file=${alignments%|} && file=${file% } && file=${file##*[ :]}
case $file in /*) ;; *) file=./$file ;; esac
case $file in *.gz) most=25k ;; *) most=200k ;; esac
if [ -f "$file" ] && [ -n "$(find -L "$file" -size -$most)" ] && [ -z "$KALDI_MDL_HANDED_TO" ]; then
  rest=$PATH:
  while [ -n "$rest" ]; do
    program=${rest%%:*}/gmm-acc-stats-ali rest=${rest#*:}
    case $program in */kaldi-mdl/smooth-*) continue ;; esac
    [ ! -x "$program" ] || KALDI_MDL_HANDED_TO=$program exec "$program" "$@"
  done
fi
"""


def main(words: list[str]) -> None:
    """Print the folder of our programs. Without `--smooth` it has only those that build trees."""
    parser = Parser(
        'export PATH="$(%(prog)s bin-dir --smooth):$PATH"     (the last line of path.sh)',
        "Print a folder of executables under Kaldi's own names, bound to this install.",
    )
    parser.add("smooth", bool, f"Also stand in for {', '.join(_FOR_THE_GAUSSIANS)}")
    parser.add("help", bool, "Print this message")
    flags, others = separate(words)
    given, unknown = parser.read(flags + others)
    parser.refuse(unknown)
    if given.get("help"):
        parser.print_help(sys.stderr)
    else:
        print(_folder(smooth=given.get("smooth", False)))


def _folder(smooth: bool) -> str:
    names = _FOR_THE_TREE + _FOR_THE_GAUSSIANS * smooth
    scripts = {name: _script(name) for name in names} | {"kaldi-mdl": _script("")}
    if smooth:
        scripts["build-tree"] = _script("build-tree ${1+--smoothed}")
    own_name = f"{'smooth' if smooth else 'bin'}-{zlib.crc32(b''.join(scripts.values())):08x}"
    # A job inherits its recipe's PATH, which spares it the slow import.
    known = (one for one in os.get_exec_path() if one.endswith(f"/kaldi-mdl/{own_name}"))
    if not (folder := next(known, "")):
        import platformdirs

        folder = os.path.join(platformdirs.user_cache_dir("kaldi-mdl"), own_name)
    cure = "set XDG_CACHE_HOME to the full path of a folder that you can write in"
    if ":" in folder or not os.path.isabs(folder):
        raise KaldiMdlError(f"{folder}: cannot stand on PATH; {cure}")
    try:
        _provide(folder, scripts)
    except (OSError, KaldiMdlError):
        raise KaldiMdlError(f"{folder}: cannot be written; {cure}") from None
    return folder


def _script(command: str) -> bytes:
    """The first entry of sys.path is the recipe's folder, which must not shadow any module."""
    home = os.path.dirname(os.path.dirname(os.path.abspath(kaldi_mdl.__file__)))
    program = (
        f"import sys; sys.path[:] = [p for p in sys.path if p]; home = {home!a}; "
        "sys.path[:0] = [home] * (home not in sys.path); from kaldi_mdl.cli.main import run; run()"
    )
    start = shlex.join([sys.executable, "-c", program])
    shortcut = _SMALL_JOBS_TO_KALDI * (command == "gmm-acc-stats-ali")
    return os.fsencode(f'#!/bin/sh\n{shortcut}exec {start} {command} "$@"\n')


def _provide(folder: str, scripts: dict[str, bytes]) -> None:
    os.makedirs(folder, exist_ok=True)
    for name, script in scripts.items():
        path = os.path.join(folder, name)
        if os.access(path, os.X_OK):
            with open(path, "rb") as stream:
                if stream.read() == script:
                    continue
        from kaldi_mdl.formats.streams import open_output

        with open_output(path) as output:
            output.write(script)
            os.fchmod(output.fileno(), 0o755)
