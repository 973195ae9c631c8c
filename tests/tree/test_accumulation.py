"""Our acc-tree-stats: Kaldi's statistics, with folds that keep each sentence whole."""

import sys
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from support import PROGRAM, run
from synthetic import Corpus, flat_monophones
from synthetic_recipe import emit

import kaldi_mdl as km
from kaldi_mdl.model.sentences import Sentences, fold_of, signature
from kaldi_mdl.model.utterance import Utterance


@pytest.fixture
def corpus(tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    reordered = getattr(request, "param", True)
    return Corpus(Path(), dict.fromkeys(range(1, 7), 3), emit, utterances=30, reordered=reordered)


@pytest.mark.parametrize("corpus", [True, False], indirect=True, ids=["reordered", "plain"])
@pytest.mark.parametrize(
    "options",
    [
        "",
        "--ci-phones=1 --context-width=4 --central-position=2 --var-floor=0.3",
        "--ci-phones=9 --phone-map=map --context-width=2 --binary=false",
        "--context-width=1 --central-position=0",
    ],
)
def test_kaldi_reads_in_our_file_what_it_would_have_written(kaldi, cli, corpus, options):
    Path("map").write_text("1 9\n2 2\n3 2\n4 4\n5 5\n6 1\n")
    names = list(corpus.alignments)
    del corpus.features[names[0]]
    corpus.features[names[1]] = corpus.features[names[1]][:-1]
    (inputs,) = corpus.jobs(1)
    run([kaldi("acc-tree-stats"), *options.split(), *inputs, "theirs"])
    assert "differ in length" in cli("acc-tree-stats", *options.split(), *inputs, "ours").err
    run([kaldi("sum-tree-stats"), "seen", "ours"])
    seen, theirs = map(km.read_tree_stats, ("seen", "theirs"))
    assert (seen.events == theirs.events).all()
    assert seen.var_floor == pytest.approx(theirs.var_floor, rel=1e-6)
    np.testing.assert_allclose(seen.sums, theirs.sums, rtol=1e-5, atol=1e-4)


def test_a_job_imports_neither_the_builder_nor_more_of_numpy(corpus):
    def imported(*words):
        lines = run([sys.executable, "-X", "importtime", *words]).stderr.splitlines()
        return {line.split()[-1] for line in lines if line.startswith("import time")}

    (inputs,) = corpus.jobs(1)
    own = imported(*PROGRAM[1:], "acc-tree-stats", *inputs, "ours") - imported("-c", "import numpy")
    assert "kaldi_mdl.tree.accumulation" in own
    assert not own & {"numpy.ma", "kaldi_mdl.criteria"}


@pytest.mark.parametrize("jobs", [2, 30])
def test_folds_and_counts_do_not_depend_on_the_jobs(cli, corpus, jobs):
    for name in list(corpus.features)[:5]:
        for table in (corpus.features, corpus.alignments):
            table[f"z{name}"] = table[name]
    cli("acc-tree-stats", *next(corpus.jobs(1)), "whole")
    parts = [f"{job}.acc" for job in range(jobs)]
    for inputs, part in zip(corpus.jobs(jobs), parts, strict=True):
        cli("acc-tree-stats", *inputs, part)
    cli("sum-tree-stats", "--binary=false", "first", parts[0])
    cli("sum-tree-stats", "sum", "first", *parts[1:])
    whole, summed = map(km.read_tree_stats, ("whole", "sum"))
    for ours, expected in zip(summed.folds, whole.folds, strict=True):
        assert (ours.rows == expected.rows).all()
        np.testing.assert_allclose(ours.sums, expected.sums)
    assert sorted(summed.sentences.readings) == [1] * 25 + [2] * 5
    assert summed.repeats == whole.repeats == pytest.approx(35 / 30, rel=0.03)


def test_alignments_may_come_on_standard_input_in_any_order(cli, corpus):
    model, features, alignments = next(corpus.jobs(1))
    cli("acc-tree-stats", model, features, alignments, "expected")
    lines = (f"{name} {' '.join(map(str, ids))}\n" for name, ids in corpus.alignments.items())
    Path("text").write_text("".join(reversed(list(lines))))
    run(f"{' '.join(map(str, PROGRAM))} acc-tree-stats {model} {features} ark:- piped <text")
    assert Path("piped").read_bytes() == Path("expected").read_bytes()


def test_as_in_kaldi_one_usable_utterance_is_enough(cli, corpus):
    model, features, _ = next(corpus.jobs(1))
    kaldiio.save_ark("one", {"utt0003": corpus.alignments["utt0003"]})
    assert "29 of 30 utterances" in cli("acc-tree-stats", model, features, "ark:one", "acc").err
    Path("none").touch()
    assert (
        "does not go with"
        in cli("acc-tree-stats", model, features, "ark:none", "x", ok=False).error
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [("1 1\n", "has phone"), ("1 a\n", "line 1"), ("1 1\n1 2\n", "again"), ("1 0", "start at 1")],
)
def test_a_bad_phone_map_is_named(cli, corpus, text, cause):
    Path("map").write_text(text)
    inputs = next(corpus.jobs(1))
    assert cause in cli("acc-tree-stats", "--phone-map=map", *inputs, "acc", ok=False).error


def test_jobs_of_kaldis_or_with_other_folds_are_not_taken_for_sentences(cli, corpus):
    first, second = corpus.jobs(2)
    cli("acc-tree-stats", *first, "ours")
    cli("acc-tree-stats", "--num-folds=0", *second, "plain")
    cli("acc-tree-stats", "--num-folds=3", *second, "three")
    for order in (("ours", "plain"), ("plain", "ours")):
        cli("sum-tree-stats", "sum", *order)
        assert km.read_tree_stats("sum").sentences is None
    assert "one --num-folds" in cli("sum-tree-stats", "sum", "ours", "three", ok=False).error


def test_other_pronunciations_leave_a_sentence_the_same():
    random = np.random.default_rng(0)
    said = random.integers(1, 40, (500, 120))
    again = [np.delete(one, random.integers(120)) for one in said]
    for one in again:
        one[random.integers(119)] = 40
    first, second = (np.array(list(map(signature, phones))) for phones in (said, again))
    assert (fold_of(first, 4) == fold_of(second, 4)).mean() > 0.85
    assert np.bincount(fold_of(first, 4)).min() > 100
    both = Sentences.tally(np.r_[first, second], np.ones(1000), np.ones(1000))
    assert 500 <= both.num_distinct < 515


def test_the_signature_is_the_one_that_stored_files_have():
    assert signature(np.arange(1, 10)).tolist() == [
        2025722231,
        591071498,
        396666180,
        315564560,
        1857333851,
        1593075482,
        2258981715,
        1305164565,
    ]


def test_an_alignment_that_begins_inside_a_phone_is_skipped_as_in_kaldi():
    ids = flat_monophones(km.Topology.left_to_right({1: 3}), 1).transitions.ids
    whole = np.array([2, 1, 4, 6, 5])
    assert Utterance.aligned("u", np.zeros((5, 1)), whole, ids)
    assert not Utterance.aligned("u", np.zeros((3, 1)), whole[2:], ids)
