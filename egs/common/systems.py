"""The decoded systems of a recipe's work folder."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scoring import Counts, TestSet
from training_records import check_training, is_stock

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
        return is_stock(self.name)


def decoded_folders(work: Path) -> list[str]:
    """List the folders in exp/ whose decoding has finished, with first runs first."""
    names = sorted((mark.stem for mark in work.glob("done/*.decode")), key=lambda n: ("." in n, n))
    return [name for name in names if (work / "exp" / name / "decode").is_dir()]


def read_systems(work: Path, test: TestSet) -> list[System]:
    """Read the systems in order of stage, with stock first and the sweep last, by size."""
    runs: dict[tuple[str, str], list[System]] = {}
    for folder in decoded_folders(work):
        system = _read_system(work, folder, test)
        runs.setdefault((system.name, system.stage), []).append(system)

    def place(system: System) -> tuple[int, bool, bool, str]:
        padded = re.sub(r"\d+", lambda number: number[0].zfill(12), system.name)
        return STAGES.index(system.stage), system.name != "stock", system.is_stock, padded

    return sorted(map(_of_runs, runs.values()), key=place)


def _of_runs(runs: list[System]) -> System:
    """Join a system's runs, with the first one's sizes and their mean times."""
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
    kind = name.partition(".")[0]
    mono = f"{kind}_mono" if (work / f"done/{kind}_mono.train").exists() else "mono"
    check_training(kind, [work / "exp" / one for one in (mono, *trained)])
    errors, chosen = test.tuned_errors(sorted(decode.glob("scoring/*.txt")) or [decode / "text"])
    sizes = dict(re.findall(r"number of (\w+) (\d+)", (decode / "model_info").read_text()))
    last_gmm = Experiment.at(work / "exp" / gmms[-1])
    aligned = read_last_alignment(last_gmm, None) if last_gmm else None
    return System(
        kind, stage, int(sizes["pdfs"]), int(sizes["gaussians"]), errors,
        ",".join(path.stem.replace("_", "/") for path in chosen), {decode: chosen},
        aligned.failed if aligned else 0,
        _seconds(work, trained, ("align", "size", "train")),
        _seconds(work, [folder], ("graph", "decode")),
    )  # fmt: skip


def _seconds(work: Path, folders: list[str], steps: tuple[str, ...]) -> NDArray[np.float64]:
    """Sum the wall and CPU seconds in the marks of these steps."""
    marks = (work / f"done/{folder}.{step}" for folder in folders for step in steps)
    times = [mark.read_text().replace(",", ".").split()[-3:] for mark in marks if mark.exists()]
    wall, user, system = np.array(times, float).reshape(-1, 3).sum(axis=0)
    return np.array([wall, user + system])
