"""Score every decoded system of a recipe's work folder, and write results.tsv and results.png."""

import re
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from kaldialign import edit_distance
from numpy.typing import NDArray

REPLICATES = 10_000
COLUMNS = (
    "system", "leaves", "gaussians", "wer", "vs_stock", "ci_low", "ci_high", "verdict",
    "rival", "vs_rival", "rival_ci_low", "rival_ci_high", "unaligned", "seconds", "cpu_seconds",
)  # fmt: skip


@dataclass(frozen=True)
class System:
    name: str
    leaves: int
    gaussians: int
    errors: NDArray[np.int64]  # for each test utterance
    unaligned: int
    training: NDArray[np.float64]  # wall and CPU seconds
    decoding: NDArray[np.float64]

    @property
    def is_stock(self) -> bool:
        return self.name == "stock" or self.name.startswith("sweep-")


def read_transcripts(path: Path) -> dict[str, list[str]]:
    lines = path.read_text(encoding="utf-8", errors="surrogateescape").splitlines()
    return {words[0]: words[1:] for words in map(str.split, lines) if words}


def read_seconds(path: Path) -> NDArray[np.float64]:
    wall, user, system = map(float, path.read_text().replace(",", ".").split()[-3:])
    return np.array([wall, user + system])


def read_system(work: Path, name: str, references: dict[str, list[str]]) -> System:
    folder = work / "exp" / name
    heard = read_transcripts(folder / "decode/text")
    errors = [
        edit_distance(words, heard.get(key, []))["total"] for key, words in references.items()
    ]
    info = dict(re.findall(r"number of (\w+) (\d+)", (folder / "decode/model_info").read_text()))
    logs = "".join(log.read_text(errors="replace") for log in folder.glob("log/align.*.log"))
    return System(
        name,
        int(info["pdfs"]),
        int(info["gaussians"]),
        np.array(errors),
        sum(map(int, re.findall(r"Done \d+, errors on (\d+)", logs))),
        read_seconds(work / "done" / f"{name}.train"),
        read_seconds(work / "done" / f"{name}.decode"),
    )


def difference(one: System, other: System, words: NDArray[np.int64]) -> tuple[float, float, float]:
    """In points of error rate, with a 95% interval from resampling utterances in pairs."""
    extra = one.errors - other.errors
    random = np.random.default_rng(0)
    draws = (random.integers(len(words), size=len(words)) for _ in range(REPLICATES))
    low, high = np.percentile([extra[i].sum() / words[i].sum() for i in draws], [2.5, 97.5])
    return 100 * extra.sum() / words.sum(), 100 * low, 100 * high


def rival_of(system: System, systems: list[System]) -> System | None:
    """The best stock system with the same Gaussian total, or with any if it chose its own."""
    rivals = [other for other in systems if other.is_stock]
    if not system.name.startswith("mixtures"):
        rivals = [other for other in rivals if abs(other.gaussians / system.gaussians - 1) < 0.15]
    return min(rivals, key=lambda other: int(other.errors.sum()), default=None)


def row_of(system: System, systems: list[System], words: NDArray[np.int64]) -> dict[str, object]:
    row: dict[str, object] = {
        "system": system.name,
        "leaves": system.leaves,
        "gaussians": system.gaussians,
        "wer": f"{100 * system.errors.sum() / words.sum():.2f}",
        "unaligned": system.unaligned,
        "seconds": f"{system.training[0]:.0f}",
        "cpu_seconds": f"{system.training[1]:.0f}",
    }
    stock = next((other for other in systems if other.name == "stock"), None)
    if stock and stock is not system:
        change, low, high = difference(system, stock, words)
        row.update(vs_stock=f"{change:+.2f}", ci_low=f"{low:+.2f}", ci_high=f"{high:+.2f}")
        row["verdict"] = "better" if high < 0 else "worse" if low > 0 else "tie"
    if not system.is_stock and (rival := rival_of(system, systems)):
        change, low, high = difference(system, rival, words)
        row.update(rival=rival.name, vs_rival=f"{change:+.2f}")
        row.update(rival_ci_low=f"{low:+.2f}", rival_ci_high=f"{high:+.2f}")
    return row


def sweep_row(systems: list[System], words: NDArray[np.int64]) -> dict[str, object]:
    """The sweep's winner, charged with all that it took to find: every training and decoding."""
    tried = [system for system in systems if system.is_stock]
    wall, cpu = sum((system.training + system.decoding for system in tried), np.zeros(2))
    best = row_of(min(tried, key=lambda system: int(system.errors.sum())), systems, words)
    return best | {"system": "sweep", "seconds": f"{wall:.0f}", "cpu_seconds": f"{cpu:.0f}"}


def plot(systems: list[System], total_words: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8.5, 4.8), layout="constrained")
    axes = figure.subplots()
    curves: dict[float, list[tuple[int, float]]] = {}
    markers = iter("sD^vP*Xph<>d")
    for system in systems:
        point = (system.leaves, 100 * system.errors.sum() / total_words)
        if system.is_stock:
            total = next((t for t in curves if abs(system.gaussians / t - 1) < 0.15), None)
            curves.setdefault(total or float(f"{system.gaussians:.2g}"), []).append(point)
        else:
            label = f"{system.name}, {system.gaussians:,} Gaussians"
            axes.plot(*point, next(markers), markersize=8, label=label, zorder=3)
    for number, (total, points) in enumerate(sorted(curves.items())):
        axes.plot(
            *zip(*sorted(points), strict=True), color="0.45", marker=".",
            linestyle=("-", "--", ":", "-.")[number % 4], label=f"stock, {total:,.0f} Gaussians",
        )  # fmt: skip
    axes.set(xlabel="Leaves", ylabel="Word error rate (%)")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def main(work: Path) -> None:
    names = [path.name.removesuffix(".decode") for path in work.glob("done/*.decode")]
    if not names:
        sys.exit(f"{work}: no system has been decoded; run again from --stage 0")
    names.sort(key=lambda name: (name != "stock", name[:6] == "sweep-", re.sub(r"\d+", _pad, name)))
    references = read_transcripts(work / "data/test/text")
    words = np.array([len(reference) for reference in references.values()])
    systems = [read_system(work, name, references) for name in names]
    rows = [row_of(system, systems, words) for system in systems]
    if any(name.startswith("sweep-") for name in names):
        rows.append(sweep_row(systems, words))
    table = [list(COLUMNS), *([str(row.get(name, "-")) for name in COLUMNS] for row in rows)]
    partial = work / "results.tsv.part"
    partial.write_text("".join("\t".join(line) + "\n" for line in table))
    partial.replace(work / "results.tsv")
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for line in table:
        print("  ".join(map(str.ljust, line, widths)).rstrip())
    try:
        plot(systems, int(words.sum()), work / "results.png")
    except ModuleNotFoundError:
        print(
            "No plot without matplotlib; in the checkout run: pip install '.[egs]'", file=sys.stderr
        )


def _pad(number: re.Match[str]) -> str:
    return number[0].zfill(12)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
