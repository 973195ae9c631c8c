"""What all text readers share: one idea of a space, a comment and a line's end.

Kaldi treats names as bytes, so a file in a legacy code page must pass through unharmed. Its
bytes are kept as surrogates, and decoded only for display.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Callable, Container, Iterable
from typing import NamedTuple

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.source import Source
from kaldi_mdl.parameters import limits

# What word processors and web pages leave for a space. The last is Latin-1's no-break space.
_ODD_SPACES = "\xa0\u2000-\u200b\u202f\u205f\u2060\u3000\ufeff\udca0"
_ODD_SPACE = re.compile(f"[{_ODD_SPACES}]")
_ODD_SPACE_BYTES = re.compile(  # the same in UTF-8, and the mark with which DOS ends a file
    rb"\xc2\xa0|\xe2\x80[\x80-\x8b\xaf]|\xe2\x81[\x9f\xa0]|\xe3\x80\x80|\xef\xbb\xbf|[\xa0\x1a]"
)
_PLAIN_WORD = re.compile(r"[^ \t\f\v]+")
_UNDECODED = re.compile("[\udc80-\udcff]")
_LINE_END = r"\r*\n|\r"
_UNFINISHED = re.compile(rb"(?:\r{1,8}|[\xc2\xe2\xe3\xef][\x80-\xbf]?)\Z")


class Line(NamedTuple):
    """`fields` are split at plain spaces only, as Kaldi would split them."""

    source: str
    number: int
    fields: list[str]

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.number}"

    def words(self, names: Container[str] = ()) -> list[str]:
        """Split at odd spaces too, up to any comment. One of `names` is kept, whatever it holds."""
        words: list[str] = []
        for field in self.fields:
            for word in [field] if field.isdigit() or field in names else _ODD_SPACE.split(field):
                start, mark, _ = (word, "", "") if word in names else word.partition("#")
                words += [start] if start else []
                if mark:
                    return words
        return words


def read_lines(source: Source) -> list[Line]:
    """The lines that are not blank, of a small file such as roots or phones."""
    data = source.read(limits.MAX_LINE_FILE + 1)
    if b"\0" in data:
        raise KaldiMdlError(f"{source.name}: is not a text file; check the order of the arguments")
    text = data.decode(errors="surrogateescape").replace("\ufeff", "").rstrip("\x1a")
    texts = re.split(_LINE_END, text, maxsplit=limits.MAX_LINES)
    if len(data) > limits.MAX_LINE_FILE or len(texts) > limits.MAX_LINES:
        raise KaldiMdlError(
            f"{source.name}: is above the limit of {limits.MAX_LINE_FILE >> 20} MiB or "
            f"{limits.MAX_LINES:,} lines; check the order of the arguments"
        )
    lines = (Line(source.name, n, _PLAIN_WORD.findall(line)) for n, line in enumerate(texts, 1))
    return [line for line in lines if line.fields]


def plain_tokens(source: Source) -> Source:
    """The same text with plain spaces and line ends, and without comments, for a token reader."""
    in_comment = False

    def fetch(size: int) -> bytes:
        nonlocal in_comment
        piece = source.read(size)
        if (tail := _UNFINISHED.search(piece[-8:])) and len(piece) == size > len(tail[0]):
            piece, source.at = piece[: -len(tail[0])], source.at - len(tail[0])
        if not piece:
            return b""
        if b"\r" in piece:
            piece = re.sub(_LINE_END.encode(), b"\n", piece)
        if in_comment or b"#" in piece:
            piece = b"#" * in_comment + piece
            in_comment = piece.rfind(b"#") > piece.rfind(b"\n")
            piece = re.sub(rb"#[^\n]*", b" ", piece)
        if not piece.isascii() or b"\x1a" in piece:
            piece = _ODD_SPACE_BYTES.sub(b" ", piece)
        return piece

    return Source(source.name, fetch)


def guess_encoding(names: Iterable[str]) -> str | None:
    """None for names in UTF-8. Two-byte codes leave their high bytes in pairs."""
    raw = [name.encode(errors="surrogateescape") for name in names]
    text = b" ".join(raw)
    if not _UNDECODED.search(text.decode(errors="surrogateescape")):
        return None
    in_pairs = all(len(run) % 2 == 0 for run in re.findall(rb"[\x80-\xff]+", text))
    return "gbk" if in_pairs and "\ufffd" not in text.decode("gbk", "replace") else "latin-1"


def decoder(encoding: str) -> Callable[[str], str]:
    """Turns a name that was read as bytes into readable text."""
    try:
        b"a".decode(encoding, "replace")
    except (LookupError, ValueError):
        raise KaldiMdlError(
            f"there is no encoding {quoted(encoding)}; give one such as latin-1, gbk or koi8-r"
        ) from None
    return lambda name: codecs.decode(name.encode(errors="surrogateescape"), encoding, "replace")
