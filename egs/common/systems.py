"""The decoded systems of a recipe's work folder."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scoring import Counts, TestSet
from system_names import Description, describe, gmm_system

STAGES = ("tri1", "tri2", "tri3", "chain")


@dataclass(frozen=True, eq=False)
class System:
    name: str
    stage: str
    leaves: int
    gaussians: int
    errors: Counts
    weights: str  # the language-model weight and insertion penalty of each half
    hypotheses: dict[Path, list[Path]]  # for each seed's decode folder, the file of each half
    unaligned: int
    training: NDArray[np.float64]  # wall and CPU seconds, with the stages before
    decoding: NDArray[np.float64]

    @property
    def is_stock(self) -> bool:
        return self.description.is_stock

    @property
    def description(self) -> Description:
        """A folder that a user added under another name counts as the line."""
        return describe(self.name) or Description(smooth=True)


def read_systems(work: Path, test: TestSet) -> list[System]:
    """By stage, and then by `system_order`."""
    folders = [path.name.removesuffix(".decode") for path in work.glob("done/*.decode")]
    seeds: dict[tuple[str, str], list[System]] = {}
    for folder in sorted(folders):
        system = _read_system(work, folder, test)
        seeds.setdefault((system.name, system.stage), []).append(system)
    systems = map(_of_seeds, seeds.values())
    return sorted(systems, key=lambda one: (STAGES.index(one.stage), system_order(one.name)))


def _of_seeds(seeds: list[System]) -> System:
    """Its times are those of one seed, on average."""
    return replace(
        seeds[0],
        errors=np.array([one.errors for one in seeds]),
        weights=";".join(one.weights for one in seeds),
        hypotheses={decode: files for one in seeds for decode, files in one.hypotheses.items()},
        training=np.mean([one.training for one in seeds], axis=0),
        decoding=np.mean([one.decoding for one in seeds], axis=0),
    )


def system_order(name: str) -> tuple[bool, bool, str]:
    """Stock first, the sweep last, and numbers in order of size."""
    padded = re.sub(r"\d+", lambda number: number[0].zfill(12), name)
    system = describe(name) or Description()
    return name != "stock", bool(system.leaves) or system.chain_tree[-1:].isdecimal(), padded


def read_sizes(folder: Path) -> tuple[int, int]:
    """The leaves and the Gaussians, from what gmm-info said."""
    info = dict(re.findall(r"number of (\w+) (\d+)", (folder / "model_info").read_text()))
    return int(info["pdfs"]), int(info["gaussians"])


def _read_system(work: Path, folder: str, test: TestSet) -> System:
    name, _, stage = folder.partition("_")
    stage, decode = stage or STAGES[0], work / "exp" / folder / "decode"
    stage = "chain" if stage.startswith("chain") else stage  # without its seed
    gmms = gmm_system(name)
    trained = [gmms, *(f"{gmms}_{later}" for later in STAGES[1:3][: STAGES.index(stage)])]
    last_gmm = work / "exp" / trained[-1]
    if stage == "chain":
        trained += [f"{gmms}_lats", f"{name}_chain", folder]
    if candidates := sorted(decode.glob("scoring/*.txt")):
        errors, chosen = test.tuned_errors(candidates)
        weights = ",".join(path.stem.replace("_", "/") for path in chosen)
    else:
        errors, weights, chosen = test.errors(decode / "text"), "-", [decode / "text"] * 2
    return System(
        name, stage, *read_sizes(decode), errors, weights, {decode: chosen},
        _unaligned(last_gmm / "log"),
        sum((_seconds(work / "done" / f"{one}.train") for one in trained), np.zeros(2)),
        _seconds(work / "done" / f"{folder}.decode"),
    )  # fmt: skip


def _unaligned(logs: Path) -> int:
    """How many utterances failed the last realignment."""
    last = max((int(log.name.split(".")[1]) for log in logs.glob("align.*.*.log")), default=0)
    text = "".join(log.read_text(errors="replace") for log in logs.glob(f"align.{last}.*.log"))
    return sum(map(int, re.findall(r"Done \d+, errors on (\d+)", text)))


def _seconds(path: Path) -> NDArray[np.float64]:
    wall, user, system = map(float, path.read_text().replace(",", ".").split()[-3:])
    return np.array([wall, user + system])
