"""Training on a laid-out corpus and aligning it, through Kaldi's scripts or the aligner."""

from __future__ import annotations

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from labelled_corpora import PAUSE
from praatio import textgrid

KALDI_STAGES = ("mono", "tri1", "tri2", "tri3")
_CHECKOUT = Path(__file__).resolve().parents[2]


class Found(NamedTuple):
    phone: str
    start: float  # ms
    end: float


Alignment = dict[str, list[Found]]  # the speech phones of each recording that aligned


def through_kaldi(corpus: Path, folder: Path, ours: bool, last: str) -> dict[str, Alignment]:
    line = f'export PATH="$({shlex.quote(sys.executable)} -m kaldi_mdl bin-dir --smooth):$PATH"'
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
    """Whoever trains, a plain `mfa align` aligns."""
    trainer = ["python", "-m", "kaldi_mdl", "mfa"] if ours else ["mfa"]
    for command in ([*trainer, "train"], ["mfa", "align"]):
        run_aligner(command, corpus, folder, *["grids"] * ("align" in command))
    return {"final": read_grids(folder / "grids")}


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
