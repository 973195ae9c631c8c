"""The small start's parts against naive versions, on made-up phones whose boundaries are known."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, strategies as st
from made_up import flat_model, mixtures_of, trained_system
from scipy.special import logsumexp

import kaldi_mdl as km
from kaldi_mdl.formats.flat_start import Job, paired, with_the_others
from kaldi_mdl.gmm.small import keep_small
from kaldi_mdl.gmm.start.chains import chain_of
from kaldi_mdl.gmm.start.first_model import SAMPLE_FRAMES, first_model, sample_of
from kaldi_mdl.gmm.start.silence import silence_pdfs
from kaldi_mdl.gmm.start.trellis import Trellis
from kaldi_mdl.model.graph import Spoken, TrainingGraph
from kaldi_mdl.model.tree import Leaf, Table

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


def chain(graph):
    return chain_of(graph, TRANSITIONS.pdf_of_id, PROBABILITIES)


def naive_posteriors(graph, loglikes):
    """Over the graph's own arcs, whose empty ones all lead to later states."""
    weights = np.log(PROBABILITIES[graph.transition_ids]) - graph.costs
    pdfs = [TRANSITIONS.pdf_of_id[number] if number else None for number in graph.transition_ids]
    arcs = list(zip(graph.sources, graph.targets, pdfs, weights, strict=True))
    alpha, beta = np.full((2, len(loglikes) + 1, len(graph.final_costs)), -np.inf)
    alpha[0, 0], beta[-1] = 0, -graph.final_costs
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


@given(st.integers(0, 99), st.lists(st.sampled_from([6, 31, 32, 33, 70]), min_size=1, max_size=3))
def test_utterances_side_by_side_get_the_posteriors_that_each_has_alone(seed, lengths):
    random = np.random.default_rng(seed)
    graphs = [graph_of([1, *random.integers(1, PHONES + 1, 5)]) for _ in lengths]
    loglikes = [random.normal(size=(length, PHONES)) for length in lengths]
    trellis = Trellis(list(map(chain, graphs)), [np.ones(n, bool) for n in lengths], PHONES)
    wanted = np.concatenate(list(map(naive_posteriors, graphs, loglikes)))
    np.testing.assert_allclose(trellis.posteriors(np.concatenate(loglikes)), wanted, atol=1e-9)


def test_an_utterance_too_short_for_its_words_harms_no_other():
    graph = graph_of([1, 2, 3])
    found = Trellis([chain(graph)] * 2, [np.ones(n, bool) for n in (2, 3)], PHONES)
    assert found.posteriors(np.zeros((5, PHONES))).tolist() == np.eye(5, PHONES, -2).tolist()


def test_silence_is_the_phone_that_may_begin_and_end_utterances():
    def found(*utterances):
        chains = [chain(graph_of(one)) for one in utterances]
        return TRANSITIONS.phone_of_pdf[silence_pdfs(chains, TRANSITIONS.phone_of_pdf)].tolist()

    assert found([5, 1, 2, 1, 5], [5, 3, 5]) == [SILENCE]
    assert found([1, 2, 1], [3, 4], [2, 3]) == []


def speech(utterances, phones_each, pause):
    """Gives the utterances, and the true pdf of each of their frames."""
    random = np.random.default_rng(0)
    means = random.normal(0, 2, (PHONES, DIM))
    means[:, 2] = 20 * (np.arange(1, PHONES + 1) != SILENCE)  # the energy need not come first
    spoken, truth = [], []
    for number in range(utterances):
        said = random.choice([1, 2, 3, 4, 6, 7, 8], phones_each)
        phones = np.r_[SILENCE, said[np.diff(said, prepend=0) != 0], SILENCE]
        truth.append(
            np.repeat(phones - 1, np.r_[pause, random.integers(3, 15, len(phones) - 2), pause])
        )
        frames = means[truth[-1]] + random.normal(size=(len(truth[-1]), DIM))
        spoken.append(Spoken(f"u{number}", graph_of(phones), frames))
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


def test_damaged_frames_and_a_constant_dimension_do_not_spoil_it():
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
        job = (Spoken(f"u{n}", graph, np.zeros((1000, DIM))) for n in range(utterances))
        tracemalloc.start()
        assert sum(len(one.features) for one in sample_of([job])) == SAMPLE_FRAMES
        used = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return used

    assert peak(500) < 1.1 * peak(50)


def test_only_a_small_job_borrows_from_the_others(tmp_path):
    def job(name, frames):
        return [Spoken(name, graph_of([1]), np.zeros((frames, 1)))]

    assert len(sample_of([job("a", 100), job("b", 100)])) == 2
    assert [one.name for one in sample_of([job("a", SAMPLE_FRAMES), None])] == ["a"]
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


def test_a_small_update_follows_its_formula_and_keeps_damage_out():
    accs = trained_system(sizes=[1] * 12)[1]
    accs = replace(accs, sums=accs.sums.astype(float), squares=accs.squares.astype(float))
    n, sums, squares = accs.occupancies[:, None].copy(), accs.sums.copy(), accs.squares.copy()
    damaged = accs.of_rows(np.arange(12), accs.mixture_sizes)
    damaged.squares[7] += 1e12
    phones = np.arange(12) // 3
    centre = sums.sum(axis=0) / n.sum()
    of_phone = [
        (sums[phones == p].sum(0) + 20 * centre) / (n[phones == p].sum() + 20) for p in phones
    ]
    means = (sums + 40 * np.array(of_phone)) / (n + 40)
    variance = (squares - 2 * means * sums + n * means**2).sum(axis=0) / n.sum()
    for one, tolerance in ((accs, 0.01), (damaged, 0.3)):
        keep_small(one, phones)
        found = one.sums / one.occupancies[:, None]
        np.testing.assert_allclose(found, means, atol=tolerance)
        found = one.squares / one.occupancies[:, None] - found**2
        np.testing.assert_allclose(found, np.tile(variance, (12, 1)), rtol=tolerance + 0.1)
