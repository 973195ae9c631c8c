"""A line of progress on a terminal, and nothing in a log."""

import contextlib
import sys
from collections.abc import Callable, Iterator

_CLEAR_LINE = "\r\x1b[K"


@contextlib.contextmanager
def terminal_progress() -> Iterator[Callable[[int, int, str], None]]:
    """Gives a function of (done, total, what comes next)."""

    def show(text: str) -> None:
        if sys.stderr and sys.stderr.isatty():
            print(_CLEAR_LINE + text, end="", file=sys.stderr, flush=True)

    try:
        yield lambda done, total, what: show(f"[{done + 1}/{total}] building {what}")
    finally:
        show("")
