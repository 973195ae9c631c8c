"""Usage: alignment_results.py CORPUS DICTIONARY REFERENCE HALF EVERY

In a work folder, writes the TextGrids of each system's last model, and results.tsv. With a
reference, the table has the boundaries' errors, and results.png shows them.
"""

import itertools
import shutil
import sys
from pathlib import Path

import numpy as np
from alignments import AlignedSystem, read_aligned_systems
from boundaries import TOLERANCES, Scores, boundary_errors
from corpus import Corpus, Recording, read_corpus
from system_names import describe
from tables import in_columns, judged_difference, write_tsv, write_whole
from text_grids import Tiers, write_tiers

Row = dict[str, str]
MEASURES = ("mean_ms", *(f"within_{ms}" for ms in TOLERANCES))
_SHOWN = ("stage", "system", "leaves", "gaussians", "failed", *MEASURES)


def write_text_grids(system: AlignedSystem, corpus: Corpus, folder: Path) -> None:
    """One for each sound. Tiers name their speaker where it has several, as the aligner's do."""
    speakers: dict[Recording, set[str]] = {}
    for one in corpus.utterances:
        speakers.setdefault(one.recording, set()).add(one.speaker)
    grids: dict[Recording, Tiers] = {}
    failed = []
    for one in corpus.utterances:
        if (found := system.aligned.get(one.id)) is None:
            failed.append(f"{one.recording.name}\t{one.start:g}\t{one.end:g}\n")
            continue
        tiers = grids.setdefault(one.recording, {})
        prefix = f"{one.speaker} - " * (len(speakers[one.recording]) > 1)
        if corpus.has_words:
            tiers.setdefault(f"{prefix}words", []).extend(found.words)
        tiers.setdefault(f"{prefix}phones", []).extend(found.phones)
    partial = folder.with_name(f"{folder.name}.part")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(parents=True)
    for recording, tiers in grids.items():
        write_tiers(partial / f"{recording.name}.TextGrid", tiers, recording.seconds)
    write_whole(partial / "failed.txt", "".join(failed))
    partial.rename(folder)


def score(system: AlignedSystem, corpus: Corpus) -> Scores:
    found = ((one, system.aligned.get(one.id)) for one in corpus.utterances if one.reference)
    return Scores([boundary_errors(one, own.phones if own else []) for one, own in found])


def is_stock(system: AlignedSystem) -> bool:
    return bool((description := describe(system.name)) and description.is_stock)


def scored_columns(system: AlignedSystem, scores: dict[AlignedSystem, Scores]) -> Row:
    """Against stock, the best stock system of its stage, and its own tri1."""
    own = scores[system]
    row = {name: f"{value:.2f}" for name, value in zip(MEASURES, own.measures, strict=True)}
    row["boundaries"] = str(len(own.pooled))
    row["shift_ms"] = f"{own.pooled.mean():+.2f}" if len(own.pooled) else "-"
    peers = [one for one in scores if one.stage == system.stage and is_stock(one)]
    rival = min(peers, key=lambda one: scores[one].measures[0], default=None)
    others = {"stock": next((one for one in peers if one.name == "stock"), None)}
    if rival and len(peers) > 1 and not is_stock(system):
        others["rival"], row["rival"] = rival, rival.name
    if system.stage == "tri3":
        others["tri1"] = next(o for o in scores if (o.name, o.stage) == (system.name, "tri1"))
    for role, other in others.items():
        if other and other is not system:
            for name, (change, low, high) in zip(
                MEASURES, own.difference(scores[other]), strict=True
            ):
                row[f"{name}_vs_{role}"] = judged_difference(change, low, high, name != "mean_ms")
    return row


def plot(scores: dict[AlignedSystem, Scores], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.5), layout="constrained")
    by_stage, within = figure.subplots(1, 2)
    names = list(dict.fromkeys(system.name for system in scores))
    colours, dashes = (
        itertools.cycle(f"C{n}" for n in range(10)),
        itertools.cycle(("--", ":", "-.")),
    )
    markers, tolerances = itertools.cycle("osD^vPX"), np.arange(61)
    for name in names:
        own = [system for system in scores if system.name == name]
        style = {"label": name, "color": "k" if is_stock(own[0]) else next(colours), "ls": "-"}
        if is_stock(own[0]) and name != "stock":
            style |= {"color": "0.6", "ls": next(dashes)}
        means = [scores[system].measures[0] for system in own]
        by_stage.plot([system.stage for system in own], means, marker=next(markers), **style)
        errors = np.sort(np.abs(scores[own[-1]].pooled))
        shares = 100 * np.searchsorted(errors, tolerances, "right") / max(len(errors), 1)
        within.plot(tolerances, shares, **style)
    by_stage.set(xlabel="Model", ylabel="Mean boundary error (ms)")
    within.set(xlabel="Tolerance (ms)", ylabel="Boundaries within it, last model (%)")
    for axes in (by_stage, within):
        axes.grid(alpha=0.3)
    figure.legend(*by_stage.get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=110, metadata={"Software": None})


def main(words: list[str]) -> None:
    work = Path.cwd()
    if not any(work.glob("done/*.align")):
        sys.exit(f"{work}: no system has been aligned; run again from --stage 0")
    corpus = read_corpus(*words)
    systems = read_aligned_systems(work, corpus)
    has_reference = any(one.reference for one in corpus.utterances)
    scores = {system: score(system, corpus) for system in systems if has_reference}
    rows = []
    for system in systems:
        failed = len(corpus.utterances) - len(system.aligned)
        values = system.stage, system.name, system.leaves, system.gaussians, failed
        row = dict(zip(_SHOWN, map(str, values), strict=False))
        rows.append(row | (scored_columns(system, scores) if scores else {}))
    columns = list(dict.fromkeys(name for row in rows for name in row))
    write_tsv(work / "results.tsv", columns, rows)
    shown = [name for name in columns if name in (*_SHOWN, "rival") or name.startswith("mean_ms")]
    print(in_columns([shown, *([row.get(name, "-") for name in shown] for row in rows)]))
    if scores:
        plot(scores, work / "results.png")
    for system in {system.name: system for system in systems}.values():
        folder = work / "textgrids" / f"{system.name}_{system.stage}"
        if not folder.exists():  # the user may have corrected these since
            write_text_grids(system, corpus, folder)
    print(f"The TextGrids are in {work / 'textgrids'}, with a list of what failed to align.")


if __name__ == "__main__":
    main(sys.argv[1:])
