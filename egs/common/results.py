"""Usage: results.py WORK [SYSTEM OTHER]

Scores every decoded system of a recipe's work folder, and writes results.tsv and results.png.
Given two systems, it prints only their difference, at each stage that both have.
"""

import itertools
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from kept_steps import survey
from scoring import TestSet, read_test_sets
from systems import System, read_systems
from tables import in_columns, judged_difference, verdict, write_tsv, write_whole

COLUMNS = (
    "system", "leaves", "gaussians", "wer", "vs_stock", "ci_low", "ci_high", "verdict",
    "rival", "vs_rival", "rival_ci_low", "rival_ci_high", "unaligned", "seconds", "cpu_seconds",
    "stage", "weights",
)  # fmt: skip
SAME_SIZE = 0.15  # sizes this close count as the same

Row = dict[str, object]
Stage = tuple[list[System], TestSet]  # the systems of one stage, scored on one group of the test


def best_of(systems: list[System]) -> System | None:
    return min(systems, key=lambda system: system.errors.mean(), default=None)


def rival_of(system: System, peers: list[System]) -> System | None:
    """A tree alone meets the best stock system with its Gaussian total; others, the best of all."""
    rivals = [other for other in peers if other.is_stock]
    if system.description.changes_only_the_tree:
        rivals = [one for one in rivals if abs(one.gaussians / system.gaussians - 1) < SAME_SIZE]
    return best_of(rivals)


def row_of(system: System, peers: list[System], test: TestSet) -> Row:
    """`peers` are the systems of the same stage."""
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
        change, low, high = test.difference(system.errors, stock.errors)
        row.update(vs_stock=f"{change:+.2f}", ci_low=f"{low:+.2f}", ci_high=f"{high:+.2f}")
        row["verdict"] = verdict(low, high)
    if not system.is_stock and (rival := rival_of(system, peers)):
        change, low, high = test.difference(system.errors, rival.errors)
        row.update(rival=rival.name, vs_rival=f"{change:+.2f}")
        row.update(rival_ci_low=f"{low:+.2f}", rival_ci_high=f"{high:+.2f}")
    return row


def stage_rows(peers: list[System], test: TestSet) -> list[Row]:
    """The last is the sweep's winner, charged with every training and decoding of the sweep."""
    rows = [row_of(system, peers, test) for system in peers]
    tried = [system for system in peers if system.is_stock]
    if any(system.name != "stock" for system in tried) and (winner := best_of(tried)):
        wall, cpu = sum((system.training + system.decoding for system in tried), np.zeros(2))
        cost = {"system": "sweep", "seconds": f"{wall:.0f}", "cpu_seconds": f"{cpu:.0f}"}
        rows.append(rows[peers.index(winner)] | cost)
    return rows


def sweep_warning(peers: list[System]) -> str | None:
    """A sweep whose best is at an edge may have missed a better size."""
    tried = [system for system in peers if system.is_stock]
    if len(tried) < 2 or not (winner := best_of(tried)):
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
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 4.8 * len(stages)), layout="constrained")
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
    figure.savefig(path, dpi=110, metadata={"Software": None})


def write_kaldi_scores(stages: list[Stage]) -> None:
    """Where steps/score_kaldi.sh leaves them, for kaldi-mdl report. Groups are pooled."""
    by_decode: dict[Path, dict[str, tuple[int, int, int, int]]] = {}
    for peers, test in stages:
        for system in peers:
            for decode, files in system.hypotheses.items():
                by_decode.setdefault(decode, {}).update(test.edits(files))
    for decode, edits in by_decode.items():
        correct, wrong, extra, lost = np.sum(list(edits.values()), axis=0)
        errors, words = wrong + extra + lost, correct + wrong + lost
        (decode / "scoring_kaldi/wer_details").mkdir(parents=True, exist_ok=True)
        lines = (f"{key} #csid {' '.join(map(str, edits[key]))}\n" for key in sorted(edits))
        write_whole(decode / "scoring_kaldi/wer_details/per_utt", "".join(lines), "latin-1")
        write_whole(
            decode / "scoring_kaldi/best_wer",
            f"%WER {100 * errors / words:.2f} [ {errors} / {words}, {extra} ins, {lost} del, "
            f"{wrong} sub ] [UNTUNED]\n",
        )


def write_results(work: Path, stages: list[Stage]) -> None:
    rows = [row for peers, test in stages for row in stage_rows(peers, test)]
    write_tsv(work / "results.tsv", COLUMNS, rows)
    write_kaldi_scores(stages)
    print(readable(rows), *filter(None, (sweep_warning(peers) for peers, _ in stages)), sep="\n")
    try:
        plot(stages, work / "results.png")
    except ModuleNotFoundError:
        print(
            "No plot without matplotlib; in the checkout run: pip install '.[egs]'", file=sys.stderr
        )


def readable(rows: list[Row]) -> str:
    """The table as the RESULTS files have it."""
    table = [
        ["stage", "system", "leaves", "gaussians", "wer", "against stock", "rival", "against rival",
         "weights", "cpu s"]
    ]  # fmt: skip
    for row in rows:
        stock, rival = (
            "{} [{}, {}] {}".format(*shown, verdict(*map(float, shown[1:]))) if all(shown) else "-"
            for shown in (
                [str(row.get(name, "")) for name in names]
                for names in (COLUMNS[4:7], COLUMNS[9:12])
            )
        )
        own = [row[name] for name in ("stage", "system", "leaves", "gaussians", "wer")]
        rest = [stock, row.get("rival", "-"), rival, row["weights"], row["cpu_seconds"]]
        table.append(list(map(str, own + rest)))
    return in_columns(table)


def print_difference(stages: list[Stage], name: str, other: str) -> None:
    errors = [{system.name: system.errors for system in peers} for peers, _ in stages]
    if not any({name, other} <= own.keys() for own in errors):
        sys.exit(f"no stage has both {name} and {other} decoded; add them to --systems")
    for (peers, test), own in zip(stages, errors, strict=True):
        if {name, other} <= own.keys():
            change, low, high = test.difference(own[name], own[other])
            print(
                f"{peers[0].stage} {name} against {other}: {judged_difference(change, low, high)}"
            )


def main(words: list[str]) -> None:
    if len(words) not in (1, 3):
        sys.exit(__doc__)
    work = Path(words[0])
    if not any(work.glob("done/*.decode")):
        sys.exit(f"{work}: no system has been decoded; run again from --stage 0")
    if (work / "stamps").is_dir() and (stale := survey(work)[0]):
        sys.exit(f"{work}: the step {min(stale)} is out of date; run the recipe again")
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
    main(sys.argv[1:])
