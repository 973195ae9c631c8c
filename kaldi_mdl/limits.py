"""Bounds on input, far above real use. They turn damage into an error, not a long wait."""

from kaldi_mdl.errors import KaldiMdlError

MAX_PHONE = 100_000
MAX_PHONES_SEEN = 10_000  # distinct ones, at one position of the statistics
MAX_PDF_CLASS = 1_000
MAX_CONTEXT_WIDTH = 63
MAX_DIMENSION = 10_000
MAX_PDF = 10_000_000
MAX_ITEMS = 100_000_000  # events, transitions: anything else that a file counts
MAX_QUESTIONS = 10_000  # for one key
MAX_QUESTION_VALUES = 5_000_000  # in all the questions of a file
MAX_ANSWERS = 50_000_000  # questions times the distinct values seen, over all keys
MAX_LINE_FILE = 8 << 20  # bytes of roots, phones, plain questions or options
MAX_PACKED_FILE = 512 << 20  # bytes of one file in a model archive, unpacked
MAX_PACKED_BYTES = 4 << 30  # of all its files
MAX_PACKED_FILES = 10_000
MAX_LINES = 300_000
MAX_DEPTH = 100_000
MAX_FOLDS = 64
MAX_FRAME_COUNT = 1e13
MAX_MAGNITUDE = 1e30


def check_range(what: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise KaldiMdlError(f"{what} is {value}; it must be from {low:,} to {high:,}")


def check_phone(phone: int, place: str = "") -> None:
    if not 1 <= phone <= MAX_PHONE:
        raise KaldiMdlError(
            f"{place}a phone id is {phone}; phone ids start at 1 and go up to {MAX_PHONE:,}"
        )
