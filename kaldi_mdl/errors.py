"""The one exception that bad input raises."""

from collections.abc import Iterable

SAME_LANG = "use files from one lang folder"  # the cure for most mismatches


class KaldiMdlError(ValueError):
    """Bad input, or output that cannot be written. The message gives place, cause and cure."""


def some(items: Iterable[object], most: int = 10, separator: str = " ") -> str:
    """List the first few items, for a message that has to stay short."""
    words = [str(item) for item in items]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return separator.join(words[:most]) + rest


def quoted(text: str | bytes, most: int = 40) -> str:
    """Quote a piece of the user's input, shortened and with control characters escaped."""
    shown = repr(text[:most]).removeprefix("b")
    return shown + "..." if len(text) > most else shown
