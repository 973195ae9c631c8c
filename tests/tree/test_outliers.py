"""Outliers must not shape the tree, and sound frames must not be taken for them."""

import re
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from synthetic import System
from synthetic_readings import Reader

import kaldi_mdl as km
from kaldi_mdl.reports.likelihood import leaf_sums, per_frame
from kaldi_mdl.tree.outliers import robustly_weighted

PHONES, TOKENS, LENGTH, DIM = range(1, 13), 4000, 6, 6
QUESTIONS = km.Questions.from_phone_sets([[p] for p in PHONES] + [PHONES[:n] for n in (3, 6, 9)])
INPUTS = (
    km.Roots([km.Root([p]) for p in PHONES]),
    QUESTIONS,
    km.Topology.left_to_right(dict.fromkeys(PHONES, 1)),
)


def speech(seed):
    """Frames (tokens, length, dim) and contexts. Only one thing matters: left is above 6."""
    random, truth = np.random.default_rng(seed), np.random.default_rng(0)
    contexts = random.choice(PHONES, (TOKENS, 3))
    means = truth.normal(0, 1, (13, 2, DIM))[contexts[:, 1], (contexts[:, 0] > 6).astype(int)]
    return means[:, None] + random.normal(size=(TOKENS, LENGTH, DIM)), contexts


def statistics(frames, contexts, folds=4):
    return km.TreeStats.from_frames(
        frames.reshape(-1, DIM), contexts.repeat(LENGTH, axis=0), np.zeros(TOKENS * LENGTH, int),
        folds=(np.arange(TOKENS) * folds // TOKENS).repeat(LENGTH) if folds > 1 else None,
    )  # fmt: skip


def corrupted(frames, kind, size):
    frames, first = frames.copy(), slice(TOKENS // 50)
    if kind in ("another scale", "two kinds"):
        frames[first, :, : DIM - 1] *= size
    if kind in ("digital silence", "two kinds"):
        frames[7::50, :, -1] = -2 * size
    if kind == "corrupt frames":
        frames[::100, :3] = 10 * size
    return frames


@settings(max_examples=12)
@given(
    st.sampled_from(["another scale", "digital silence", "two kinds", "corrupt frames"]),
    st.sampled_from([20, 300, 10_000]),
    st.sampled_from([1, 4]),
)
def test_the_tree_is_as_good_as_that_of_clean_speech(kind, size, folds):
    frames, contexts = speech(1)
    clean, dirty = (statistics(x, contexts, folds) for x in (frames, corrupted(frames, kind, size)))
    unseen = statistics(*speech(2))

    def fit(stats, criterion):
        tree = km.build_tree(stats, *INPUTS, criterion=criterion, round_num_leaves=False)
        return per_frame(leaf_sums(tree, clean), leaf_sums(tree, unseen), 0.01), tree.num_leaves

    (best, leaves), (robust, robust_leaves) = fit(clean, "auto"), fit(dirty, "auto")
    assert robust > best - 0.01
    assert robust_leaves <= leaves + 2
    assert fit(dirty, "ml")[1] > fit(clean, "ml")[1] + 8, "Kaldi's rule splits the outliers off"


@pytest.mark.parametrize(("folds", "chosen"), [(4, "cv"), (0, "mdl")])
def test_auto_gives_the_tree_of_the_criterion_that_it_names(folds, chosen):
    reader = Reader()
    readings = reader.read(reader.sentences(400))
    readings[:4] = [replace(one, frames=50 * one.frames) for one in readings[:4]]
    system = reader.system(readings)
    system = replace(system, stats=km.sum_tree_stats([system.stats], num_folds=folds))
    assert km.build_tree(*system) == km.build_tree(*system, criterion=chosen)


@pytest.mark.parametrize("oddity", ["none", "far context", "broad phone", "constant", "silence"])
def test_what_is_unusual_but_sound_is_left_alone(oddity):
    frames, contexts = speech(1)
    if oddity == "far context":
        frames[contexts[:, 2] == 3] += 1000
    elif oddity == "broad phone":
        frames[contexts[:, 1] == 3] *= 1000
    elif oddity == "constant":
        frames[..., 0] = 5
    elif oddity == "silence":
        silent = np.flatnonzero(contexts[:, 1] == 1)
        contexts[silent, ::2], frames[silent[::9]] = -1, -1000
    stats = statistics(frames, contexts)
    assert robustly_weighted(stats, stats.events[:, 2].astype(int)) is stats


@pytest.mark.parametrize("frames", [300, 3000, 12_000])
def test_events_of_single_frames_are_not_taken_for_outliers(frames):
    stats = System.generate(1, frames=frames, width=5, centre=2).stats
    assert robustly_weighted(stats, stats.events[:, 3].astype(int)) is stats


def test_the_log_tells_of_outliers_only_where_there_are_some(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = "treeacc", "roots.int", "questions.qst", "topo"
    km.write_roots(INPUTS[0], names[1])
    km.write_questions(QUESTIONS.compiled(3, 1), names[2])
    km.write_topology(INPUTS[2], names[3])
    frames, contexts = speech(1)
    km.write_tree_stats(statistics(frames, contexts), "treeacc")
    assert "the tree ignores" not in cli("build-tree", *names, "tree").err
    km.write_tree_stats(statistics(corrupted(frames, "another scale", 100), contexts), "treeacc")
    share = re.search(r"ignores ([\d.]+)% of", cli("build-tree", *names, "tree").err)[1]
    assert 2 <= float(share) < 4, "the scaled 2%, and what shares an event and a fold with it"
    assert "the tree ignores" not in cli("build-tree", "--criterion=ml", *names, "tree").err
