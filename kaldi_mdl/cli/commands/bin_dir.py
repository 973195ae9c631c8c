"""kaldi-mdl bin-dir. Every Kaldi step runs it again, so it imports next to nothing."""

import os
import shlex
import sys
import zlib

import kaldi_mdl
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.streams import open_output

STAND_INS = ("build-tree", "build-tree-two-level", "sum-tree-stats")
_USAGE = """Print a folder of executables under Kaldi's own names, bound to this install.
Usage:  export PATH="$(kaldi-mdl bin-dir --smooth):$PATH"     (the last line of path.sh)

Options:
  --smooth              : Also stand in for gmm-est and align-equal-compiled (default false)"""
_SMOOTHS = {"--smooth": True, "--smooth=true": True, "--smooth=false": False}


def main(words: list[str]) -> None:
    if {"--help", "-h"} & set(words):
        print(_USAGE, file=sys.stderr)
        return
    if unknown := [word for word in words if word not in _SMOOTHS]:
        raise KaldiMdlError(f"there is no option {quoted(unknown[0])}; the only one is --smooth")
    smooth = bool(words) and _SMOOTHS[words[-1]]
    names = (*STAND_INS, "gmm-est", "align-equal-compiled") if smooth else STAND_INS
    scripts = {name: _script(name) for name in names} | {"kaldi-mdl": _script("")}
    own_name = f"{'smooth' if smooth else 'bin'}-{zlib.crc32(scripts['kaldi-mdl']):08x}"
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    scratch = os.environ.get("TMPDIR") or "/tmp"
    homes = [  # each with whether other users can write beside it
        (os.path.join(sys.prefix, "libexec", "kaldi-mdl"), False),
        (os.path.join(cache, "kaldi-mdl"), False),
        (os.path.join(scratch, f"kaldi-mdl-{os.getuid()}"), True),
    ]
    for home, is_public in homes[sys.prefix == sys.base_prefix :]:
        folder = os.path.join(home, own_name)
        try:
            if os.path.isabs(home) and ":" not in home and (not is_public or _make_private(home)):
                _provide(folder, scripts)
                print(folder)
                return
        except (OSError, KaldiMdlError):
            continue
    raise KaldiMdlError(
        f"cannot write to {cache} or {scratch}; set XDG_CACHE_HOME to a writable folder"
    )


def _script(command: str) -> bytes:
    """The first entry of sys.path is the recipe's folder, which must not shadow any module."""
    home = os.path.dirname(os.path.dirname(os.path.abspath(kaldi_mdl.__file__)))
    program = (
        f"import sys; sys.path[:] = [p for p in sys.path if p]; home = {home!a}; "
        "sys.path[:0] = [home] * (home not in sys.path); from kaldi_mdl.cli.main import run; run()"
    )
    return os.fsencode(
        f'#!/bin/sh\nexec {shlex.join([sys.executable, "-c", program])} {command} "$@"\n'
    )


def _make_private(folder: str) -> bool:
    os.makedirs(folder, 0o700, exist_ok=True)
    status = os.lstat(folder)
    return status.st_uid == os.getuid() and not status.st_mode & 0o022


def _provide(folder: str, scripts: dict[str, bytes]) -> None:
    os.makedirs(folder, exist_ok=True)
    for name, script in scripts.items():
        path = os.path.join(folder, name)
        if os.access(path, os.X_OK):
            with open(path, "rb") as stream:
                if stream.read() == script:
                    continue
        with open_output(path) as output:
            output.write(script)
            os.fchmod(output.fileno(), 0o755)
