"""Time kaldi-mdl against Kaldi's own programs, as whole processes, in turn.

    python benchmarks/speed/programs.py --cases ../shared/cases --work /tmp/bench

Needs Kaldi's programs, on PATH or in a built KALDI_ROOT, and GNU time for peak memory. The BLAS of
both sides gets one thread. Under ml it also checks that both wrote the same bytes.
--recipe names the work folder of a recipe in egs/, for the rows on real speech.
"""

import argparse
import compileall
import os
import shutil
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import generated
import real_speech
from tabulate import tabulate

import kaldi_mdl

_HEADINGS = (
    "Work", "Kaldi s", "Ours s", "Speed", "Kaldi processor s", "Ours processor s", "Kaldi MB",
    "Ours MB", "Bytes",
)  # fmt: skip


class Work(NamedTuple):
    program: str
    arguments: list[str]  # for both; the output is added
    our_options: list[str]
    prepare: Callable[[], object] = lambda: None


class Usage(NamedTuple):
    seconds: float
    processor: float
    megabytes: float  # at the peak, of the largest process


def catalogue(cases: Path, work: Path, recipe: Path | None) -> dict[str, Work]:
    libri = cases / "libri"

    def once(path: Path, make: Callable[[], object]) -> Callable[[], object]:
        return lambda: path.exists() or make()

    def tree(folder: Path, criterion: str, *options: str, stats: Path | None = None) -> Work:
        files = [
            stats or folder / "treeacc",
            *(folder / n for n in ("roots.int", "questions.qst", "topo")),
        ]
        return Work("build-tree", [*options, *map(str, files)], [f"--criterion={criterion}"])

    def synthetic(name: str, scale: int, criterion: str, text: bool = False) -> Work:
        single = name == "one-root"
        folder = work / f"{name}-{scale}"
        stats = folder / ("text.acc" if text else "treeacc")
        events, leaves = (8_000 if single else 80_000) * scale, (500 if single else 1_000) * scale
        make = once(
            folder / "treeacc",
            lambda: generated.write_system(folder, events, 288 if single else 900, single),
        )
        copy = once(stats, lambda: generated.write_text_copy(folder / "treeacc", stats))
        case = tree(folder, criterion, f"--max-leaves={leaves}", stats=stats)
        return case._replace(prepare=lambda: (make(), copy()))

    def libri_stats() -> kaldi_mdl.TreeStats:
        return kaldi_mdl.read_tree_stats(libri / "treeacc")

    folded, jobs = work / "folds.acc", [work / "jobs" / f"{n + 1}.treeacc" for n in range(32)]
    fold = once(
        folded,
        lambda: kaldi_mdl.write_tree_stats(generated.deal_frames(libri_stats(), 4), folded),
    )
    deal = once(jobs[-1], lambda: generated.write_jobs(libri_stats(), work / "jobs", len(jobs)))

    def update(gaussians: int) -> Work:
        folder = work / f"gmm-{gaussians}"
        make = once(folder / "1.acc", lambda: generated.write_iteration(folder, gaussians))
        return Work("gmm-est", [str(folder / "1.mdl"), str(folder / "1.acc")], [], make)

    rows = {
        "libri-ml": tree(libri, "ml"),
        "libri-mdl": tree(libri, "mdl"),
        "libri-pic": tree(libri, "pic"),
        "libri-cv": tree(libri, "cv", stats=folded)._replace(prepare=fold),
        "an4-ml": tree(cases / "an4", "ml"),
        "an4-mdl": tree(cases / "an4", "mdl"),
        "sum-32-jobs": Work("sum-tree-stats", list(map(str, jobs)), [], deal),
        "large-1x-ml": synthetic("large", 1, "ml"),
        "large-10x-ml": synthetic("large", 10, "ml"),
        "large-10x-mdl": synthetic("large", 10, "mdl"),
        "one-root-1x": synthetic("one-root", 1, "ml"),
        "one-root-10x": synthetic("one-root", 10, "ml"),
        "text-1x": synthetic("large", 1, "ml", text=True),
        "text-10x": synthetic("large", 10, "ml", text=True),
        "gmm-est-10k": update(10_000),
        "gmm-est-200k": update(200_000),
    }
    if recipe:
        real = work / "real-folds"
        gather = once(real / "topo", lambda: real_speech.gather_statistics(recipe, real))
        real_jobs = [str(real / f"{job}.treeacc") for job in real_speech.jobs_of(recipe)]
        rows["real-folds-auto"] = tree(real, "auto")._replace(prepare=gather)
        trained = recipe / "exp/stock"
        job = [f"{trained}/final.mdl", *real_speech.job_inputs(recipe, trained, 1)]
        rows["acc-stats"] = Work("gmm-acc-stats-ali", job, [])
        rows["real-update"] = Work(
            "gmm-est", real_speech.update(trained, real), [],
            lambda: real_speech.accumulate(recipe, trained, real),
        )  # fmt: skip
        rows["real-folds-sum"] = Work("sum-tree-stats", real_jobs, [], gather)
    return rows


def measure(program: list[str], case: Work, output: Path) -> Usage:
    arguments = (
        [str(output), *case.arguments]
        if case.program == "sum-tree-stats"
        else [*case.arguments, str(output)]
    )
    output.unlink(missing_ok=True)
    return usage_of([*program, *arguments])


def usage_of(command: list[str]) -> Usage:
    start = time.perf_counter()
    done = subprocess.run(
        ["time", "-f", "%U %S %M", *command], capture_output=True, text=True, check=False
    )
    if done.returncode:
        sys.exit(done.stderr)
    seconds, (user, system, peak) = (
        time.perf_counter() - start,
        map(float, done.stderr.split()[-3:]),
    )
    return Usage(seconds, user + system, peak / 1024)


def set_up_environment() -> None:
    if root := os.environ.get("KALDI_ROOT"):
        folders = [str(Path(root, "src", name)) for name in ("bin", "gmmbin")]
        os.environ["PATH"] = os.pathsep.join([*folders, os.environ["PATH"]])
    for ours, other in (("build-tree", "cluster-phones"), ("gmm-est", "gmm-copy")):
        if not (found := shutil.which(other)):
            sys.exit(
                f"Kaldi's programs are missing: {other} is not on PATH; run 'conda install -c "
                'conda-forge "kaldi=*=cpu*"\', or set KALDI_ROOT to a built Kaldi'
            )
        if shutil.which(ours) != str(Path(found).with_name(ours)):
            sys.exit(f"the {ours} on PATH is not Kaldi's; take the line of kaldi-mdl off PATH")
    # Idle threads of the BLAS spin, and would be charged to Kaldi.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--cases", type=Path, required=True)
    parser.add_argument("--work", type=Path, required=True, help="keeps the generated inputs, 2 GB")
    parser.add_argument("--recipe", type=Path, help="a work folder in which stock has trained")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--threads", type=int, default=0, help="0: the default")
    parser.add_argument("only", nargs="*", help="names of rows; default all")
    args = parser.parse_args()
    mark = args.work / "made_by_benchmark"
    if not mark.exists() and (args.work.is_file() or any(args.work.glob("*"))):
        sys.exit(f"{args.work}: is in use, and its files could be overwritten; name a new folder")
    set_up_environment()
    compileall.compile_dir(kaldi_mdl.__path__[0], quiet=1)  # as pip does, unless told -e
    args.work.mkdir(parents=True, exist_ok=True)
    mark.touch()
    theirs, ours = args.work / "kaldi.out", args.work / "ours.out"
    stand_ins = subprocess.check_output(["kaldi-mdl", "bin-dir"], text=True).strip()
    rows = []
    for name, case in catalogue(args.cases, args.work, args.recipe).items():
        if args.only and name not in args.only:
            continue
        case.prepare()
        stock = [case.program]
        drop_in = [f"{stand_ins}/kaldi-mdl", case.program, *case.our_options]
        drop_in += [f"--num-threads={args.threads}"] * (case.program == "build-tree")
        runs = [
            (*measure(stock, case, theirs), *measure(drop_in, case, ours)) for _ in range(args.runs)
        ]
        medians = [statistics.median(column) for column in zip(*runs, strict=True)]
        kaldis, own = Usage(*medians[:3]), Usage(*medians[3:])
        same = "same" if ours.read_bytes().startswith(theirs.read_bytes()) else "DIFFER"
        imitates = case.program == "sum-tree-stats" or case.our_options == ["--criterion=ml"]
        rows.append([
            name, kaldis.seconds, own.seconds, kaldis.seconds / own.seconds, kaldis.processor,
            own.processor, round(kaldis.megabytes), round(own.megabytes), same if imitates else "-",
        ])  # fmt: skip
    print(tabulate(rows, _HEADINGS, "github", floatfmt=".2f"))


if __name__ == "__main__":
    main()
