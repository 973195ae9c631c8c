"""Handing a call over to the program of Kaldi's that one of ours stands in front of."""

import logging
import os
import signal
import sys
import zlib
from collections.abc import Sequence
from typing import NoReturn

from kaldi_mdl.errors import KaldiMdlError

log = logging.getLogger(__name__)

_HANDED_OVER = "KALDI_MDL_HANDED_OVER"  # the call's checksum, in case a wrapper leads back to us


def hand_over(name: str, words: Sequence[str], reason: str) -> NoReturn:
    """Say why, and become Kaldi's program."""
    program, call = find_kaldi_program(name), str(zlib.crc32(ascii([name, *words]).encode()))
    if os.environ.get(_HANDED_OVER) == call:
        raise KaldiMdlError(f"{program} leads back to kaldi-mdl, not to Kaldi; take it off PATH")
    log.info("Running Kaldi's program, as %s", reason)
    sys.stderr.flush()
    for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(ignored_by_python, signal.SIG_DFL)
    os.execve(program, [name, *words], os.environ | {_HANDED_OVER: call})


def find_kaldi_program(name: str) -> str:
    """Find the first `name` on PATH after our stand-ins. bin/handover.sh does so in the shell."""
    folders = [folder or "." for folder in os.get_exec_path()]
    start = next((at for at, folder in enumerate(folders) if _has_stand_ins(folder)), 0)
    for folder in folders[start:] + folders[:start]:
        path = os.path.join(folder, name)
        if os.path.isfile(path) and os.access(path, os.X_OK) and not _has_stand_ins(folder):
            return path
    raise KaldiMdlError(
        f"Kaldi's own {name} is not on PATH; keep Kaldi's lines in path.sh, above that of kaldi-mdl"
    )


def _has_stand_ins(folder: str) -> bool:
    """Tell our folders from that of a conda environment, which has kaldi-mdl beside Kaldi."""
    return os.path.exists(f"{folder}/kaldi-mdl") and not os.path.exists(f"{folder}/gmm-copy")
