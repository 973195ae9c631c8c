"""Which steps of a work folder still hold, and which of its files the recipe may delete.

Usage: kept_steps.py check WORK STAGE STEP=INPUT...   forgets the steps that must be made again
       kept_steps.py begin|end STEP                   in the work folder, around a step

stamps/STEP has the checksums of the files that a step made, and stamps/inputs those of the inputs.
"""

import hashlib
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

Sums = dict[str, str]
# What Kaldi's scripts and the scoring add to the folders of earlier steps.
_CACHE = re.compile(
    r"(data/local/(lang|kept)|data/lang(_test)?/tmp|exp/[^/]+/decode/scoring_kaldi"
    r"|data/(train|test)/(split\d+(utt)?|frame_shift|utt2dur|utt2num_frames))(/|$)"
)


class Step(NamedTuple):
    stage: int
    after: list[str]
    makes: list[str]  # folders, of which later steps need the first


class Stamp(NamedTuple):
    files: Sums
    sure: bool  # not if the step was killed, or ran before there were stamps


_FIRST = {
    "data": Step(0, [], ["data/all", "data/all_test", "data/local"]),
    "subsets": Step(0, ["data"], ["data/train", "data/test"]),
    "lang": Step(1, ["data"], ["data/lang", "data/local/lang"]),
    "lang_test": Step(1, [], ["data/lang_test"]),
    "alignments": Step(2, ["subsets", "lang"], ["exp/mono_ali", "exp/mono"]),
}


def step_of(work: Path, name: str) -> Step:
    def if_run(other: str) -> list[str]:
        return [other] * (work / "stamps" / other).exists()

    folder, _, action = name.rpartition(".")
    system, _, model = folder.partition("_")
    own = f"exp/{folder}"
    if action == "decode":
        made = [f"{own}/{part}" for part in ("decode", "decode.si", "graph")]
        return Step(3, [f"{folder}.train", *if_run("lang_test")], made)
    if action != "train":
        return _FIRST.get(name, Step(3, [], []))
    after, made = {
        "mono": (["subsets", "lang"], [f"{own}_ali", own]),
        "": (if_run(f"{system.partition('.')[0]}_mono.train") or ["alignments"], [own]),
        "tri2": ([f"{system}.train"], [own, f"exp/{system}_ali"]),
        "tri3": ([f"{system}_tri2.train"], [own, f"exp/{system}_tri2_ali"]),
        "lats": ([f"{system}_tri3.train"], [f"exp/{system}_tri3_lats"]),
        "chain": ([f"{system.partition('+')[0]}_lats.train"], [own]),
    }.get(model, ([f"{system}_chain.train"], [own]))  # or else a seed's network
    return Step(2, after, made)


def checksum(path: Path) -> str:
    """Of a link, it is the link's own."""
    if path.is_symlink():
        return os.readlink(path)
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()


def files_of(work: Path, name: str) -> list[str]:
    """The files and links that are now where a step writes."""
    tops = [work / top for top in step_of(work, name).makes]
    paths = tops + [path for top in tops if not top.is_symlink() for path in top.rglob("*")]
    names = (str(path.relative_to(work)) for path in paths if path.is_symlink() or path.is_file())
    return sorted(name for name in names if not _CACHE.match(name))


def is_within(path: str | Path, folders: Iterable[str | Path]) -> bool:
    return any(f"{path}/".startswith(f"{folder}/") for folder in folders)


def save(work: Path, name: str, content: object) -> None:
    (work / "stamps").mkdir(parents=True, exist_ok=True)
    partial = work / "stamps" / f".{os.getpid()}"
    partial.write_text(json.dumps(content))
    partial.replace(partial.with_name(name))


def read_stamps(work: Path) -> dict[str, Stamp]:
    paths = (path for path in work.glob("stamps/[!.]*") if path.name != "inputs")
    return {path.name: Stamp(*json.loads(path.read_text())) for path in paths}


def read_seen(work: Path) -> dict[str, Sums]:
    """What the last check found: the sums of each step's `inputs`, and of the `edits` in data/."""
    path = work / "stamps/inputs"
    return json.loads(path.read_text()) if path.exists() else {"inputs": {}, "edits": {}}


def unsure_folders(work: Path, stamps: dict[str, Stamp], name: str) -> list[str]:
    """Those within a step's own, in which the recipe's files cannot be told from the user's."""
    tops = (top for one in stamps if not stamps[one].sure for top in step_of(work, one).makes)
    return sorted(top for top in tops if is_within(top, step_of(work, name).makes))


def refuse_foreign_files(work: Path, names: Iterable[str]) -> None:
    stamps = read_stamps(work)
    made = {entry for stamp in stamps.values() for entry in stamp.files.items()}
    for name in names:
        unsure = unsure_folders(work, stamps, name)
        for file in files_of(work, name):
            if not is_within(file, unsure) and (file, checksum(work / file)) not in made:
                sys.exit(
                    f"{work / file}: the recipe did not write this, and the step {name} would "
                    "delete it; move it out of the work folder, or give another --work"
                )


def begin(work: Path, name: str) -> None:
    """Clears the step's folders. What may not be the recipe's is moved, and not deleted."""
    refuse_foreign_files(work, [name])
    aside = None
    for top in unsure_folders(work, read_stamps(work), name):
        if os.path.lexists(work / top):
            aside = aside or Path(tempfile.mkdtemp(prefix=f"set_aside.{name}.", dir=work))
            (aside / top).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(work / top, aside / top)
    if aside:
        print(f"The step's earlier files are in {aside}; delete it if none is yours.")
    for top in step_of(work, name).makes:
        if (work / top).exists():
            shutil.rmtree(work / top)
    save(work, name, Stamp({}, sure=False))


def end(work: Path, name: str) -> None:
    save(work, name, Stamp({f: checksum(work / f) for f in files_of(work, name)}, sure=True))


def input_files(path: Path, seen: set[Path]) -> Iterator[Path]:
    """Those in a folder, or a file and the archives that it names. Links are followed."""
    if not path.exists() or (real := path.resolve()) in seen:
        return
    seen.add(real)
    if path.is_dir():
        for child in sorted(path.iterdir()):
            if child.name != "tmp":  # mkgraph.sh keeps a cache in a lang folder
                yield from input_files(child, seen)
    elif path.is_file():
        yield real
        if path.suffix == ".scp":
            for archive in archives_of(path):
                yield from input_files(archive, seen)


def archives_of(scp: Path) -> list[Path]:
    """Of a command, they are the words that name files."""
    lines = (line.split(None, 1) for line in os.fsdecode(scp.read_bytes()).splitlines())
    entries = {re.sub(r"(:\d+)?(\[[\d:,]*\])?$", "", line[1].strip()) for line in lines if line[1:]}
    words = set()
    for entry in entries:
        if entry.endswith("|"):
            words.update(re.split(r"""[\s|<>=:;'"]+""", entry))
        elif os.path.isfile(entry):
            words.add(entry)
        else:
            sys.exit(f"{scp}: {entry} is missing; restore it, or run this in your recipe's folder")
    return [Path(word) for word in sorted(words) if os.path.isfile(word)]


def survey(work: Path, changed: Iterable[str] = ()) -> tuple[set[str], Sums]:
    """The finished steps that no longer hold, and the sums of the files edited in data/."""
    done = {path.name for path in work.glob("done/*")}
    stale, edited, edits = done & set(changed), set(), {}
    before = read_seen(work)["edits"]
    for name, stamp in read_stamps(work).items():
        if name not in done or not stamp.files:
            continue
        data = [file for file in stamp.files if file.startswith("data/")]
        needed = data + step_of(work, name).makes[:1] * stamp.sure
        if not all((work / path).exists() for path in needed):
            stale.add(name)
            continue
        for file in data:
            if (now := checksum(work / file)) != stamp.files[file]:
                edits[file] = now
            if edits.get(file) != before.get(file):
                edited.add(name)
    while True:
        good = done - stale - edited
        later = {name for name in done - stale if not good.issuperset(step_of(work, name).after)}
        if not later:
            return stale, edits
        stale |= later


def adopt(work: Path) -> None:
    """Gives stamps to the steps of a work folder that was made without them."""
    names = {path.stem for path in work.glob("log/*.log")} | {p.name for p in work.glob("done/*")}
    for name in names:
        data = (file for file in files_of(work, name) if file.startswith("data/"))
        save(work, name, Stamp({file: checksum(work / file) for file in data}, sure=False))


def check(work: Path, stage: int, inputs: list[str]) -> None:
    """Every refusal comes before the first step is forgotten."""
    named: dict[str, list[Path]] = {}
    for word in inputs:
        name, _, path = word.partition("=")
        named.setdefault(name, []).append(Path(path))
    parts = ("data", "exp", "systems", "log") if (work / "settings").exists() else (".",)
    ours = [(work / part).resolve() for part in parts]
    before, sums, changed = read_seen(work)["inputs"], {}, []
    for name, paths in named.items():
        seen: set[Path] = set()
        files = [file for path in paths for file in input_files(path, seen)]
        if inside := next((path for path in files if is_within(path, ours)), None):
            sys.exit(f"{inside}: this input is in the work folder; give another --work")
        done = work / "done" / name
        if not files and (work / "data/all").exists():
            sys.exit(f"{os.path.commonpath(paths)}: the corpus is gone; put it back")
        listing = json.dumps([(str(file), checksum(file)) for file in files])
        sums[name] = hashlib.sha256(listing.encode()).hexdigest()
        if name in before:
            changed += [name] * (sums[name] != before[name])
        elif done.exists():  # without a stamp, only the times can tell
            changed += [name] * any(f.stat().st_mtime > done.stat().st_mtime for f in files)
    if not before:
        adopt(work)
    stale, edits = survey(work, changed)
    needed = {"subsets", "lang", *named}
    due = stale | {name for name in needed if not (work / "done" / name).exists()}
    first = min(((step_of(work, name).stage, name) for name in due), default=(stage, ""))
    if first[0] < stage:
        sys.exit(
            f"{work}: --stage {stage} would skip the step {first[1]}, which is not done or "
            f"whose inputs have changed; give --stage {first[0]}"
        )
    refuse_foreign_files(work, sorted(due & read_stamps(work).keys()))
    if stale:
        print("Out of date:", *sorted(stale))
    for name in stale:
        (work / "done" / name).unlink()
    for file in edits.keys() | read_seen(work)["edits"].keys():
        if stale and (work / file).is_file():
            (work / file).touch()  # Kaldi's caches go by time
    redone = [top for name in stale for top in step_of(work, name).makes]
    edits = {file: edits[file] for file in edits if not is_within(file, redone)}
    save(work, "inputs", {"inputs": sums, "edits": edits})


def main(words: list[str]) -> None:
    match words:
        case ["check", work, stage, *inputs]:
            check(Path(work), int(stage), inputs)
        case ["begin", name]:
            begin(Path.cwd(), name)
        case ["end", name]:
            end(Path.cwd(), name)
        case _:
            sys.exit(__doc__)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}; mend that and run again")
    except json.JSONDecodeError:
        sys.exit("a file in the work folder's stamps/ is damaged; delete that folder and run again")
