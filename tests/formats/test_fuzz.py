"""Every reader, on damaged files: a value or our own short error, in bounded time and memory."""

import contextlib
import gzip
import random
import re
import signal
import tarfile
import tracemalloc
import zipfile
from dataclasses import replace
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from synthetic import System, flat_model, trained_system, write_accs

import kaldi_mdl as km
from kaldi_mdl.cli.build_tree import BuildTree
from kaldi_mdl.cli.command_line import parse
from kaldi_mdl.formats.archives import read_alignments, read_features
from kaldi_mdl.formats.gmm import read_occupancies
from kaldi_mdl.formats.gmm_accs import read_gmm_accs
from kaldi_mdl.formats.phones import read_phone_map
from kaldi_mdl.formats.saved_stats import read_record, save_stats
from kaldi_mdl.model.records import Provenance
from kaldi_mdl.reports.aligner_meta import read_aligner_phones
from kaldi_mdl.reports.build_log import read_build_log
from kaldi_mdl.steps.shards import Shards, shard_writer

# Thousands of times what these files need: they catch a hang or a trusted header, not slowness.
CPU_SECONDS, MEMORY = 30, 300 << 20
SYSTEM = System.generate(1, frames=30, dim=2)
FOLDED_STATS, *FOLDED_INPUTS = System.generate(1, 3, 1)
MODEL = trained_system()[0]
TREE = km.build_tree(*SYSTEM, min_count=0)


def mutate(data, dice):
    at, size = dice.randrange(len(data)), dice.choice([1, 1, 2, 4, 30])
    odd = [
        b"\xff" * size,
        b"\0" * size,
        b"\x7f" * size,
        b"9" * 12,
        b"-",
        b" nan ",
        b" 1e999 ",
        b"]",
        b"\n",
    ]
    return dice.choice(
        [
            data[:at],
            data[:at] + data[at + size :],
            data[:at] + dice.randbytes(size) + data[at + size :],
            data[:at] + dice.choice(odd) + data[at + size :],
            data[:at] + dice.choice(odd) + data[at:],
            data[:at] + data[dice.randrange(len(data)) :],
        ]
    )


@contextlib.contextmanager
def bounded():
    def stop(*_):
        pytest.fail("a reader does not finish")

    earlier = signal.signal(signal.SIGVTALRM, stop)
    tracemalloc.start()
    try:
        yield lambda: signal.setitimer(signal.ITIMER_VIRTUAL, CPU_SECONDS)
        assert tracemalloc.get_traced_memory()[1] < MEMORY
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, earlier)
        tracemalloc.stop()


def text(content):
    return lambda path, _: path.write_text(content)


def write_archive(value):
    return lambda path, binary: kaldiio.save_ark(
        str(path), dict.fromkeys("ab", value), text=not binary
    )


def write_alignments(path, binary):
    path.write_text("a 1 2 3\nb 4 5\n")
    if binary:
        write_archive(np.arange(4, dtype="i"))(path, binary)


def write_scratch(path, _):
    with shard_writer(str(path), "frames") as out:
        out.scatter(np.arange(6) % 2, np.ones((6, 2)))


def read_scratch(path):
    shards = Shards([str(path)], "frames")
    return [shards.read(group) for group in range(2) if shards.size(group)]


def write_packed(path, as_zip):
    km.write_tree(TREE, "tree")
    if as_zip:
        with zipfile.ZipFile(path, "w") as zipped:
            zipped.writestr(
                zipfile.ZipInfo("m/tree"), Path("tree").read_bytes(), zipfile.ZIP_DEFLATED
            )
        return
    member = tarfile.TarInfo("model/tree")
    member.size = Path("tree").stat().st_size
    path.write_bytes(
        gzip.compress(member.tobuf() + Path("tree").read_bytes() + bytes(2048), mtime=0)
    )


def write_record(path, _):
    save_stats(Path("kept"), TREE, Provenance("cv", 9, 0.0, 12), *SYSTEM)
    Path("kept/record.json").rename(path)


# For each kind of file: its reader, and a writer of (path, binary).
TWO_MODES = {
    "stats": (
        km.read_tree_stats,
        lambda *to: km.write_tree_stats(replace(SYSTEM.stats, folds=()), *to),
    ),
    "folds": (
        km.read_tree_stats,
        lambda *to: km.write_tree_stats(FOLDED_STATS, *to),
    ),
    "questions": (km.read_questions, lambda *to: km.write_questions(SYSTEM.questions, *to)),
    "topology": (km.read_topology, lambda *to: km.write_topology(SYSTEM.topology, *to)),
    "tree": (km.read_tree, lambda *to: km.write_tree(TREE, *to)),
    "model": (km.read_model, lambda *to: km.write_model(flat_model(TREE, SYSTEM.topology, 1), *to)),
    "accs": (
        lambda path: km.update_model(MODEL, read_gmm_accs(path), km.plan_update(MODEL, mix_up=20)),
        lambda *to: write_accs(trained_system()[1], *to),
    ),
    "features": (
        lambda path: list(read_features(f"ark:{path}")),
        write_archive(np.ones((3, 2), "f")),
    ),
    "alignments": (lambda path: list(read_alignments(f"ark:{path}")), write_alignments),
    "packed": (km.read_tree, write_packed),
}
ONE_MODE = {
    "roots": (km.read_roots, lambda path, _: km.write_roots(SYSTEM.roots, path)),
    "plain questions": (km.read_questions, text("1 2 # vowels\n3\n4 5 6\n")),
    "phones": (km.read_phones, text("<eps> 0\na 1\nb 2\n#0 3\n")),
    "occupancies": (lambda path: read_occupancies(path, 3), text("[ 1 2.5 3 ]\n")),
    "phone map": (read_phone_map, text("1 2\n3 4\n")),
    "scratch": (read_scratch, write_scratch),
    "record": (lambda path: read_record(path, TREE), write_record),
    "config": (
        lambda path: parse("x", BuildTree, [f"--config={path}", "--print-args=f", *"abcde"], set),
        text("--max-leaves=30 # few\n--binary=false\n"),
    ),
    "log": (
        lambda path: read_build_log(path, 8),
        text("build-tree --max-leaves=9 --thresh=1.5\nNum-leaves is now 8\nWrote tree\n"),
    ),
    "meta": (
        lambda path: read_aligner_phones(path, SYSTEM.topology),
        text('{"phones": ["a", "b"]}'),
    ),
}
NEVER_REFUSED = {"log", "meta"}  # they only add to a page, so what is not understood is left out


@pytest.mark.parametrize(
    ("kind", "binary"),
    [
        *((kind, binary) for kind in TWO_MODES for binary in (True, False)),
        *((kind, False) for kind in ONE_MODE),
    ],
)
def test_fuzzed_files_load_or_give_our_error(tmp_path, monkeypatch, request, kind, binary):
    monkeypatch.chdir(tmp_path)
    path = Path("file.tgz" if kind == "packed" and not binary else "file")
    read, write = (TWO_MODES | ONE_MODE)[kind]
    write(path, binary)
    undamaged = read(path)
    assert kind != "folds" or km.build_tree(undamaged, *FOLDED_INPUTS, criterion="cv").num_leaves
    whole, dice, messages = path.read_bytes(), random.Random(binary), []
    with bounded() as restart_clock:
        for _ in range(request.config.getoption("--fuzz")):
            path.write_bytes(mutate(whole, dice))
            restart_clock()
            try:
                value = read(path)
                if kind == "folds":
                    km.build_tree(value, *FOLDED_INPUTS, min_count=0, criterion="cv")
                elif hasattr(SYSTEM, kind):
                    km.build_tree(*replace(SYSTEM, **{kind: value}), min_count=0, criterion="mdl")
            except km.KaldiMdlError as error:
                messages.append(str(error))
    assert len(messages) > 10 or kind in NEVER_REFUSED
    assert [
        line
        for line in messages
        if not re.search(r"\bfile(\.tgz)?[:, ]", line) or "\n" in line or len(line) > 600
    ] == []
