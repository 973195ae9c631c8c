"""The log and other messages. Losing their reader must not cost the command its real output."""

import logging
import os
import sys
from typing import TextIO


def say(text: str, stream: TextIO | None) -> None:
    """Print a line if anyone is there to read it."""
    if stream is None:
        return
    try:
        print(text, file=stream, flush=True)
    except OSError:
        discard(stream)


def discard(stream: TextIO) -> None:
    """Send what is buffered, and all that follows, nowhere."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, stream.fileno())
    os.close(nowhere)


class _KaldiLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = "LOG" if record.levelno == logging.INFO else record.levelname
        say(f"{level} ({self.name}) {record.getMessage()}", sys.stderr)


def start_log(command: str, verbose: int) -> None:
    logger, handler = logging.getLogger("kaldi_mdl"), _KaldiLog()
    handler.name = command
    logger.handlers = [handler]
    logger.setLevel(logging.WARNING if verbose < 0 else logging.INFO)
