"""The search against naive versions, and the flat start on phones whose boundaries are known."""

import shutil
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import logsumexp
from support import REPO, run
from synthetic import flat_model, mixtures_of

import kaldi_mdl as km
from kaldi_mdl.alignment import search
from kaldi_mdl.alignment.broad_classes import silence_pdfs, vowel_scores
from kaldi_mdl.alignment.first_model import SAMPLE_FRAMES, FirstAligner, first_model, sample_of
from kaldi_mdl.alignment.hmm import Hmm
from kaldi_mdl.dropin.flat_start import Job, paired, with_the_others
from kaldi_mdl.model.graph import TrainingGraph, TrainingUtterance
from kaldi_mdl.model.tree import Leaf, Table
from kaldi_mdl.numerics.arrays import starts_of

PHONES, DIM, SILENCE = 8, 6, 5  # silence need not be the first phone
TREE = km.Tree(1, 0, (Table(0, PHONES + 1), Leaf(0), *map(Leaf, range(PHONES))))
TOPOLOGY = km.Topology.left_to_right(dict.fromkeys(range(1, PHONES + 1), 1))
TRANSITIONS = flat_model(TREE, TOPOLOGY, DIM).transitions
PROBABILITIES = np.exp(TRANSITIONS.log_probs.astype(float))


def graph_of(phones, optional=(SILENCE,)):
    """As Kaldi's are: the arc into a state is its forward transition, and then come its loops."""
    arcs = []
    for at, phone in enumerate(phones):
        before, within, after = 2 * at, 2 * at + 1, 2 * at + 2
        arcs += [(before, within, 2 * phone, 0.3), (within, within, 2 * phone - 1, 0)]
        arcs += [(within, after, 0, 0), *[(before, after, 0, 0.7)] * (phone in optional)]
    return TrainingGraph(0, *map(np.array, zip(*arcs, strict=True)), np.r_[[np.inf] * after, 0.1])


def hmm_of(graph):
    return Hmm.of(graph, TRANSITIONS.pdf_of_id, PROBABILITIES)


def naive_posteriors(graph, loglikes, sharpness=1):
    """Over the graph's own arcs, whose empty ones all lead to later states."""
    weights = sharpness * (np.log(PROBABILITIES[graph.transition_ids]) - graph.costs)
    loglikes = sharpness * loglikes.astype(float)
    pdfs = [TRANSITIONS.pdf_of_id[number] if number else None for number in graph.transition_ids]
    arcs = list(zip(graph.sources, graph.targets, pdfs, weights, strict=True))
    alpha, beta = np.full((2, len(loglikes) + 1, len(graph.final_costs)), -np.inf)
    alpha[0, 0], beta[-1] = 0, -sharpness * graph.final_costs
    for table, step in ((alpha, 1), (beta[::-1], -1)):
        for t, row in enumerate(table):
            for takes_frame in (False, True)[: 1 + (t < len(loglikes))]:
                for *ends, pdf, weight in arcs[::step]:
                    if (pdf is not None) == takes_frame:
                        here, there = ends[::step]
                        score = row[here] + weight + (takes_frame and loglikes[::step][t, pdf])
                        cell = t + takes_frame, there
                        table[cell] = np.logaddexp(table[cell], score)
    found = np.full(loglikes.shape, -np.inf)
    for source, target, pdf, weight in (arc for arc in arcs if arc[2] is not None):
        through = alpha[:-1, source] + weight + loglikes[:, pdf] + beta[1:, target]
        found[:, pdf] = np.logaddexp(found[:, pdf], through)
    return np.exp(found - logsumexp(found, axis=1, keepdims=True))


SCORER = search.Scorer.of(np.eye(PHONES), np.ones(PHONES, int), 1.0)  # the terms are the scores


@given(st.integers(0, 99), st.sampled_from([6, 7, 33, 70]), st.sampled_from([None, 8, 500]))
def test_posteriors_and_the_best_path_are_the_naive_ones_at_any_pace(seed, length, pace):
    random = np.random.default_rng(seed)
    graph = graph_of([1, *random.integers(1, PHONES + 1, 5)])
    hmm = hmm_of(graph).paced(pace) if pace else hmm_of(graph)
    loglikes = random.normal(size=(length, PHONES)).astype("f")
    frames, nodes, probs = search.posteriors(hmm, loglikes, SCORER, 600)
    found = np.zeros(loglikes.shape)
    np.add.at(found, (frames, hmm.pdfs[nodes]), probs)
    np.testing.assert_allclose(found, naive_posteriors(graph, loglikes), atol=1e-5)

    labels = hmm.labels[search.best_path(hmm, loglikes, SCORER, 600)]
    sharp = naive_posteriors(graph, loglikes, sharpness=1e5)
    assert (sharp[np.arange(length), TRANSITIONS.pdf_of_id[labels]] > 0.01).all()


def test_a_mixture_scores_as_the_sum_of_its_gaussians():
    random, hmm, sizes = np.random.default_rng(0), hmm_of(graph_of([1, 2, 3])), [3, 1, 2, *[1] * 5]
    weights, terms = random.normal(size=(sum(sizes), 4)), random.normal(size=(20, 4))
    loglikes = 0.5 * np.log(np.add.reduceat(np.exp(terms @ weights.T), starts_of(sizes), axis=1))
    found = search.posteriors(hmm, terms, search.Scorer.of(weights, sizes, 0.5), 600)
    np.testing.assert_allclose(found, search.posteriors(hmm, loglikes, SCORER, 600), atol=1e-5)


@pytest.mark.parametrize("find", [search.posteriors, search.best_path])
def test_too_few_frames_or_bad_ones_have_no_path(find):
    hmm = hmm_of(graph_of([1, 2, 3]))
    assert find(hmm, np.zeros((3, PHONES)), SCORER, 1) is not None
    for terms in (np.zeros((2, PHONES)), np.zeros((0, PHONES)), np.full((9, PHONES), np.nan)):
        assert find(hmm, terms, SCORER, 600) is None


def test_the_tokens_keep_to_their_bound_and_the_path_still_ends(monkeypatch):
    monkeypatch.setattr(search, "_MOST_TOKENS", 30_000)
    (one,), (truth,) = speech(1, 400, 50)
    hmm, loglikes = hmm_of(one.graph), 1.0 * (truth[:, None] == np.arange(PHONES))
    path = search.best_path(hmm, loglikes, SCORER, 600)
    assert np.mean(hmm.pdfs[hmm.targets[path]] == truth) > 0.99
    assert len(search.posteriors(hmm, 0 * loglikes, SCORER, 600).probs) <= 30_000


def test_vowels_and_consonants_are_told_apart_by_their_order():
    random, vowels, consonants = np.random.default_rng(0), [2, 7, 8], [1, 3, 4, 6]
    kinds = [vowels if random.random() < 0.9 - 0.8 * (n % 2) else consonants for n in range(400)]
    hmms = [hmm_of(graph_of([SILENCE, *map(random.choice, kinds), SILENCE]))]
    scores = vowel_scores(hmms, TRANSITIONS.phone_of_pdf, np.arange(1, PHONES + 1) == SILENCE)
    assert (np.sign(scores * scores[1]) == [-1, 1, -1, -1, 0, -1, 1, 1]).all()


def test_jobs_that_start_at_once_from_a_read_only_install_agree(tmp_path):
    """A file stands where numba would keep its code, which stops root too."""
    shutil.copytree(REPO / "kaldi_mdl", tmp_path / "kaldi_mdl", ignore=lambda *_: ["__pycache__"])
    (tmp_path / "kaldi_mdl/alignment/__pycache__").touch()
    (tmp_path / "job.py").write_text(f"""import sys; sys.path += [{str(REPO / "tests")!r}]
from alignment.test_search import *
print(search.__file__, search.best_path(hmm_of(graph_of([1, 2])), np.eye(3, PHONES), SCORER, 9))""")
    job = "XDG_CACHE_HOME={} python job.py >{} &"
    homes = [tmp_path / "cache", tmp_path / "cache", tmp_path / "job.py/none"]
    run(" ".join(job.format(home, n) for n, home in enumerate(homes)) + " wait", cwd=tmp_path)
    (printed,) = {(tmp_path / str(n)).read_text() for n in range(3)}
    assert printed.startswith(str(tmp_path))
    assert any(tmp_path.glob("cache/**/*.nbc"))


def test_silence_is_the_phone_that_may_begin_and_end_utterances():
    def found(*utterances):
        hmms = [hmm_of(graph_of(one)) for one in utterances]
        return TRANSITIONS.phone_of_pdf[silence_pdfs(hmms, TRANSITIONS.phone_of_pdf)].tolist()

    assert found([5, 1, 2, 1, 5], [5, 3, 5]) == [SILENCE]
    assert found([1, 2, 1], [3, 4], [2, 3]) == []


def speech(utterances, phones_each, pause, alternating=False):
    """Gives the utterances, and the true pdf of each of their frames."""
    random = np.random.default_rng(0)
    means = random.normal(0, 2, (PHONES, DIM))
    means[:, 2] = 20 * (np.arange(1, PHONES + 1) != SILENCE)  # the energy need not come first
    means[[1, 6, 7], 2] += 6 * alternating  # the vowels
    spoken, truth = [], []
    for number in range(utterances):
        said = random.choice([1, 2, 3, 4, 6, 7, 8], phones_each)
        if alternating:
            said[::2] = random.choice([2, 7, 8], len(said[::2]))
            said[1::2] = random.choice([1, 3, 4, 6], len(said[1::2]))
        phones = np.r_[SILENCE, said[np.diff(said, prepend=0) != 0], SILENCE]
        truth.append(
            np.repeat(phones - 1, np.r_[pause, random.integers(3, 15, len(phones) - 2), pause])
        )
        frames = means[truth[-1]] + random.normal(size=(len(truth[-1]), DIM))
        spoken.append(TrainingUtterance(f"u{number}", graph_of(phones), frames))
    return spoken, truth


def accuracy(model, spoken, truth):
    """Of the model's best pdf for each frame alone."""
    frames = np.concatenate([one.features for one in spoken])
    scores = [one.gconsts + frames @ one.means_invvars[0] for one in mixtures_of(model)]
    return np.mean(np.argmax(scores, axis=0) == np.concatenate(truth))


@pytest.mark.parametrize(
    ("utterances", "phones", "pause"), [(12, 10, 10), (12, 10, 300), (12, 10, 0), (1, 400, 50)]
)
def test_the_phones_are_found_whatever_the_silence_and_the_length(utterances, phones, pause):
    spoken, truth = speech(utterances, phones, pause)
    assert accuracy(first_model(TRANSITIONS, spoken), spoken, truth) > 0.9


def test_long_recordings_teach_the_model_and_not_the_short_one_among_them():
    spoken, truth = speech(2, 2500, 50, alternating=True)
    short = spoken[0]._replace(
        name="short", graph=graph_of([5, 1]), features=spoken[0].features[:60]
    )
    aligner = FirstAligner(first_model(TRANSITIONS, sample_of([[*spoken, short]])))
    for one, pdfs in zip(spoken, truth, strict=True):
        assert np.mean(TRANSITIONS.pdf_of_id[aligner.align(one)] == pdfs) > 0.9


def test_corrupt_frames_and_a_constant_dimension_do_not_spoil_it():
    spoken, truth = speech(30, 15, 20)
    for one in spoken:
        one.features[:, 0] = 7
    clean = first_model(TRANSITIONS, spoken)
    damaged = [one._replace(features=one.features.copy()) for one in spoken]
    damaged[0].features[30:33], damaged[1].features[5, 1] = 1e8, np.nan
    model = first_model(TRANSITIONS, sample_of([damaged]))
    assert accuracy(model, spoken, truth) > accuracy(clean, spoken, truth) - 0.02 > 0.8


def test_ten_times_the_speech_takes_no_more_memory():
    def peak(utterances):
        graph = graph_of([1, 2])
        job = (TrainingUtterance(f"u{n}", graph, np.zeros((1000, DIM))) for n in range(utterances))
        tracemalloc.start()
        assert sum(len(one.features) for one in sample_of([job])) == SAMPLE_FRAMES
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(500) < 1.1 * peak(50)


def test_only_a_small_job_borrows_from_the_others(tmp_path):
    def job(name, frames):
        return [TrainingUtterance(name, graph_of([1]), np.zeros((frames, 1)))]

    assert len(sample_of([job("a", 100), job("b", 100)])) == 2
    assert len(sample_of([job("a", SAMPLE_FRAMES) * 3, None])) == 3
    numbered = [
        Job(f"ark:gunzip -c {tmp_path}/fsts.{n}.gz|", f"ark:f d/split3/{n}/a d/split3/{n}/b |")
        for n in (2, 3, 1)
    ]
    for number in (1, 2, 3):
        (tmp_path / f"fsts.{number}.gz").touch()
    assert list(with_the_others(numbered[0])) == numbered


def test_either_table_may_lack_an_utterance():
    found = paired([(name, name) for name in "abde"], [(name, name) for name in "bcd"])
    assert list(found) == [("b",) * 3, ("d",) * 3]
