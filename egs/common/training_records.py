"""Checks, from the records in its logs, that a system was trained as its name says."""

import sys
from pathlib import Path

from kaldi_mdl.criteria import CRITERIA
from kaldi_mdl.formats.records import parse_record, record_in
from kaldi_mdl.model.records import Provenance, UpdateRecord


def is_stock(name: str) -> bool:
    return name == "stock" or name.startswith("sweep-")


def check_training(name: str, folders: list[Path]) -> None:
    """Stop at the first log in the experiment folders that contradicts the system's name."""
    if not (is_stock(name) or name in ("smooth", "mixtures", "sss", "auto", *CRITERIA)):
        return  # the name of a user's file promises nothing
    for pattern in ("log/build_tree.log", "log/update.*.log"):
        for log in sorted(log for folder in folders for log in folder.glob(pattern)):
            text = log.read_text(errors="replace")
            if "LOG (build-tree) " in text and not record_in(text):
                return  # releases before 0.7.0 logged no records
            if cause := _contradiction(name, log, record_in(text)):
                sys.exit(
                    f"{log}: {cause}, so this is not the system {name}; check its path.sh in "
                    "systems/, and start afresh with another --work"
                )


def _contradiction(name: str, log: Path, record: str | None) -> str | None:
    is_tree = log.name == "build_tree.log"
    if is_stock(name) or not (is_tree or name == "smooth"):
        return record and "kaldi-mdl did this step"
    if not record:
        return "plain Kaldi did this step"
    if is_tree:
        tree = parse_record(record, Provenance, str(log))
        if tree and name in CRITERIA and tree.criterion != name:
            return f"the criterion was {tree.criterion}"
    elif (update := parse_record(record, UpdateRecord, str(log))) and update.why_not_smoothed:
        return f"this update was not smoothed, as {update.why_not_smoothed}"
    return None
