"""Scores stock training and ours by phone boundaries, on speech that people have labelled.

Each system trains from a flat start on the recordings that it then aligns. It has a dictionary of
the reference's phones, and must find the pauses itself. docs/results.md has the method.
"""

from __future__ import annotations

import argparse
import sys
import time
from pathlib import Path

import numpy as np
from boundary_errors import Run, difference, errors_of
from labelled_corpora import Recording, joined, lay_out, padded, read_speaker, speakers_in
from routes import KALDI_STAGES, through_aligner, through_kaldi

SYSTEMS = ("stock", "ours")
_CLOSE = 20  # ms


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("clone", type=Path, help="of the repository of TIMIT's sample, VoxAngeles or Griko")
    add("work", type=Path, help="a new folder for the models and logs")
    add("--route", choices=("kaldi", "aligner"), default="kaldi")
    add("--last-stage", choices=KALDI_STAGES, default="tri3", help="of Kaldi's scripts")
    add("--systems", choices=SYSTEMS, nargs="+", default=SYSTEMS)
    add("--speakers", nargs="+", default=[], help="how many to take from the start, or their names")
    add("--pad", type=float, default=0, help="seconds of silence to put at both ends")
    add("--join", type=int, default=1, help="how many of a speaker's recordings make one file")
    add("--runs", type=int, default=1, help="trainings of each system; the aligner's differ")
    args = parser.parse_args()
    if min(args.join, args.runs) < 1 or not 0 <= args.pad <= 60:
        parser.error("--join and --runs must be 1 or more, and --pad from 0 to 60")
    if args.work.exists() and (args.work.is_file() or any(args.work.iterdir())):
        parser.error(f"{args.work} is in use; name a new folder")
    return args


def read_recordings(clone: Path, chosen: list[str], pad: float, join: int) -> list[Recording]:
    if not (places := speakers_in(clone)):
        sys.exit(f"{clone}: is no clone of a corpus that docs/results.md names; give its folder")
    if len(chosen) == 1 and chosen[0].isdecimal():
        chosen = list(places)[: int(chosen[0])]
    if unknown := set(chosen) - set(places):
        sys.exit(f"{clone}: has no speaker {min(unknown)}; choose from {' '.join(places)}")
    recordings = []
    for speaker in dict.fromkeys(chosen or places):
        own = [padded(one, pad) if pad else one for one in read_speaker(speaker, places[speaker])]
        recordings += [joined(own[first : first + join]) for first in range(0, len(own), join)]
    return recordings


def row(stage: str, system: str, runs: list[Run], stock: list[Run] | None) -> str:
    errors = np.concatenate([one for run in runs for one in run])
    failed = sum(not len(one) for run in runs for one in run)
    text = f"{stage:<6}{system:<6} {failed:>4} failed"
    if len(errors):
        text += f"  mean {errors.mean():6.1f} ms  median {np.median(errors):6.1f}"
        text += f"  {np.mean(errors <= _CLOSE):4.0%} within {_CLOSE} ms"
    if stock and stock is not runs:
        gap = difference(runs, stock)
        text += f"  against stock {gap.change:+.1f} ({gap.interval(1)})"
    return text


def main() -> None:
    args = parse()
    recordings = read_recordings(args.clone, args.speakers, args.pad, args.join)
    lay_out(recordings, work := args.work.resolve())
    minutes = sum(one.milliseconds for one in recordings) / 60_000
    print(f"{len(recordings)} recordings, {minutes:.1f} minutes", flush=True)
    results: dict[str, dict[str, list[Run]]] = {}
    for system in dict.fromkeys(args.systems):
        for number in range(1, args.runs + 1):
            began, given = time.monotonic(), (work, work / f"{system}{number}", system == "ours")
            is_kaldi = args.route == "kaldi"
            stages = through_kaldi(*given, args.last_stage) if is_kaldi else through_aligner(*given)
            print(f"{system}, run {number}: {time.monotonic() - began:.0f} s", flush=True)
            for stage, alignment in stages.items():
                runs = results.setdefault(stage, {}).setdefault(system, [])
                runs.append(errors_of(recordings, alignment))
    for stage, systems in results.items():
        for system, runs in systems.items():
            print(row(stage, system, runs, systems.get("stock")))


if __name__ == "__main__":
    main()
