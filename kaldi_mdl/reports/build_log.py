"""log/build_tree.log, from Kaldi's program or ours: in most folders, all that tells of the size."""

from __future__ import annotations

import re
from typing import NamedTuple

from kaldi_mdl.formats.experiment import Experiment
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.model.provenance import GUARDED, KALDI_THRESH, Provenance

_LONGEST_LOG = 16 << 20  # bytes; real logs are far shorter
COUNT = r"(\d{1,9})\b"


class BuildLog(NamedTuple):
    provenance: Provenance
    is_ours: bool
    asked_leaves: int | None  # on the recipe's command line, before KALDI_MDL_OPTS


def read_log(path: FileName) -> str:
    with open_source(path) as source:
        return source.read(_LONGEST_LOG).decode(errors="replace")


def read_log_in(folder: Experiment, name: str) -> str:
    """Empty if there is no such file."""
    found = folder.find((name,))
    return read_log(found) if found else ""


def read_build_log(path: FileName, num_leaves: int) -> BuildLog | None:
    """None unless the log is that of a finished tree with so many leaves."""
    text = read_log(path)
    # The command line comes first, and what KALDI_MDL_OPTS made of it after.
    settings = "\n".join(
        re.findall(r"^(?:(?!LOG|WARN|VLOG).*|LOG .* KALDI_MDL_OPTS: --\S+)", text, re.M)
    )

    def last(pattern: str, within: str = text) -> str | None:
        return next(reversed(re.findall(pattern, within)), None)

    size = last(rf"(?:The tree has|Num-leaves is now) {COUNT}")
    if "Wrote tree" not in text or size not in (None, str(num_leaves)):
        return None
    criterion = last(r"\) Criterion: (\w{1,20})") or "ml"
    thresh, chosen = last(r"--thresh=(\d{1,9}(?:\.\d+)?)", settings), last(rf" chose {COUNT}")
    provenance = Provenance(
        criterion,
        guarded=GUARDED in text,
        max_leaves=int(last(rf"--max[-_]leaves={COUNT}", settings) or 0) or None,
        thresh=float(thresh) if thresh else KALDI_THRESH * (criterion == "ml"),
        chosen_leaves=int(chosen) if chosen else None,
    )
    commands = "\n".join(line for line in settings.splitlines() if not line.startswith("LOG"))
    asked = int(last(rf"--max[-_]leaves={COUNT}", commands) or 0) or None
    # Kaldi's programs add their version and a place in the source to the name.
    return BuildLog(provenance, "LOG (build-tree) " in text, asked)
