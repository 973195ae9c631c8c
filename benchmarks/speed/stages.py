"""Time Kaldi's training scripts, on their own schedule, without our line in path.sh and with it.

It trains on the data of a recipe's work folder, with the sizes of Kaldi's egs/mini_librispeech.
The two systems take turns, stage by stage. Run nothing else meanwhile.
"""

import argparse
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tabulate import tabulate

from kaldi_mdl.cli.bin_dir import stand_in_folder
from kaldi_mdl.cli.enable import path_line

LINES = {"stock": "", "ours": path_line(stand_in_folder(smooth=True))}
_ALIGN = "steps/align_si.sh --nj $nj ../data $lang {0} {0}_ali; "
_STAGES = {
    "mono": "steps/train_mono.sh --nj $nj ../data $lang mono",
    "tri1": "steps/train_deltas.sh 2000 10000 ../data $lang mono_ali tri1",
    "tri2": "steps/train_lda_mllt.sh --splice-opts '--left-context=3 --right-context=3' "
    "2500 15000 ../data $lang tri1_ali tri2",
    "tri3": "steps/train_sat.sh 2500 15000 ../data $lang tri2_ali tri3",
}
# Kaldi needs a speaker for each job, so with too few, each utterance becomes one.
_COPY_DATA = """mkdir ../data
cp "$recipe"/data/train/{feats.scp,cmvn.scp,text,utt2spk,spk2utt} ../data
if [ "$(wc -l <../data/spk2utt)" -lt $nj ]; then
  awk '{ print $1, $1 }' ../data/feats.scp | tee ../data/utt2spk >../data/spk2utt
  steps/compute_cmvn_stats.sh ../data
fi"""


class Usage(NamedTuple):
    wall: float  # seconds
    processor: float
    megabytes: float  # at the peak, of the largest process


def run(command: str, folder: Path, variables: dict[str, str]) -> Usage:
    began = time.perf_counter()
    with (folder / "log").open("ab") as log:
        script = ["bash", "-c", f". ./path.sh; set -e; {command}"]
        shell = subprocess.Popen(
            script, cwd=folder, env=os.environ | variables, stdout=log, stderr=log
        )
        _, status, used = os.wait4(shell.pid, 0)
    if status:
        sys.exit(f"{folder / 'log'}: training failed; see its end")
    return Usage(time.perf_counter() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024)


def row(name: str, stock: Usage, ours: Usage) -> list[object]:
    pairs = zip(stock[:2], ours[:2], strict=True)
    times = [cell for a, b in pairs for cell in (round(a), round(b), round(b / a, 2))]
    return [name, *times, round(stock.megabytes), round(ours.megabytes)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recipe", type=Path, help="a work folder of a recipe in egs/")
    parser.add_argument("out", type=Path, help="a new folder for the models")
    parser.add_argument("--nj", type=int, default=4)
    parser.add_argument("--monophones", type=Path, help="time only tri1, from this trained folder")
    args = parser.parse_args()
    recipe = args.recipe.resolve()
    if not (recipe / "data/lang/L.fst").exists():
        sys.exit(f"{recipe}: has no data/lang; run a recipe with this --work first")
    if args.out.exists():
        sys.exit(f"{args.out}: is in use; name a new folder")
    variables = {"nj": str(args.nj), "recipe": str(recipe), "lang": f"{recipe}/data/lang"}
    for system, line in LINES.items():
        (args.out / system).mkdir(parents=True)
        (args.out / system / "path.sh").write_text((recipe / "path.sh").read_text() + line)
        for name in ("steps", "utils"):
            (args.out / system / name).symlink_to((recipe / name).resolve())
    run(_COPY_DATA, args.out / "stock", variables)

    used: dict[str, list[Usage]] = {system: [] for system in LINES}
    rows, previous = [], "mono" if args.monophones else None
    for stage in ["tri1"] if args.monophones else _STAGES:
        for system in LINES:
            if args.monophones:
                (args.out / system / "mono").symlink_to(args.monophones.resolve())
            if previous:  # between the stages, both run only Kaldi's programs, which are not timed
                run(_ALIGN.format(previous), args.out / system, variables)
            used[system].append(run(_STAGES[stage], args.out / system, variables))
        rows.append(row(stage, *(own[-1] for own in used.values())))
        print("Timed", *rows[-1], file=sys.stderr, flush=True)
        previous = stage
    if rows[1:]:
        columns = (zip(*own, strict=True) for own in used.values())
        rows.append(row("all", *(Usage(sum(a), sum(b), max(c)) for a, b, c in columns)))
    kinds = ("wall s", "processor s")
    times = [f"{who} {kind}" if who else "ratio" for kind in kinds for who in (*LINES, "")]
    print(tabulate(rows, ["stage", *times, "stock MB", "ours MB"], "github"))


if __name__ == "__main__":
    main()
