"""What a command may replace: a file of the kind that it writes, and no other."""

import os
import re
from typing import NamedTuple

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName, check_distinct, is_stream
from kaldi_mdl.formats.tokens import kind_of

_ENOUGH_BYTES = 512


class Kind(NamedTuple):
    name: str  # as `kind_of` has it, if that knows the kind
    start: bytes | None = None  # for the others, a pattern of their first bytes


TREE, MODEL = Kind("a tree"), Kind("a model")
TOPOLOGY, TREE_STATS = Kind("a topology"), Kind("tree statistics")
OCCUPANCIES = Kind("occupancies", rb"\0B[FD]V |\s*\[ [^\n]")
LEAF_MAPPING = Kind("a mapping of leaves", rb"\0B\x04|\[ [\d ]")
ALIGNMENTS = Kind("alignments", rb"\S+ (\0B\x04|[\d ]+(\n|\Z))")
GMM_ACCS = Kind("GMM accumulators", rb"\0BDV |\s*\[ 0 ")
SCRATCH = Kind("a step's scratch data", rb"KaldiMdlScratch\n")
PAGE = Kind("a page", rb"(?i)\s*<(!doctype )?html")
PICTURE = Kind("a picture", rb"(?s)\x89PNG|%PDF|<\?xml.*<svg")
OUTLIER_TABLE = Kind("a list of recordings", rb"(\xef\xbb\xbf)?rank\trecording\t")
COUNTS = Kind("a line of counts", rb"\d+( \d+)?\n\Z")
SUMMARY = Kind("a summary", rb"[^\n]* Gaussians[^\n]*\n\Z")


def check_outputs(*outputs: tuple[FileName, Kind]) -> None:
    """Refuse to replace files of another kind, such as an input after a forgotten argument.

    An empty name is an option that was not given.
    """
    check_distinct(*(name for name, _ in outputs if name))
    for name, kind in outputs:
        if is_stream(name) or not os.path.isfile(name) or not os.path.getsize(name):
            continue
        with open_source(name) as source:
            found, start = kind_of(source), source.peek(_ENOUGH_BYTES)
        if not (re.match(kind.start, start) if kind.start else found == kind.name):
            raise KaldiMdlError(
                f"{name}: holds {found or 'something else'}, so it is not replaced with "
                f"{kind.name}; check for a missing argument, or name a new file"
            )
