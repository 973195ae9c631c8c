"""Bounds on input, far above real use. They turn damage into an error, not a long wait."""

from kaldi_mdl.errors import KaldiMdlError

MAX_PHONE = 100_000
MAX_PDF_CLASS = 1_000
MAX_CONTEXT_WIDTH = 63
MAX_DIMENSION = 10_000
MAX_PDF = 10_000_000
MAX_ITEMS = 100_000_000  # events, transitions: anything else that a file counts
MAX_QUESTIONS = 100_000
MAX_DEPTH = 100_000
MAX_FOLDS = 64
MAX_FRAMES = 1e13
MAX_MAGNITUDE = 1e30


def check_range(what: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise KaldiMdlError(f"{what} is {value}; it must be from {low:,} to {high:,}")
