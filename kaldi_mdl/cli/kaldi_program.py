"""Handing over to the Kaldi program that one of ours stands in front of."""

import logging
import os
import signal
import sys
from typing import IO

from kaldi_mdl.errors import KaldiMdlError

log = logging.getLogger(__name__)

_HANDED_TO = "KALDI_MDL_HANDED_TO"  # set for the next program, in case it leads back to us
_SCRIPT_BYTES = 1 << 14  # our stand-ins are short, but hold two paths


def find_kaldi_program(name: str) -> str:
    """The first `name` on PATH after ours that is not a stand-in, from this install or another."""
    if earlier := os.environ.get(_HANDED_TO):
        raise KaldiMdlError(
            f"{earlier} leads back to kaldi-mdl, not to Kaldi's {name}; take it off PATH"
        )
    paths = [os.path.join(folder or ".", name) for folder in os.get_exec_path()]
    paths = [path for path in paths if os.path.isfile(path) and os.access(path, os.X_OK)]
    ours = [path for path in paths if _is_stand_in(path)]
    start = paths.index(ours[0]) if ours else 0
    for path in paths[start:] + paths[:start]:
        if path not in ours:
            return path
    raise KaldiMdlError(
        f"Kaldi's own {name} is not on PATH; keep Kaldi's lines in path.sh, above that of kaldi-mdl"
    )


def _is_stand_in(path: str) -> bool:
    try:
        with open(path, "rb") as stream:
            start = stream.read(_SCRIPT_BYTES)
    except OSError:
        return False
    return start.startswith(b"#!") and b"kaldi-mdl" in start


def handed(scratch: IO[bytes]) -> str:
    """The name by which Kaldi's program can read a scratch file."""
    scratch.seek(0)
    os.set_inheritable(scratch.fileno(), True)
    return f"/dev/fd/{scratch.fileno()}"


def run_to_end(program: str, words: list[str]) -> None:
    """Returns only if it succeeds. It is killed if we are stopped, and its failure is ours."""
    import subprocess  # most runs never get here, and start-up time counts

    sys.stderr.flush()
    try:
        status = subprocess.call(
            [program, *words], env=os.environ | {_HANDED_TO: program}, close_fds=False
        )
    except OSError as error:
        raise KaldiMdlError(f"{program}: cannot be run: {error.strerror}; rebuild Kaldi") from None
    if status < 0:  # it had no chance to say so itself
        log.error("%s: %s; check free space and limits", program, signal.strsignal(-status))
    if status:
        sys.exit(status if status > 0 else 128 - status)
