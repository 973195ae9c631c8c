import itertools
import math
from pathlib import Path

import naive
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats as distributions
from synthetic import Corpus

import kaldi_mdl as km
from kaldi_mdl.formats.archives import read_alignments
from kaldi_mdl.model.utterance import Utterance
from kaldi_mdl.sss import temporal

MEANS = np.random.default_rng(0).normal(0, 2.5, (7, 7, 8))


def emit(random, window, state, frames):
    return MEANS[window[1], state] + 1.5 * (window[0] == 2) + random.normal(size=(frames, 8))


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def learn(cli, corpus, *options, jobs=2):
    first = corpus.write_first_system()
    parts, found = ([f"{kind}.{job}" for job in range(jobs)] for kind in ("segments", "lengths"))
    for inputs, out in zip(corpus.jobs(jobs), parts, strict=True):
        cli("collect-segments", *first, "roots.int", *inputs, out)
    for job, out in enumerate(found, 1):
        flags = ["--silence-phones=1", f"--job={job}", f"--num-jobs={jobs}", *options]
        cli("search-topology", *flags, first[0], "roots.int", "questions.qst", "topo", out, *parts)
    table = cli(
        "join-topology",
        "--plot=lengths.png",
        "roots.int",
        "topo",
        "new.topo",
        "new.tree",
        "new.mdl",
        *found,
    ).out
    lengths = {int(line.split()[0]): int(line.split()[2]) for line in table.splitlines()[1:]}
    assert lengths == km.read_topology("new.topo").pdf_classes_by_phone()
    return lengths


@pytest.mark.parametrize("partition", ["questions", "refined", "chou"])
def test_known_lengths_are_recovered(cli, partition):
    true = {1: 3, 2: 3, 3: 4, 4: 5, 5: 6}
    assert learn(cli, Corpus(Path(), true, emit), f"--partition={partition}") == true
    assert Path("lengths.png").read_bytes().startswith(b"\x89PNG")


def test_shorter_phones_are_found_from_one_state_and_silence_is_kept(cli):
    corpus = Corpus(Path(), {1: 5, 2: 1, 3: 2, 4: 4}, emit)
    assert learn(cli, corpus, "--from-one-state") == {1: 3, 2: 1, 3: 2, 4: 4}


def test_no_state_is_added_where_there_is_none_but_ml_sss_runs_to_its_limits(cli):
    true = dict.fromkeys([1, 2, 3, 4], 3)
    corpus = Corpus(Path(), true, emit)
    assert learn(cli, corpus) == true
    assert learn(cli, corpus, "--temporal-scale=1") == true
    longer = Corpus(Path(), {1: 3, 2: 6, 3: 6}, emit)
    assert learn(cli, longer, "--max-states=100") == {1: 3, 2: 4, 3: 4}
    assert learn(cli, longer, "--max-states=3") == {1: 3, 2: 3, 3: 3}


@pytest.mark.parametrize("reordered", [True, False])
def test_alignments_carry_over_whatever_the_jobs(cli, reordered):
    corpus = Corpus(Path(), {1: 3, 2: 3, 3: 5}, emit, utterances=60, reordered=reordered)
    learn(cli, corpus, jobs=3)
    expected = Path("new.mdl").read_bytes()
    assert learn(cli, corpus, jobs=1)[3] == 5
    assert Path("new.mdl").read_bytes() == expected
    (inputs,) = corpus.jobs(1)
    assert "Converted 60" in cli("convert-alignments", "new.mdl", *inputs, "ark:new.ali").err
    old, new = (km.read_model(name).transitions.ids for name in ("ali.mdl", "new.mdl"))
    for name, path in read_alignments("ark:new.ali"):
        x = corpus.features[name]
        before, after = (
            Utterance.aligned(name, x, corpus.alignments[name], old),
            Utterance.aligned(name, x, path, new),
        )
        assert (after.phones.tolist(), after.lengths.tolist()) == (
            before.phones.tolist(),
            before.lengths.tolist(),
        )
        assert after.reordered == reordered
        changed = new.phone[path] == 3
        assert (after.pdf_classes == before.pdf_classes)[~changed].all()
        nearest = np.linalg.norm(x[changed, None] - MEANS[3, :5], axis=2).argmin(1)
        assert (after.pdf_classes[changed] == nearest).mean() > 0.85


def test_phones_borrow_frames_when_they_become_too_short(cli):
    learn(cli, Corpus(Path(), {1: 3, 2: 3, 3: 6}, emit, utterances=60))
    (inputs,) = Corpus(Path(), {1: 3, 2: 3, 3: 2}, emit, utterances=30).jobs(1)
    assert "Converted 30" in cli("convert-alignments", "new.mdl", *inputs, "ark:new.ali").err
    ids = km.read_model("new.mdl").transitions.ids
    for name, path in read_alignments("ark:new.ali"):
        utterance = Utterance.aligned(name, path, path, ids)
        assert (len(utterance.phones), utterance.lengths[utterance.phones == 3].min()) == (22, 6)
    (inputs,) = Corpus(Path(), {1: 3, 2: 1, 3: 1}, emit, utterances=9).jobs(1)
    assert (
        "Converted 6 utterances; 3 have too few frames"
        in cli("convert-alignments", "new.mdl", *inputs, "ark:new.ali").err
    )


@given(st.lists(st.tuples(st.integers(1, 4), st.integers(0, 4)), min_size=1, max_size=5))
def test_viterbi_against_all_paths(shapes):
    states, lengths = np.array([(size, size + spare) for size, spare in shapes]).T
    scores = np.random.default_rng(0).normal(size=(lengths.sum(), 4))
    expected = []
    for size, part in zip(states, np.split(scores, np.cumsum(lengths)[:-1]), strict=True):
        frames = np.arange(len(part))
        paths = [
            np.searchsorted(cuts, frames, "right")
            for cuts in itertools.combinations(frames[1:], size - 1)
        ]
        expected += max(paths, key=lambda path: part[frames, path].sum()).tolist()
    assert temporal.viterbi(scores, lengths, states).tolist() == expected


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 6)), min_size=1, max_size=8))
def test_making_room(pairs):
    lengths, least = np.array(pairs).T
    roomy = temporal.make_room(lengths, least)
    assert (roomy is None) == (lengths.sum() < least.sum())
    if roomy is not None:
        assert roomy.sum() == lengths.sum()
        assert (roomy >= least).all()
        assert (roomy == lengths).all() == (lengths >= least).all()


def test_temporal_split_against_plain_forward_backward():
    random = np.random.default_rng(0)
    parts = [
        random.normal(size=(n, 2)) + np.linspace(0, 3, n)[:, None]
        for n in random.integers(1, 7, 40)
    ]
    terms = [np.c_[np.ones(len(x)), x, x * x] for x in parts]
    found = temporal.split_in_time(np.concatenate(terms), np.array([len(x) for x in parts]), 0.01)

    long = [rows for rows in terms if len(rows) > 1]  # the others count on neither side
    whole, posteriors = sum(rows.sum(0) for rows in long), [np.ones(len(rows) - 1) for rows in long]
    for _ in range(5):
        first = sum(
            p / p.sum() @ rows.cumsum(0)[:-1] for p, rows in zip(posteriors, long, strict=True)
        )
        sums = [first, whole - first]
        loops = [1 - len(long) / row[0] for row in (*sums, whole)]
        posteriors = []
        for rows in long:
            early, late = (
                distributions.norm.logpdf(
                    rows[:, 1:3], s[1:3] / s[0], np.sqrt(s[3:] / s[0] - (s[1:3] / s[0]) ** 2)
                ).sum(1)
                + math.log(loop)
                for s, loop in zip(sums, loops, strict=False)
            )
            posteriors.append(
                np.exp([early[:cut].sum() + late[cut:].sum() for cut in range(1, len(rows))])
            )
    staying = [
        (row[0] - len(long)) * math.log(loop)
        for row, loop in zip((*sums, whole), loops, strict=True)
    ]
    transitions = staying[0] + len(long) * math.log(1 - loops[0]) + staying[1] - staying[2]
    assert found.gain == pytest.approx(naive.gain(*sums) + transitions)
