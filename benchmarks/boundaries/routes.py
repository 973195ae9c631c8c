"""Training on a laid-out corpus and aligning it, through Kaldi's scripts or the aligner."""

from __future__ import annotations

import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from labelled_corpora import PAUSE
from praatio import textgrid

from kaldi_mdl.cli.bin_dir import stand_in_folder
from kaldi_mdl.cli.enable import path_line

KALDI_STAGES = ("mono", "tri1", "tri2", "tri3")
_CHECKOUT = Path(__file__).resolve().parents[2]


class Found(NamedTuple):
    phone: str
    start: float  # ms
    end: float


Alignment = dict[str, list[Found]]  # the speech phones of each recording that aligned


def through_kaldi(corpus: Path, folder: Path, ours: bool, last: str) -> dict[str, Alignment]:
    line = path_line(stand_in_folder(smooth=True))
    _run([Path(__file__).with_name("kaldi_stages.sh"), corpus, last, line * ours], folder)
    stages = KALDI_STAGES[: KALDI_STAGES.index(last) + 1]
    return {stage: _read_ctm(folder / f"{stage}.ctm") for stage in stages}


def _read_ctm(path: Path) -> Alignment:
    alignment: Alignment = {}
    for name, _, start, length, symbol in map(str.split, path.read_text().splitlines()):
        if (phone := symbol.split("_")[0]) != PAUSE:  # without its place in the word
            begin = round(1000 * float(start))
            found = Found(phone, begin, begin + round(1000 * float(length)))
            alignment.setdefault(name, []).append(found)
    return alignment


def through_aligner(corpus: Path, folder: Path, ours: bool) -> dict[str, Alignment]:
    """Give the TextGrids that training writes, and those of a plain `mfa align` with its model."""
    trainer = ["python", "-m", "kaldi_mdl", "mfa"] if ours else ["mfa"]
    run_aligner([*trainer, "train"], corpus, folder, "--output_directory", "train")
    run_aligner(["mfa", "align"], corpus, folder, "align")
    return {name: read_grids(folder / name) for name in ("train", "align")}


def run_aligner(command: list[str], corpus: Path, folder: Path, *last_words: str) -> None:
    if not (mfa := shutil.which("mfa", path=os.environ.get("MFA_BIN"))):
        sys.exit("the aligner is missing; put its mfa on PATH, or name its folder in MFA_BIN")
    programs = Path(mfa).absolute().parent
    settings = {"PATH": f"{programs}:{os.environ['PATH']}", "MFA_ROOT_DIR": f"{folder}/root"}
    files = [f"{corpus}/corpus", f"{corpus}/words.dict", f"{folder}/model.zip"]
    _run([*command, *files, *last_words, "--clean", "-j", "2"], folder, **settings)


def read_grids(folder: Path) -> Alignment:
    return {path.stem: _read_grid(path) for path in folder.glob("*/*.TextGrid")}


def _read_grid(path: Path) -> list[Found]:
    entries = textgrid.openTextgrid(str(path), False).getTier("phones").entries
    return [Found(phone, 1000 * start, 1000 * end) for start, end, phone in entries]


def _run(command: list[str | Path], folder: Path, **settings: str) -> None:
    """Ours is this checkout's code, whatever is installed."""
    paths = filter(None, [str(_CHECKOUT), os.environ.get("PYTHONPATH")])
    environment = os.environ | settings | {"PYTHONPATH": os.pathsep.join(paths)}
    folder.mkdir(exist_ok=True)
    with (folder / "log").open("ab") as log:
        done = subprocess.run(command, cwd=folder, env=environment, stdout=log, stderr=log)
    if done.returncode:
        last = (folder / "log").read_text(errors="replace").strip().rpartition("\n")[2]
        sys.exit(f"{Path(command[0]).name} failed: {last} (see {folder / 'log'})")
