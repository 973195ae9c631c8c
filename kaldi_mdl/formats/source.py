"""Buffered input, which may be gzipped."""

import contextlib
import zlib
from collections.abc import Callable, Iterator

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.streams import FileName, display_name, open_input

CHUNK = 1 << 18  # bytes fetched at a time; few calls, and still within the cache
_LARGEST_FETCH = 1 << 22  # a damaged header may ask for far more than the file has
_GZIP = b"\x1f\x8b"


class Source:
    """The unread bytes are `data[at:]`, followed by whatever `fill` can still fetch."""

    def __init__(self, name: str, fetch: Callable[[int], bytes], chunk: int = 0) -> None:
        self._chunk = chunk or CHUNK
        self.name = name
        self.data = b""
        self.at = 0
        self.counts_lines = False
        self._fetch = fetch
        self._bytes_before = self._lines_before = 0

    def fill(self, size: int) -> int:
        """Try to have `size` unread bytes at hand, and say how many there are."""
        have = len(self.data) - self.at
        if have >= size:
            return have
        pieces = [self.data[self.at :]]
        while have < size and (piece := self._fetch(self._chunk)):
            pieces.append(piece)
            have += len(piece)
        if len(pieces) > 1:
            self._bytes_before += self.at
            if self.counts_lines:
                self._lines_before += self.data.count(b"\n", 0, self.at)
            self.data, self.at = b"".join(pieces), 0
        return have

    def peek(self, size: int) -> bytes:
        self.fill(size)
        return self.data[self.at : self.at + size]

    def read(self, size: int) -> bytes:
        if size > self._chunk and self.at + size > len(self.data) and not self.counts_lines:
            return self._read_past_buffer(size)
        piece = self.peek(max(size, 0))
        self.at += len(piece)
        return piece

    def _read_past_buffer(self, size: int) -> bytes:
        """Read a large block, without the copies that passing through `data` would make."""
        pieces = [self.data[self.at :]] if self.at < len(self.data) else []
        missing = size - (len(self.data) - self.at)
        while missing > 0 and (piece := self._fetch(min(missing, _LARGEST_FETCH))):
            pieces.append(piece)
            missing -= len(piece)
        block = b"".join(pieces)
        self._bytes_before += self.at
        self.data, self.at = block, min(size, len(block))  # a fetch may give more than was asked
        return block[:size]

    def read_through(self, mark: bytes, most: int) -> bytes | None:
        """Read the bytes before the next `mark`, and skip it; None if there is none in reach."""
        while (end := self.data.find(mark, self.at)) < 0:
            have = len(self.data) - self.at
            if have > most or self.fill(2 * have + 1) == have:
                return None
        return self.read(end + 1 - self.at)[:-1]

    def place(self) -> str:
        if self.counts_lines:
            lines = self._lines_before + self.data.count(b"\n", 0, self.at)
            return f"{self.name}, line {lines + 1}"
        return f"{self.name}, byte {self._bytes_before + self.at}"


@contextlib.contextmanager
def open_source(name: FileName, chunk: int = 0) -> Iterator[Source]:
    with open_input(name) as stream:
        source = Source(display_name(name), stream.read, chunk)
        if zipped := source.peek(2) == _GZIP:
            source = Source(source.name, _gunzipped(source))
        yield source
        while zipped and source.read(CHUNK):  # gzip's checksum comes last
            pass


def _gunzipped(packed: Source) -> Callable[[int], bytes]:
    import gzip

    stream = gzip.GzipFile(fileobj=packed, mode="rb")  # type: ignore[call-overload]

    def fetch(size: int) -> bytes:
        try:
            return bytes(stream.read(size))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise KaldiMdlError(
                f"{packed.name}: the gzip data is damaged or truncated ({error}); make it again"
            ) from None

    return fetch
