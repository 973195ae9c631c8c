import gzip
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import FIXTURES
from synthetic import System

import kaldi_mdl as km
from kaldi_mdl.tree.summing import select_folds

OPEN = b"<KaldiMdlFolds>"


@pytest.fixture
def jobs(files, system):
    for job in range(4):
        km.write_tree_stats(select_folds(system.stats, [job]), f"{job}.acc")
    return [f"{job}.acc" for job in range(4)]


@pytest.mark.parametrize("name", ["folds-v1.acc", "folds-v1.txt"])
def test_version_1_still_opens(name):
    stats = km.read_tree_stats(FIXTURES / name)
    assert stats.events.tolist() == [[0, 0, 1, 2], [1, 2, 1, 0]]
    assert stats.sums.tolist() == [[2, 3, 5], [1, 4, 16]]
    folds = [(fold.rows.tolist(), fold.sums.tolist()) for fold in stats.folds]
    assert folds == [([0], [[1, 1, 1]]), ([0, 1], [[1, 2, 4], [1, 4, 16]])]


@pytest.mark.parametrize("name", ["folds-v2.acc", "folds-v2.txt"])
def test_version_2_opens_with_its_sentences(name):
    stats = km.read_tree_stats(FIXTURES / name)
    assert [fold.sums.tolist() for fold in stats.folds] == [
        [[1, 1, 1]],
        [[1, 2, 4], [1, 4, 16]],
        [],
    ]
    said = stats.sentences
    assert said.signatures.tolist() == [list(range(8)), list(range(10, 18))]
    assert (said.readings.tolist(), said.frames.tolist()) == ([1, 2], [1, 2])
    assert stats.repeats == 1.5


def test_many_jobs_are_dealt_into_even_folds():
    stats = System.generate(2, folds=range(10, 33)).stats
    summed = km.sum_tree_stats(select_folds(stats, [job]) for job in range(23))
    assert (summed.events == stats.events).all()
    np.testing.assert_allclose(summed.sums, stats.sums)
    np.testing.assert_allclose(select_folds(summed, range(4)).sums, stats.sums)
    sizes = [fold.frames for fold in summed.folds]
    assert len(sizes) == 4
    assert max(sizes) < 1.3 * min(sizes)


@pytest.mark.parametrize("binary", ["true", "false"])
def test_sums_of_sums_keep_their_folds(cli, jobs, system, binary):
    cli("sum-tree-stats", f"--binary={binary}", "first", *jobs[:3])
    cli("sum-tree-stats", f"--binary={binary}", "all", "first", jobs[3])
    sizes = sorted(fold.frames for fold in km.read_tree_stats("all").folds)
    assert sizes == sorted(fold.frames for fold in system.stats.folds)


def test_one_job_or_no_folds_gives_only_kaldis_bytes(cli, jobs):
    cli("sum-tree-stats", "one", jobs[0])
    assert Path("one").read_bytes() == Path(jobs[0]).read_bytes()
    cli("sum-tree-stats", "--num-folds=0", "plain", *jobs)
    cli("sum-tree-stats", "folded", *jobs)
    assert Path("folded").read_bytes().startswith(Path("plain").read_bytes() + OPEN)


def test_empty_silent_and_repetitive_jobs(cli, jobs, system):
    stats = km.read_tree_stats(jobs[0])
    silent = stats.events[:, 1] < 0
    Path("empty").write_text("BTS 0 \n")
    km.write_tree_stats(
        km.TreeStats(stats.events[silent].repeat(2, 0), stats.sums[silent].repeat(2, 0)), "silent"
    )
    cli("sum-tree-stats", "all", "empty", "silent", jobs[0])
    np.testing.assert_allclose(km.read_tree_stats("all").counts, stats.counts * (1 + 2 * silent))
    assert "no statistics" in cli("sum-tree-stats", "none", "empty", ok=False).error


def test_named_jobs_serve_as_folds(cli, jobs, files):
    cli("sum-tree-stats", "--num-folds=0", "plain", *jobs)
    log = cli("build-tree", *files, "expected").err
    assert "Criterion: cv (cross-validation), chosen because" in log
    log = cli("build-tree", "plain", *files[1:], "tree").err
    assert "Criterion: mdl (minimum description length), chosen because" in log
    named = [*(f"--fold={job}" for job in jobs), "--criterion=cv"]
    cli("build-tree", *named, "plain", *files[1:], "tree")
    assert Path("tree").read_bytes() == Path("expected").read_bytes()
    assert "add up to" in cli("build-tree", *named[1:], "plain", *files[1:], "tree", ok=False).error


@pytest.mark.parametrize("name", ["folds-v1.acc", "folds-v1.txt", "folds-v2.acc", "folds-v2.txt"])
def test_any_damage_to_the_section_is_noticed(tmp_path, name):
    whole, path = (FIXTURES / name).read_bytes(), tmp_path / "acc"
    expected = [fold.sums.tolist() for fold in km.read_tree_stats(FIXTURES / name).folds]
    for at in range(whole.index(OPEN) + 1, len(whole.rstrip())):
        path.write_bytes(whole[:at])
        with pytest.raises(km.KaldiMdlError):
            km.read_tree_stats(path, folds=False)
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 0x10]) + whole[at + 1 :])
        try:
            found = [fold.sums.tolist() for fold in km.read_tree_stats(path).folds]
        except km.KaldiMdlError:
            continue
        assert found == expected  # only a separator or padding was hit


def test_a_newer_or_foreign_section_is_refused(cli, files, system):
    whole = files[0].read_bytes()
    start = whole.index(OPEN)
    Path("newer.gz").write_bytes(gzip.compress(whole.replace(OPEN + b" \4\2", OPEN + b" \4\3")))
    assert "version 3, newer" in cli("build-tree", "newer.gz", *files[1:], "tree", ok=False).error
    km.write_tree_stats(replace(system.stats, sums=2 * system.stats.sums, folds=()), "foreign")
    Path("foreign").write_bytes(Path("foreign").read_bytes() + whole[start:])
    assert "do not add up" in cli("build-tree", "foreign", *files[1:], "tree", ok=False).error


@pytest.mark.parametrize(
    ("other", "words"), [({"dim": 5}, "dimension 5"), ({"width": 2}, "context width 2")]
)
def test_jobs_that_do_not_match(cli, jobs, other, words):
    km.write_tree_stats(System.generate(1, frames=500, **other).stats, "other")
    assert f"other: has {words}" in cli("sum-tree-stats", "all", jobs[0], "other", ok=False).error
