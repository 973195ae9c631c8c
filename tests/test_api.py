"""Mistaken calls: what is unambiguous works, and the rest names the argument and what it takes."""

import inspect
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from synthetic import flat_model

import kaldi_mdl as km

X, WINDOWS, STATES = np.arange(8.0).reshape(4, 2) + 1, [[1, 1, 2]] * 4, [0] * 4
ODD_VALUES = [None, True, -1, 2.5, float("nan"), "x", b"\0", object(), np.array(3)]
ODD_VALUES += [[], [1, 2], [[]], [["a"]], {}, {1: "a"}]


def test_unambiguous_calls_work(files, system):
    tree = km.build_tree(*system, max_leaves=16)
    assert km.build_tree(*files, max_leaves=16.0) == tree
    assert km.build_tree(*map(str, files), max_leaves=np.int32(16), round_num_leaves=1) == tree
    assert km.sum_tree_stats(["treeacc", files[0]]).counts.sum() == 2 * system.stats.counts.sum()
    km.write_roots([[1, 2.0], np.array([3])], "roots")
    km.write_questions([{2, 1}], "questions")
    assert Path("roots").read_text() == "shared split 1 2\nshared split 3\n"
    assert Path("questions").read_text() == "1 2\n"
    assert tree.map_events([[0.0, 1, 2, 3]]).tolist() == [tree.pdf_id(np.array([1.0, 2, 3]), 0.0)]


def test_an_absent_neighbour_has_one_answer(system):
    tree = km.build_tree(*system)
    for window in ([-1, 7, -1], [-1, 1, -1], [2, 7, -1], [2, -1, 3]):
        (mapped,) = tree.map_events([[0, *window]])
        assert tree.pdf_id(window, 0) == (None if mapped < 0 else mapped)
    assert (tree.pdf_id([-1, 7, -1], 0), tree.pdf_id([-1, 1, -1], 0)) == (None, 0)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s: km.build_tree(*s).map_events([[1, 2, 3]]), r"must be \(n, 4\): the pdf-class"),
        (
            lambda s: km.build_tree(*replace(s, roots=[1, 2])),
            r"roots is a list; .*\[\[1\], \[2, 3\]\]",
        ),
        (
            lambda s: km.build_tree(*s, round_num_leaves="false"),
            "round_num_leaves .* True or False",
        ),
        (lambda s: km.build_tree(*s, max_leaves=16.5), "max_leaves is 16.5; .* whole number"),
        (lambda s: km.Topology.left_to_right([3, 3]), "lengths .* dict from phone id"),
        (lambda s: km.write_tree("tree", km.build_tree(*s)), "the path comes second"),
        (lambda s: km.read_tree(3), "must be a str or a Path"),
        (lambda s: km.Root([0, 1]), "phone ids start at 1"),
        (
            lambda s: km.TreeStats.from_frames(X, [[0, 0, 1], [1, 1, 0]] * 2, STATES),
            "ids start at 1",
        ),
        (lambda s: km.TreeStats.from_sums(WINDOWS, STATES, [1] * 4, X * X, X), "negative variance"),
        (lambda s: km.smooth_gaussians([0], [1] * 4, X, X * X), r"pdf_ids has shape .* \(4,\)"),
    ],
)
def test_refusals_name_the_argument_and_its_shape(system, call, cause):
    with pytest.raises(km.KaldiMdlError, match=cause):
        call(system)


@pytest.mark.parametrize(
    ("frames", "states", "cause"),
    [(X, [1, 2, 3, 3], "pdf-classes count from 0"), (X / 1000, [0, 1, 2, 2], "below the floor")],
)
def test_doubtful_arrays_get_a_warning(caplog, frames, states, cause):
    stats = km.TreeStats.from_frames(frames, WINDOWS, states)
    km.build_tree(stats, [[1], [2]], [[1]], km.Topology.left_to_right({1: 3, 2: 3}))
    assert cause in caplog.text


def test_no_odd_argument_raises_anything_but_our_error(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stats = km.TreeStats.from_frames(X, WINDOWS, STATES)
    inputs = (
        stats,
        km.Roots([[1], [2]]),
        km.Questions.of([[1]]),
        km.Topology.left_to_right({1: 1, 2: 1}),
    )
    tree = km.build_tree(*inputs)
    Path("phones").write_text("a 1")
    good = {
        km.build_tree: inputs, km.sum_tree_stats: ([stats],), km.Root: ([1],), km.Roots: ([[1]],),
        km.TreeStats.from_frames: (X, WINDOWS, STATES), km.Questions.from_phone_sets: ([[1]],),
        km.TreeStats.from_sums: (WINDOWS, STATES, [1] * 4, X, X * X), tree.pdf_id: ([1, 1, 2], 0),
        km.smooth_gaussians: (STATES, [1] * 4, X, X * X), km.Topology.left_to_right: ({1: 3},),
        tree.map_events: ([[0, 1, 1, 2]],), km.read_phones: ("phones",),
    }  # fmt: skip
    kinds = ["tree_stats", "roots", "questions", "topology", "tree", "model"]
    for kind, value in zip(kinds, [*inputs, tree, flat_model(tree, inputs[3], 1)], strict=True):
        good |= {getattr(km, f"write_{kind}"): (value, kind), getattr(km, f"read_{kind}"): (kind,)}
    refused = 0
    for function, arguments in good.items():
        given = inspect.signature(function).bind(*arguments).arguments
        for name in inspect.signature(function).parameters.keys() - {"source"}:
            for odd in ODD_VALUES:
                try:
                    function(**given | {name: odd})
                except km.KaldiMdlError:
                    refused += 1
        function(**given)
    assert refused > 800
