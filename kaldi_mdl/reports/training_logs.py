"""What a stage's log/ folder says of its last update and its last alignment."""

import os
import re
from typing import NamedTuple

from kaldi_mdl.formats.experiment import Experiment
from kaldi_mdl.formats.records import parse_record, record_in
from kaldi_mdl.model.records import UpdateRecord
from kaldi_mdl.reports.build_log import COUNT, read_log_in

_UPDATE = re.compile(r"update(?:\.(\d{1,9}))?\.log")
_ITERATION = re.compile(r"align\.(\d{1,9})\.\d+\.log")
# The logs of the steps/align_*.sh, with a script's later pass before its earlier one.
_PASSES = ("align", "generate_lattices", "align_pass2", "align_pass1")
_DONE = re.compile(rf"Done {COUNT}(?:, errors on| utterances, failed for) {COUNT}")
_FAILED = re.compile(
    r"(?:Did not successfully decode file|Not producing output for utterance) (\S{1,200}?),? "
)
# Discriminative training has logs of the same names, from other programs.
_KALDI_GMM_EST_ENDED = re.compile(r"^LOG \(gmm-est[\[:].* Written model", re.M)


class Update(NamedTuple):
    iteration: int | None
    is_ours: bool
    smoothed: bool | None  # unknown if our program left no record
    why_not: str | None  # if our gmm-est ran, and left the statistics alone
    asked_gaussians: int | None
    chose_gaussians: bool  # whether the data did, under that ceiling
    frames: float | None


class Alignment(NamedTuple):
    utterances: int
    failed: int
    failed_names: list[str]


def read_last_update(folder: Experiment, gaussians: int) -> Update | None:
    """Read the update that wrote the final model; a longer run may have left later logs."""
    numbered = [
        (int(found[1]) if found[1] else None, name)
        for name in folder.names_in("log")
        if (found := _UPDATE.fullmatch(name))
    ]
    last = _last_iteration(folder)
    for iteration, name in sorted(numbered, key=lambda log: -(log[0] or 0)):
        if last is not None and iteration not in (None, last):
            continue
        text = read_log_in(folder, f"log/{name}")
        if record_in(text) or _KALDI_GMM_EST_ENDED.search(text):
            update, after = _update(text, iteration, f"{folder.name}/log/{name}")
            if after in (None, gaussians):
                return update
    return None


def read_last_alignment(folder: Experiment, until: int | None) -> Alignment | None:
    """Read the last alignment up to iteration `until`, or else that of an alignment script.

    None unless every job's log is there, and whole.
    """
    logs = folder.names_in("log")
    iterations = {int(found[1]) for found in map(_ITERATION.fullmatch, logs) if found}
    stems = [f"align.{n}" for n in sorted(iterations, reverse=True) if until is None or n <= until]
    for stem in (*stems, *_PASSES):
        if jobs := sum(bool(re.fullmatch(rf"{stem}\.\d+\.log", name)) for name in logs):
            break
    else:
        return None
    if found := re.match(COUNT, read_log_in(folder, "num_jobs")):
        jobs = int(found[1])
    done, failed, names = 0, 0, []
    for job in range(1, jobs + 1):
        text = read_log_in(folder, f"log/{stem}.{job}.log")
        if not (counts := _DONE.search(text)):
            return None
        done, failed = done + int(counts[1]), failed + int(counts[2])
        names += _FAILED.findall(text)
    return Alignment(done + failed, failed, names)


def _last_iteration(folder: Experiment) -> int | None:
    """Find the last iteration: final.mdl is a link to N.mdl, which iteration N - 1 wrote."""
    model = folder.find(("final.mdl",))
    if not (model and os.path.islink(model)):
        return None
    found = re.fullmatch(rf"{COUNT}\.mdl", os.path.basename(os.readlink(model)))
    return int(found[1]) - 1 if found else None


def _update(text: str, iteration: int | None, name: str) -> tuple[Update, int | None]:
    """Parse an update's log, and the number of Gaussians that it left, if it shows that."""
    is_ours, record = "LOG (gmm-est) " in text, record_in(text)  # Kaldi's name has its version
    why_not, chosen = (record and parse_record(record, UpdateRecord, name)) or UpdateRecord()
    smoothed = not why_not if record else None if is_ours else False
    asked = re.search(rf"--mix[-_]up={COUNT}", text)
    frames = re.search(r"like per frame = \S+ over (\d{1,12}(?:\.\d+)?(?:e\+\d\d)?) ", text)
    split = re.search(rf"split #Gauss from \d+ to {COUNT}", text)
    update = Update(
        iteration, is_ours, smoothed, why_not, int(asked[1]) or None if asked else None,
        bool(chosen), float(frames[1]) if frames else None,
    )  # fmt: skip
    return update, chosen or (int(split[1]) if split else None)
