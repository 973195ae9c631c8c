"""Finding each utterance's alignment in an archive, as Kaldi's random-access reader does."""

import re
import zlib
from collections.abc import Iterator

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats import archives
from kaldi_mdl.numerics.arrays import Ints

# We read gzipped files ourselves, and spare two processes.
_GUNZIP = re.compile(r"^([a-z,]+):gunzip -c ([\w./+@-]+\.gz) ?\|$")


class Alignments:
    """A table of alignments, of which only as much is read as must be.

    What may yet be asked for is kept compressed, which takes under a byte a frame. With the options
    `s,cs`, both sides promise an order, and one entry is kept.
    """

    def __init__(self, specifier: str) -> None:
        self._specifier, options = specifier, archives.options_of(specifier)
        self._is_sorted, self._asked_in_order = "s" in options, {"s", "cs"} <= options
        self._entries = archives.read_alignments(_GUNZIP.sub(r"\1:\2", specifier))
        self._kept: dict[str, bytes] = {}
        self.last_read = self._last_asked = ""
        self._targets = None
        if "scp" in options:
            self._targets = archives.read_table_of_names(specifier.partition(":")[2])
            self.last_read = next(iter(self._targets), "")

    def get(self, name: str) -> Ints | None:
        if self._targets is not None:
            with archives.permitting(self._specifier):
                if name in self._targets:
                    return archives.read_alignment_at(self._targets[name], name)
            return None
        if self._asked_in_order and _precedes(name, self._last_asked):
            raise self._out_of_order(f"the features have {quoted(name)}", self._last_asked)
        self._last_asked = name
        if name in self._kept:
            return np.frombuffer(zlib.decompress(self._kept[name]), np.int64)
        for key, alignment in self._further(name):
            if self._asked_in_order:
                self._kept = {key: zlib.compress(alignment.data, level=0)}
            else:
                self._kept[key] = zlib.compress(alignment.data, level=1)
            if key == name:
                return alignment
        return None

    def close(self) -> None:
        self._entries.close()

    def _further(self, name: str) -> Iterator[tuple[str, Ints]]:
        """Read on, up to where a sorted archive would have had the name."""
        while not (self._is_sorted and _precedes(name, self.last_read)):
            if (entry := next(self._entries, None)) is None:
                return
            if entry[0] in self._kept or (self._is_sorted and _precedes(entry[0], self.last_read)):
                raise self._out_of_order(f"it has {quoted(entry[0])}", self.last_read)
            self.last_read = entry[0]
            yield entry

    def _out_of_order(self, what: str, after: str) -> KaldiMdlError:
        return KaldiMdlError(
            f"{self._specifier}: {what} after {quoted(after)}, which is out of order or repeated; "
            "run utils/fix_data_dir.sh, and align again"
        )


def _precedes(key: str, other: str) -> bool:
    return archives.key_bytes(key) < archives.key_bytes(other)
