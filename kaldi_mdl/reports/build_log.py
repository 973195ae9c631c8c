"""log/build_tree.log, from Kaldi's program or ours: in most folders, all that tells of the size."""

import re
from typing import NamedTuple

from kaldi_mdl.formats.experiment import Experiment
from kaldi_mdl.formats.records import parse_record, record_in
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName, display_name
from kaldi_mdl.model.records import KALDI_THRESH, Provenance

_LONGEST_LOG = 16 << 20  # bytes; real logs are far shorter
COUNT = r"(\d{1,9})\b"


class BuildLog(NamedTuple):
    provenance: Provenance | None  # none from our program, if it left no record
    is_ours: bool
    asked_leaves: int | None  # on the recipe's command line, before KALDI_MDL_OPTS


def read_log(path: FileName) -> str:
    with open_source(path) as source:
        return source.read(_LONGEST_LOG).decode(errors="replace")


def read_log_in(folder: Experiment, name: str) -> str:
    """Read a log in the folder; empty if there is no such file."""
    found = folder.find((name,))
    return read_log(found) if found else ""


def read_build_log(path: FileName, num_leaves: int) -> BuildLog | None:
    """Read how a tree was built. None unless the log is of a finished tree of this size."""
    text = read_log(path)
    commands = "\n".join(re.findall(r"^(?!LOG|WARN|VLOG).*", text, re.M))
    asked = int(_last(rf"--max[-_]leaves={COUNT}", commands) or 0) or None
    if record := record_in(text):
        provenance = parse_record(record, Provenance, display_name(path), leaves=num_leaves)
        return BuildLog(provenance, True, asked) if provenance else None
    if "LOG (build-tree) " in text:  # Kaldi's programs add their version to the name
        return BuildLog(None, True, asked)
    size = _last(rf"Num-leaves is now {COUNT}", text)
    if "Wrote tree" not in text or size not in (None, str(num_leaves)):
        return None
    thresh = float(_last(r"--thresh=(\d{1,9}(?:\.\d+)?)", commands) or KALDI_THRESH)
    return BuildLog(Provenance("ml", max_leaves=asked, thresh=thresh), False, asked)


def _last(pattern: str, text: str) -> str | None:
    return next(reversed(re.findall(pattern, text)), None)
