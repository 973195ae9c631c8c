"""The decoded systems of a recipe's work folder."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scoring import Counts, TestSet

from kaldi_mdl.formats.experiment import Experiment
from kaldi_mdl.reports.training_logs import read_last_alignment

STAGES = ("tri1", "tri2", "tri3", "chain")


@dataclass(frozen=True, eq=False)
class System:
    name: str
    stage: str
    leaves: int
    gaussians: int
    errors: Counts
    weights: str  # the language-model weight and insertion penalty of each half
    hypotheses: dict[Path, list[Path]]  # for each run's decode folder, the file of each half
    unaligned: int
    training: NDArray[np.float64]  # wall and CPU seconds, with the stages before
    decoding: NDArray[np.float64]

    @property
    def is_stock(self) -> bool:
        return self.name == "stock" or self.name.startswith("sweep-")


def read_systems(work: Path, test: TestSet) -> list[System]:
    """By stage. Stock comes first, and the sweep last, in order of size."""
    runs: dict[tuple[str, str], list[System]] = {}
    for done in sorted(work.glob("done/*.decode"), key=lambda path: ("." in path.stem, path)):
        system = _read_system(work, done.stem, test)
        runs.setdefault((system.name, system.stage), []).append(system)

    def place(system: System) -> tuple[int, bool, bool, str]:
        padded = re.sub(r"\d+", lambda number: number[0].zfill(12), system.name)
        return STAGES.index(system.stage), system.name != "stock", system.is_stock, padded

    return sorted(map(_of_runs, runs.values()), key=place)


def _of_runs(runs: list[System]) -> System:
    """The sizes are the first run's, and the times are those of one run, on average."""
    return replace(
        runs[0],
        errors=np.array([one.errors for one in runs]),
        weights=";".join(one.weights for one in runs),
        hypotheses={decode: files for one in runs for decode, files in one.hypotheses.items()},
        training=np.mean([one.training for one in runs], axis=0),
        decoding=np.mean([one.decoding for one in runs], axis=0),
    )


def _read_system(work: Path, folder: str, test: TestSet) -> System:
    name, _, stage = folder.partition("_")
    stage, decode = re.sub(r"chain\d+", "chain", stage or "tri1"), work / "exp" / folder / "decode"
    gmms = [name, f"{name}_tri2", f"{name}_tri3"][: STAGES.index(stage) + 1]
    trained = gmms + [f"{name}_lats", f"{name}_chain", folder] * (stage == "chain")
    errors, chosen = test.tuned_errors(sorted(decode.glob("scoring/*.txt")) or [decode / "text"])
    sizes = dict(re.findall(r"number of (\w+) (\d+)", (decode / "model_info").read_text()))
    last_gmm = Experiment.at(work / "exp" / gmms[-1])
    aligned = read_last_alignment(last_gmm, None) if last_gmm else None
    return System(
        name.partition(".")[0], stage, int(sizes["pdfs"]), int(sizes["gaussians"]), errors,
        ",".join(path.stem.replace("_", "/") for path in chosen), {decode: chosen},
        aligned.failed if aligned else 0,
        sum((_seconds(work / "done" / f"{one}.train") for one in trained), np.zeros(2)),
        _seconds(work / "done" / f"{folder}.decode"),
    )  # fmt: skip


def _seconds(path: Path) -> NDArray[np.float64]:
    words = path.read_text().replace(",", ".").split() if path.exists() else ["0"] * 3
    wall, user, system = map(float, words[-3:])
    return np.array([wall, user + system])
