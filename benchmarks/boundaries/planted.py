"""Plants faulty transcripts in a labelled corpus, and sees whether training names those recordings.

A third are another recording's, a third lose their second half, and a third gain half of another's
at the end. Of a single word, a half is half of its phones. The clean corpus is trained too, to
count its alarms and to see what the faults cost the other recordings' boundaries.
"""

from __future__ import annotations

import argparse
import csv
import itertools
import random
from pathlib import Path

import numpy as np
from boundary_errors import difference, errors_of
from labelled_corpora import Recording, Words, lay_out
from routes import read_grids, run_aligner
from run import read_recordings

_PLANTED, _FIRST = 0.07, 0.10  # shares of the recordings
_KINDS = ("wrong", "halved", "padded")


def first_half(words: Words) -> Words:
    return words[: len(words) // 2] or [words[0][: max(len(words[0]) // 2, 1)]]


def plant(recordings: list[Recording], seed: int) -> dict[str, tuple[str, Words]]:
    """The kind of fault and the new transcript, by recording."""
    chance, planted = random.Random(seed), {}
    hit = chance.sample(recordings, round(_PLANTED * len(recordings)))
    for one, kind in zip(hit, itertools.cycle(_KINDS)):
        own = [them for them in recordings if them.speaker == one.speaker]
        other = chance.choice([them.words for them in own if them.words != one.words])
        faulty = other, first_half(one.words), one.words + first_half(other)
        planted[one.name] = kind, faulty[_KINDS.index(kind)]
    return planted


def ranking(grids: Path) -> dict[str, bool]:
    """The recordings in order, and whether each is one to check."""
    with (grids / "recordings_to_check.tsv").open(encoding="utf-8-sig", newline="") as stream:
        rows = csv.DictReader(stream, delimiter="\t")
        return {Path(row["recording"]).stem: row["check"] == "yes" for row in rows}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clone", type=Path, help="as for run.py")
    parser.add_argument("work", type=Path, help="a new folder for the models and logs")
    parser.add_argument("--speakers", nargs="+", default=[], help="as for run.py")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    if args.work.exists() and (args.work.is_file() or any(args.work.iterdir())):
        parser.error(f"{args.work} is in use; name a new folder")
    recordings = read_recordings(args.clone, args.speakers, 0, 1)
    planted = plant(recordings, args.seed)
    for name, faults in (("planted", planted), ("clean", {})):
        folder = args.work.resolve() / name
        lay_out(recordings, folder, {key: words for key, (_, words) in faults.items()})
        command = ["python", "-m", "kaldi_mdl", "mfa", "train"]
        run_aligner(command, folder, folder / "model", "--output_directory", "../grids")
    print_results(recordings, {name: kind for name, (kind, _) in planted.items()}, args.work)


def print_results(recordings: list[Recording], planted: dict[str, str], work: Path) -> None:
    folders = work / "planted/grids", work / "clean/grids"
    faulty, clean = map(ranking, folders)
    first = list(faulty)[: round(_FIRST * len(recordings))]
    for kinds in (*zip(_KINDS), _KINDS):
        names = [name for name in planted if planted[name] in kinds]
        print(
            f"{'/'.join(kinds)}: of {len(names)}, {sum(name in first for name in names)} are in "
            f"the first {len(first)}, and {sum(faulty[name] for name in names)} are named"
        )
    print(f"the clean corpus has {sum(clean.values())} alarms in {len(clean)} recordings")
    others = [one for one in recordings if one.name not in planted]
    runs = [errors_of(others, read_grids(folder)) for folder in folders]
    gap = difference(runs[:1], runs[1:])
    print(
        f"the others' mean error is {np.concatenate(runs[1]).mean():.1f} ms in the clean corpus, "
        f"and changes by {gap.change:+.1f} ({gap.interval(1)})"
    )


if __name__ == "__main__":
    main()
