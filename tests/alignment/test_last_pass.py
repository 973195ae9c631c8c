"""The last pass and its models, on synthetic phones whose boundaries are known."""

import itertools

import numpy as np
import pytest
from synthetic import System, flat_monophones

import kaldi_mdl as km
from kaldi_mdl.alignment.filler import scorer_with_filler
from kaldi_mdl.alignment.last_pass import LastPass
from kaldi_mdl.alignment.monophones import train_monophones
from kaldi_mdl.alignment.offsets import learn_offsets, offsets_of
from kaldi_mdl.alignment.phone_classes import classes_of
from kaldi_mdl.alignment.transcript import Pronunciation, TranscribedUtterance, TranscriptCompiler
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.numerics.gaussian import frame_terms
from kaldi_mdl.numerics.normalisation import recording_offsets
from kaldi_mdl.tree.stub_map import stub_map

SILENCE, PHONES, DIM = 1, 7, 8
MEANS = 9 * np.eye(PHONES + 1, DIM)  # by phone
MEANS[2:, 0] = 12  # speech is loud


def monophones(states):
    topology = km.Topology.left_to_right(dict.fromkeys(range(1, PHONES + 1), states))
    roots = km.Roots([km.Root([phone], shared=False) for phone in range(1, PHONES + 1)])
    compiler = TranscriptCompiler(stub_map(roots, topology, 1, 0), topology, SILENCE)
    means, transitions = MEANS[1:].repeat(states, 0), flat_monophones(topology, DIM).transitions
    return km.AcousticModel.from_moments(transitions, means, np.ones(means.shape)), compiler


def words_of(*words):
    return [[Pronunciation(tuple(map(int, one))) for one in word.split("/")] for word in words]


def said(phones, lengths, seed=0):
    means = MEANS[list(map(int, phones))].repeat(lengths, axis=0)
    return np.random.default_rng(seed).normal(means).astype(np.float32)


def test_times_and_deviations_are_the_moments_over_all_paths():
    model, compiler = monophones(1)
    words, frames = (
        words_of("23"),
        np.linspace(MEANS[2], MEANS[3], 6) / 6 + MEANS[2:4].mean(0) * 5 / 6,
    )
    hmm, slots, *_ = compiler.compile(words)
    scores = np.exp(0.15 * frame_terms(frames) @ scorer_with_filler(model, SILENCE, 1).weights.T)
    paths = [([], len(hmm.pdfs) - 1, 1.0)]
    for row in scores:
        paths = [
            ([*path, slots[to]], to, weight * hmm.probs[arc] * row[hmm.pdfs[to]])
            for path, node, weight in paths
            for arc in range(*hmm.first_arcs[node : node + 2])
            for to in [hmm.targets[arc]]
        ]
    weights = [weight * hmm.final_probs[node] for _, node, weight in paths]
    boundary = np.array([np.searchsorted(path, 2) for path, _, _ in paths])
    mean = np.average(boundary, weights=weights)
    deviation = np.average((boundary - mean) ** 2, weights=weights) ** 0.5
    found = LastPass(model, compiler).align(words, frames)
    assert deviation > 0.3
    assert (found.times[1, 0], found.deviations[1, 0]) == pytest.approx((mean, deviation), 1e-3)
    assert found.times[[0, 1], [0, 1]].tolist() == pytest.approx([0, 6])


def test_it_finds_pronunciations_pauses_and_untranscribed_speech():
    phones, lengths = (
        ["1", "2", "3", "4", "5", "1", "6", "7", "6", "7", "1", "2", "4"],
        [20, 8, 9, 7, 12, 15, 9, 9, 9, 9, 15, 6, 8],
    )
    ends = np.cumsum(lengths)
    found = LastPass(*monophones(3)).align(words_of("23", "46/45/5", "24"), said(phones, lengths))
    assert found.pronunciations == [0, 1, 0]
    wanted = np.c_[ends - lengths, ends][[1, 2, 3, 4, 11, 12]]
    np.testing.assert_allclose(found.times, wanted, atol=0.1)
    assert found.times[1, 1] == found.times[2, 0], "words without a pause between them meet"
    assert found.untranscribed == [(ends[5], ends[9])]


def test_a_wrong_transcript_fits_worse_than_the_filler_and_one_too_long_has_no_times():
    last_pass, frames = LastPass(*monophones(3)), said("123", [9, 5, 5])
    right, wrong = (last_pass.align(words_of(one), frames) for one in ("23", "45"))
    assert right.fit_over_filler > 0 > wrong.fit_over_filler
    assert last_pass.align(words_of("2345672"), frames) is None


def test_every_path_has_the_pdfs_that_the_tree_gives_its_contexts():
    system = System.generate(1)
    tree, words = km.build_tree(*system, criterion="ml", thresh=5), words_of("4/78", "2", "53/8")
    hmm = TranscriptCompiler(tree, system.topology, SILENCE).compile(words, False).hmm
    assert TransitionModel.for_tree(tree, system.topology).pdfs_needed > 100

    def sequences(node):
        if hmm.final_probs[node]:
            yield ()
        for to in set(hmm.targets[slice(*hmm.first_arcs[node : node + 2])]) - {node}:
            yield from ((hmm.pdfs[to], *rest) for rest in sequences(to))

    gap, wanted = [(), (SILENCE,)], set()
    spoken = [[one.phones for one in word] for word in words]
    for parts in itertools.product(gap, spoken[0], gap, spoken[1], gap, spoken[2], gap):
        phones = [0, *itertools.chain(*parts), 0]
        windows = [phones[at : at + 3] for at in range(len(phones) - 2)]
        wanted.add(tuple(tree.pdf_id(one, state) for one in windows for state in range(3)))
    assert set(sequences(len(hmm.pdfs) - 1)) == wanted


def test_a_rare_phone_takes_after_its_relatives_and_a_name_is_all_it_takes():
    random, (model, compiler), utterances = np.random.default_rng(0), monophones(3), []
    for number in range(30):
        word = "".join(random.permutation(list("23456")))
        frames = said(f"1{word}1", random.integers(5, 15, 7), number)
        utterances.append(TranscribedUtterance(str(number), words_of(word), frames))

    def mean_of_unseen(names):
        trained = train_monophones(
            model.transitions, compiler, dict(enumerate(names, 2)), utterances
        )
        means = (trained.means_invvars / trained.inv_vars)[1::3]
        np.testing.assert_allclose(means[:6], MEANS[1:7], atol=1.5)
        return means[6]

    assert mean_of_unseen(["a", "s", "m", "t", "h", "a\u02e5"])[2] > 8
    assert mean_of_unseen([f"p{number}" for number in range(6)])[2] < 3


def test_marks_and_tones_do_not_change_a_phones_classes():
    assert len(set(map(classes_of, ["a", "\xe1", "a\u0301", "a\u02d0", "a\u02e5", "A1"]))) == 1
    assert classes_of("\u207fd")[1:] == classes_of("d")[1:] != classes_of("t")[1:]
    assert classes_of("!") == ("!", "!", "!")


def test_offsets_follow_habits_and_not_a_few_large_corrections():
    random = np.random.default_rng(0)
    pairs = [tuple(pair) for pair in random.choice(["a", "t", "m", ""], (600, 2))]
    habits = np.array([0.02 * (right == "t") - 0.005 for _, right in pairs])
    moved = habits + random.normal(0, 0.005, 600) + (np.arange(600) % 40 == 0)
    learnt = learn_offsets(pairs, moved, np.arange(600) // 20)
    np.testing.assert_allclose(offsets_of(pairs, learnt.offsets), habits, atol=0.003)
    assert learnt.error_after < learnt.error_before
    assert offsets_of([("a", "k")], learnt.offsets) > 0.005, "another stop shares the habit"


def test_offsets_that_do_not_help_are_not_applied():
    pairs, recordings = [("a", "t")] * 100, np.arange(100) // 50
    assert not learn_offsets(pairs, 0.02 * (2 * recordings - 1), recordings).offsets
    assert not learn_offsets(pairs[:1], np.ones(1), recordings[:1]).offsets


def test_recordings_are_normalised_only_in_what_both_their_halves_share():
    random = np.random.default_rng(0)
    channels = random.normal(size=(400, 2)) * [5, 0]
    offsets = recording_offsets(channels[:, None] + random.normal(size=(400, 2, 2)), np.ones(400))
    assert np.std(offsets[:, 0] - channels[:, 0]) < 0.8
    assert np.std(offsets[:, 1]) < 0.1
    assert not recording_offsets(np.ones((1, 2, 2)) * [[1], [2]], np.ones(1)).any()


def test_a_long_recording_is_not_lost_after_a_voice_that_fits_badly():
    random = np.random.default_rng(0)
    phones = "".join(random.choice(["234", "256", "273", "465", "357", "647"], 400))
    phones = "".join(phone for phone, _ in itertools.groupby(phones))
    frames = said(phones, 8)
    frames[500:2000] = said(phones[::-1], 8)[500:2000] * 0.5 + frames[500:2000] * 0.5
    words = words_of(*(phones[at : at + 3] for at in range(0, len(phones), 3)))
    found = LastPass(*monophones(3)).align(words, frames)
    assert len(frames) > 8000
    assert found.times[300:, 0] == pytest.approx(8 * np.arange(300, len(phones)), abs=1.5)
    assert found.deviations.shape == found.times.shape
