"""What all text readers share: one idea of an encoding, a space, a comment and a line's end.

Kaldi treats names as bytes, so a file in a legacy code page must pass through unharmed. Its
bytes are kept as surrogates, and decoded only for display.
"""

import io
import re
import unicodedata
from collections.abc import Container, Iterator
from typing import NamedTuple

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.source import CHUNK, Source


class Line(NamedTuple):
    source: str
    number: int
    fields: list[str]

    @property
    def place(self) -> str:
        return f"{self.source}, line {self.number}"

    def words(self, names: Container[str] = ()) -> list[str]:
        """List the fields before any comment. One of `names` is kept, though it may hold a #."""
        for at, field in enumerate(self.fields):
            if "#" in field and field not in names:
                return [*self.fields[:at], *filter(None, [field.partition("#")[0]])]
        return self.fields


def decoded(source: Source) -> Iterator[str]:
    """Decode in pieces, with plain line ends. It is UTF-8, unless a byte-order mark says UTF-16."""
    import webencodings  # most runs read only binary files

    pieces = iter(lambda: source.read(CHUNK), b"")
    newlines = io.IncrementalNewlineDecoder(None, translate=True)
    try:
        yield from map(
            newlines.decode, webencodings.iter_decode(pieces, "utf-8", "surrogateescape")[0]
        )
    except UnicodeError:
        raise KaldiMdlError(f"{source.name}: is damaged UTF-16 text; save it as UTF-8") from None
    yield newlines.decode("", final=True)


def read_text(source: Source, most: int) -> str:
    """Read a whole file of at most so many bytes."""
    if source.fill(most + 1) > most:
        raise KaldiMdlError(
            f"{source.name}: is above the limit of {most >> 20} MiB; "
            "check the order of the arguments"
        )
    if "\0" in (text := "".join(decoded(source))):
        raise KaldiMdlError(
            f"{source.name}: is not text in UTF-8; save it so, or check the order of the arguments"
        )
    return text


def read_lines(source: Source) -> list[Line]:
    """Read the lines that are not blank, of a small file such as roots or phones."""
    texts = read_text(source, limits.MAX_LINE_FILE).split("\n", limits.MAX_LINES)
    limits.check_range(f"{source.name}: the number of lines", len(texts), 0, limits.MAX_LINES)
    lines = (Line(source.name, number, _fields(line)) for number, line in enumerate(texts, 1))
    return [line for line in lines if line.fields]


def _fields(line: str) -> list[str]:
    """Split at spaces. In a legacy code page, a name may happen to spell a no-break space."""
    return re.findall(r"\S+", line, re.ASCII if re.search("[\udc80-\udcff]", line) else 0)


def plain_tokens(source: Source) -> Source:
    """Give the same text in UTF-8, with plain spaces and without comments, for a token reader."""

    def pieces() -> Iterator[bytes]:
        in_comment = False
        for piece in decoded(source):
            if in_comment or "#" in piece:
                piece = "#" * in_comment + piece
                in_comment = piece.rfind("#") > piece.rfind("\n")
                piece = re.sub(r"#[^\n]*", " ", piece)
            yield unicodedata.normalize("NFKC", piece).encode(errors="surrogateescape")

    plain = filter(None, pieces())
    return Source(source.name, lambda _: next(plain, b""))
