"""Bad input: one ERROR line with the file, the cause and the cure, and old output left whole."""

import resource
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import PROGRAM

import kaldi_mdl as km

RECORD = "EV 4 -1 0 0 2 1 2 2 2\nT GCL {} 0.01 [\n{} ]\n"
GOOD = RECORD.format(2, "1 2\n3 4")


def fails(cli, *words):
    Path("tree").write_text("ContextDependency old")
    before = set(Path().iterdir())
    error = cli("build-tree", *words, "tree", ok=False).error
    assert Path("tree").read_text() == "ContextDependency old"
    assert set(Path().iterdir()) == before
    return error


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        (
            "roots.int",
            "shared split 1\nshard split 2",
            "line 2: expected 'shared' or 'not-shared', found 'shard'",
        ),
        ("roots.int", "shared splitt 1", "line 1: expected 'split'"),
        ("roots.int", "shared split 1 2\n\nshared split 2", "line 3: phone 2 is already on line 1"),
        ("roots.int", "shared split 1 2 3 4 5 6 7 8 9", "no line for phone 10"),
        ("roots.int", "shared split AA", "for names add --phones"),
        ("roots.int", "shared split 1 4000000000", "must be from 0 to 100,000"),
        ("roots.int", "shared split 0", "line 1: a phone id is 0; phone ids start at 1"),
        ("roots.int", "shared split", "lists no phones"),
        ("roots.int", "\n", "is empty"),
        ("questions.qst", "", "is empty"),
        ("questions.qst", "<Questions> <Key> 0 <QuestionsForKey> 2000000000", "outside the limits"),
        ("topo", "<Topology>\n<TopologyEntri>", "line 2: expected <TopologyEntry>"),
        ("treeacc", "", "is empty"),
        ("treeacc", "BTS 0", "holds no frames"),
        ("treeacc", "BTS 2 " + GOOD, "ends too early"),
        ("treeacc", "BTS 99999999 " + GOOD, "ends too early"),
        ("treeacc", "BTS 2000000000 " + GOOD, "outside the limits"),
        ("treeacc", "BTS 3 " + 2 * GOOD + RECORD.format(2, "1 nan\n3 4"), "event 3 holds NaN"),
        ("treeacc", "BTS 1 " + RECORD.format(-2, "1 2\n3 4"), "negative frame count"),
        (
            "treeacc",
            "BTS 2 " + GOOD + RECORD.format(2, "1\n3"),
            "dimension 1, but earlier ones have 2",
        ),
        ("treeacc", "BTS 2 " + GOOD + GOOD.replace("2 2\nT", "2 7000000\nT"), "phone id outside"),
        (
            "treeacc",
            "BTS 1 EV 4 -1 7 0 2 1 4 2 2 T GCL 2 0.01 [ 1\n3 ]",
            "pdf-class that topo does not",
        ),
    ],
)
def test_bad_files(cli, files, name, text, words):
    Path(name).write_text(text)
    error = fails(cli, *files)
    assert error.startswith(f"ERROR (build-tree) {name}")
    assert words in error


def test_damaged_binary_statistics(cli, files, system):
    whole = files[0].read_bytes()
    files[0].write_bytes(whole[:5000])
    assert "ends too early" in fails(cli, *files)
    sums = system.stats.sums.copy()
    sums[500, 3] = np.inf
    km.write_tree_stats(replace(system.stats, sums=sums), files[0])
    assert "event 501 holds NaN or infinity" in fails(cli, *files)


@pytest.mark.parametrize(("first", "second"), [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)])
def test_swapped_arguments(cli, files, first, second):
    files[first], files[second] = files[second], files[first]
    error = fails(cli, *files)
    assert f"{files[first]}: holds" in error
    assert "order of the arguments" in error


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--context-width=2", "it fits --context-width=3 --central-position=1"),
        ("--context-width=5", "it fits --context-width=3 --central-position=1"),
        ("--central-position=0", "it fits --context-width=3 --central-position=1"),
        ("--max-leafs=5", "did you mean --max-leaves?"),
        ("--max-leaves", "needs a value"),
        ("--max-leaves=2k", "whole number"),
        ("--thresh=nan", "finite"),
        ("--binary=maybe", "true or false"),
        ("--criterion=mld", "choose ml, mdl"),
        ("--partition=x", "choose questions"),
        ("--penalty-scale=-1", "must be from 0"),
        ("--config=missing", "missing: cannot be read"),
        ("extra", "got 6 arguments"),
    ],
)
def test_bad_options(cli, files, option, words):
    assert words in fails(cli, option, *files)


@pytest.mark.parametrize(
    "pipe", ["exit 3 |", "head -c 900 treeacc; exit 3 |", "cat treeacc; exit 3 |"]
)
def test_a_failing_input_pipe(cli, files, pipe):
    assert "failed with status 3" in fails(cli, pipe, *files[1:])


@pytest.mark.parametrize(
    ("output", "words"),
    [
        ("| exit 3", "status 3"),
        ("/dev/full", "No space left"),
        ("no/tree", "No such file"),
        (".", "directory"),
    ],
)
def test_unwritable_output(cli, files, output, words):
    assert words in cli("build-tree", *files, output, ok=False).error


def test_a_disk_that_fills_up_leaves_the_old_tree(files):
    Path("tree").write_text("ContextDependency old")
    before = set(Path().iterdir())
    done = subprocess.run(
        [*PROGRAM, "build-tree", *files, "tree"], capture_output=True, text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500)),
    )  # fmt: skip
    assert done.returncode == 1
    assert done.stderr.splitlines()[-1].startswith("ERROR (build-tree) tree: cannot be written")
    assert (Path("tree").read_text(), set(Path().iterdir())) == ("ContextDependency old", before)


def test_two_outputs_are_written_together_or_not_at_all(cli, files):
    Path("tree").write_text("ContextDependency old")
    assert "no/map" in cli("build-tree-two-level", *files, "tree", "no/map", ok=False).error
    assert Path("tree").read_text() == "ContextDependency old"


def test_nearly_empty_statistics_get_a_plain_warning(cli, files, system):
    assert "Nearly every root" not in cli("build-tree", *files, "tree").err
    silent = system.stats.events[:, 2] == 1
    km.write_tree_stats(
        km.TreeStats(system.stats.events[silent], system.stats.sums[silent]), files[0]
    )
    log = cli("build-tree", *files, "tree").err
    assert "WARNING (build-tree) Nearly every root is empty: 7 of 8" in log
    assert len(log.splitlines()) < 13


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([[1.0]], [[1], [1]], [0]), "contexts has shape"),
        (([[np.nan]], [[1]], [0]), "row 0 holds NaN"),
        (([[1.0]], [[1.5]], [0]), "whole numbers"),
        (([[1.0], [1.0, 2.0]], [[1]], [0]), "rectangular"),
    ],
)
def test_bad_arrays(arguments, words):
    with pytest.raises(km.KaldiMdlError, match=words):
        km.TreeStats.from_frames(*arguments)
