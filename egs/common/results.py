"""Usage: results.py WORK [SYSTEM OTHER]

Scores every decoded system of a recipe's work folder, and writes results.tsv and results.png.
Given two systems, it prints only their difference, at each stage that both have.
"""

import itertools
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scoring import Edits, TestSet, read_test_sets
from systems import System, decoded_folders, read_systems
from tabulate import tabulate

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats import pictures
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tables import table_lines
from kaldi_mdl.reports.differences import Difference

COLUMNS = (
    "system", "leaves", "gaussians", "wer", "vs_stock", "ci_low", "ci_high", "verdict",
    "rival", "vs_rival", "rival_ci_low", "rival_ci_high", "unaligned", "seconds", "cpu_seconds",
    "stage", "weights",
)  # fmt: skip
SHOWN = (
    "stage", "system", "leaves", "gaussians", "wer", "against stock", "rival", "against rival",
    "weights", "cpu_seconds",
)  # fmt: skip
SAME_SIZE = 0.15  # sizes this close count as the same

Row = dict[str, object]
Stage = tuple[list[System], TestSet]  # the systems of one stage, scored on one group of the test


def best_stock(peers: list[System]) -> System | None:
    tried = [system for system in peers if system.is_stock]
    return min(tried, key=lambda system: system.errors.mean(), default=None)


def figures(gap: Difference) -> list[str]:
    return ["-" if value is None else f"{value:+.2f}" for value in gap]


def with_verdict(gap: Difference) -> str:
    return "{} [{}, {}] {}".format(*figures(gap), gap.verdict(higher_is_better=False))


def row_of(system: System, peers: list[System], test: TestSet) -> Row:
    """Compare a system with stock and with the best stock system among those of its stage."""
    row: Row = {
        "system": system.name,
        "stage": system.stage,
        "leaves": system.leaves,
        "gaussians": system.gaussians,
        "wer": f"{test.rate(system.errors):.2f}",
        "weights": system.weights,
        "unaligned": system.unaligned,
        "seconds": f"{system.training[0]:.0f}",
        "cpu_seconds": f"{system.training[1]:.0f}",
    }
    stock = next((other for other in peers if other.name == "stock"), None)
    if stock and stock is not system:
        gap = test.difference(system.errors, stock.errors)
        row |= dict(zip(("vs_stock", "ci_low", "ci_high"), figures(gap), strict=True))
        row |= {"verdict": gap.verdict(higher_is_better=False), "against stock": with_verdict(gap)}
    if not system.is_stock and (rival := best_stock(peers)):
        gap = test.difference(system.errors, rival.errors)
        row |= dict(zip(("vs_rival", "rival_ci_low", "rival_ci_high"), figures(gap), strict=True))
        row |= {"rival": rival.name, "against rival": with_verdict(gap)}
    return row


def stage_rows(peers: list[System], test: TestSet) -> list[Row]:
    """Give each system a row, and the sweep's winner one more with the whole sweep's time."""
    rows = [row_of(system, peers, test) for system in peers]
    tried = [system for system in peers if system.is_stock]
    if any(system.name != "stock" for system in tried) and (winner := best_stock(peers)):
        wall, cpu = sum((system.training + system.decoding for system in tried), np.zeros(2))
        cost = {"system": "sweep", "seconds": f"{wall:.0f}", "cpu_seconds": f"{cpu:.0f}"}
        rows.append(rows[peers.index(winner)] | cost)
    return rows


def sweep_warning(peers: list[System]) -> str | None:
    """Warn if the sweep's best system is at an edge, as it may have missed a better size."""
    tried = [system for system in peers if system.is_stock]
    if len(tried) < 2 or not (winner := best_stock(peers)):
        return None
    sizes = {"leaves": [one.leaves / winner.leaves for one in tried]}
    if not winner.stage.startswith("chain"):
        sizes["Gaussians"] = [one.gaussians / winner.gaussians for one in tried]
    untried = [
        f"{side} {what}"
        for what, ratios in sizes.items()
        for side, reach in (("fewer", 1 - min(ratios)), ("more", max(ratios) - 1))
        if reach < SAME_SIZE
    ]
    if not untried:
        return None
    return f"At {winner.stage}, no stock system has {' or '.join(untried)} than the best one."


def plot(stages: list[Stage], path: Path) -> None:
    figure = pictures.new_figure(9, 4.8 * len(stages))
    panels = figure.subplots(len(stages), squeeze=False)[:, 0]
    for axes, (peers, test) in zip(panels, stages, strict=True):
        curves: dict[float, list[tuple[int, float]]] = {}
        markers = itertools.cycle("sD^vP*Xph<>d")
        for system in peers:
            point = (system.leaves, test.rate(system.errors))
            if system.is_stock:
                near = (t for t in curves if abs(system.gaussians / t - 1) < SAME_SIZE)
                curves.setdefault(next(near, float(f"{system.gaussians:.2g}")), []).append(point)
            else:
                label = f"{system.name}, {system.gaussians:,} Gaussians"
                axes.plot(*point, next(markers), markersize=8, label=label, zorder=3)
        for number, (total, points) in enumerate(sorted(curves.items())):
            axes.plot(
                *zip(*sorted(points), strict=True), color="0.45", marker=".",
                linestyle=("-", "--", ":", "-.")[number % 4],
                label=f"stock, {total:,.0f} Gaussians",
            )  # fmt: skip
        axes.set(xlabel="Leaves", ylabel="Word error rate (%)", title=peers[0].stage)
        axes.grid(alpha=0.3)
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
    write_files((path, pictures.encode_figure(figure, path.name)))


def write_kaldi_scores(stages: list[Stage]) -> None:
    """Write the scores as steps/score_kaldi.sh does, for kaldi-mdl report. Groups are pooled."""
    by_decode: dict[Path, dict[str, Edits]] = {}
    refs = {key: " ".join(words) for _, test in stages for key, words in test.references.items()}
    for peers, test in stages:
        for system in peers:
            for decode, files in system.hypotheses.items():
                by_decode.setdefault(decode, {}).update(test.edits(files))
    for decode, edits in by_decode.items():
        correct, sub, ins, dels = np.sum(list(edits.values()), axis=0)
        errors, words = sub + ins + dels, correct + sub + dels
        (folder := decode / "scoring_kaldi/wer_details").mkdir(parents=True, exist_ok=True)
        lines = (
            f"{key} ref {refs[key]}\n{key} #csid {' '.join(map(str, edits[key]))}\n"
            for key in sorted(edits)
        )
        best = f"%WER {100 * errors / words:.2f} [ {errors} / {words}, {ins} ins, {dels} del, "
        write_files(
            (folder / "per_utt", "".join(lines).encode("latin-1")),
            (folder.with_name("best_wer"), f"{best}{sub} sub ] [UNTUNED]\n".encode()),
        )


def write_results(work: Path, stages: list[Stage]) -> None:
    rows = [row for peers, test in stages for row in stage_rows(peers, test)]
    stored, shown = (
        [[row.get(n, "-") for n in names] for row in rows] for names in (COLUMNS, SHOWN)
    )
    write_files((work / "results.tsv", table_lines([COLUMNS, *stored]).encode()))
    write_kaldi_scores(stages)
    print(tabulate(shown, SHOWN, "plain", disable_numparse=True))
    for warning in filter(None, (sweep_warning(peers) for peers, _ in stages)):
        print(warning)
    if pictures.available():
        plot(stages, work / "results.png")
    else:
        print(f"No plot: {pictures.MISSING}", file=sys.stderr)


def print_difference(stages: list[Stage], name: str, other: str) -> None:
    errors = [{system.name: system.errors for system in peers} for peers, _ in stages]
    if not any({name, other} <= own.keys() for own in errors):
        sys.exit(f"no stage has both {name} and {other} decoded; add them to --systems")
    for (peers, test), own in zip(stages, errors, strict=True):
        if {name, other} <= own.keys():
            gap = test.difference(own[name], own[other])
            print(f"{peers[0].stage} {name} against {other}: {with_verdict(gap)}")


def main(words: list[str]) -> None:
    if len(words) not in (1, 3):
        sys.exit(__doc__)
    work = Path(words[0])
    if not decoded_folders(work):
        sys.exit(f"{work}: no system has been decoded; run again from --stage 0")
    stages: list[Stage] = []
    for group, test in read_test_sets(work).items():
        for stage, peers in itertools.groupby(read_systems(work, test), lambda one: one.stage):
            label = f"{stage}/{group}" if group else stage
            stages.append(([replace(system, stage=label) for system in peers], test))
    if words[1:]:
        print_difference(stages, *words[1:])
    else:
        write_results(work, stages)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except KaldiMdlError as error:
        sys.exit(str(error))
