"""log/build_tree.log, from Kaldi's program or ours: in most folders, all that tells of the size."""

from __future__ import annotations

import re

from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.model.provenance import GUARDED, KALDI_THRESH, Provenance

_LONGEST_LOG = 16 << 20
_COUNT = r"(\d{1,9})\b"


def read_build_log(path: FileName, num_leaves: int) -> Provenance | None:
    """None unless the log is that of a finished tree with so many leaves."""
    with open_source(path) as source:
        text = source.read(_LONGEST_LOG).decode("latin-1")
    # The command line comes first, and what KALDI_MDL_OPTS made of it after.
    settings = "\n".join(
        re.findall(r"^(?:(?!LOG|WARN|VLOG).*|LOG .* KALDI_MDL_OPTS: --\S+)", text, re.M)
    )

    def last(pattern: str, within: str = text) -> str | None:
        return next(reversed(re.findall(pattern, within)), None)

    size = last(rf"(?:The tree has|Num-leaves is now) {_COUNT}")
    if "Wrote tree" not in text or size not in (None, str(num_leaves)):
        return None
    criterion = last(r"\) Criterion: (\w{1,20})") or "ml"
    thresh, chosen = last(r"--thresh=(\d{1,9}(?:\.\d+)?)", settings), last(rf" chose {_COUNT}")
    return Provenance(
        criterion,
        guarded=GUARDED in text,
        max_leaves=int(last(rf"--max[-_]leaves={_COUNT}", settings) or 0) or None,
        thresh=float(thresh) if thresh else KALDI_THRESH * (criterion == "ml"),
        chosen_leaves=int(chosen) if chosen else None,
    )
