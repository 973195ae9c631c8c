import sys
from dataclasses import replace
from functools import partial

import naive
import numpy as np
import pytest
from hypothesis import given, strategies as st
from support import CRITERIA
from synthetic import UNSEEN, System

import kaldi_mdl as km
from kaldi_mdl.model.tree import Split
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import sum_rows_by_run
from kaldi_mdl.options import filled
from kaldi_mdl.reports.likelihood import leaf_sums
from kaldi_mdl.tree import cells, merging, splitting
from kaldi_mdl.tree.build_tree import build_tree
from kaldi_mdl.tree.inputs import BuildInputs
from kaldi_mdl.tree.options import TreeOptions


def clusters(tree, stats):
    pdfs = tree.map_events(stats.events)
    return {frozenset(np.flatnonzero(pdfs == pdf).tolist()) for pdf in set(pdfs.tolist())}


def likelihood(tree, stats):
    return sum(map(naive.loglike, leaf_sums(tree, stats)))


@pytest.mark.parametrize("criterion", ["mdl", "bic", "aic", "cv", "pic", "either", "auto"])
@pytest.mark.parametrize(
    ("seed", "min_count", "merge"), [(2, 100, True), (3, 25, True), (4, 40, False)]
)
def test_matches_the_naive_builder(criterion, seed, min_count, merge):
    uneven = seed == 3 and criterion == "cv"  # so that MDL judges some folds
    system = System.generate(seed, frames=8000, folds=(9, 1, 1) if uneven else (1, 1, 1, 1))
    options = {"min_count": min_count, "cluster_thresh": -merge, "round_num_leaves": False}
    tree = km.build_tree(*system, criterion=criterion, **options)
    assert clusters(tree, system.stats) == naive.clusters(system, criterion, min_count, merge)


@given(st.lists(st.integers(0, 40), max_size=30), st.sampled_from([1, 5, 9000]))
def test_sums_of_runs(lengths, width):
    random = np.random.default_rng(0)
    table, rows = random.normal(size=(20, width)), random.integers(20, size=sum(lengths))
    expected = [table[run].sum(0) for run in np.split(rows, np.cumsum(lengths, dtype=int))[:-1]]
    found = sum_rows_by_run(table, rows, np.array(lengths, int))
    np.testing.assert_allclose(found, np.reshape(expected, (-1, width)), atol=1e-12)


@given(st.integers(0, 5), st.sampled_from([1, 39, 200]), st.sampled_from([1e-9, 1e-1, 1, 1e12]))
def test_likelihood_with_floors_and_extreme_scales(frames, dim, scale):
    x = np.random.default_rng(0).normal(size=(frames, dim)) * scale
    row = np.r_[frames, x.sum(0), (x * x).sum(0)]
    if frames != 1 or scale < 1e6:  # else rounding alone makes the variance
        assert gaussian.log_likelihood(row[:, None], 0.01)[0] == pytest.approx(naive.loglike(row))


@pytest.mark.parametrize("partition", ["questions", "refined", "chou"])
@pytest.mark.parametrize("refine", [0, 2])
@pytest.mark.parametrize("criterion", CRITERIA)
def test_every_kind_of_root_under_every_criterion(criterion, refine, partition):
    system = System.generate(5, frames=15_000, refine=refine)
    options = {"thresh": 20, "min_count": 100, "partition": partition}
    tree = km.build_tree(*system, criterion=criterion, **options)
    pdfs = {
        p: [set(tree.possible_pdfs({1: p, -1: c})) for c in range(3)] for p in system.roots.phones
    }
    assert [len(leaves) for leaves in pdfs[1]] == [1, 1, 1]  # not-shared not-split
    assert not pdfs[4][0] & pdfs[4][1]  # not-shared
    assert len(set.union(*pdfs[5], *pdfs[6])) == 1  # shared not-split
    assert len(set.union(*pdfs[UNSEEN])) == 1
    assert len(set.union(*pdfs[7])) > 3
    by_root = [set().union(*(s for p in root.phones for s in pdfs[p])) for root in system.roots]
    assert sorted(pdf for leaves in by_root for pdf in leaves) == list(range(tree.num_leaves))
    assert tree.num_leaves % 8 == 0
    frames = np.delete(leaf_sums(tree, system.stats)[:, 0], list(pdfs[UNSEEN][0]))
    assert frames.min() >= 100


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize(("refine", "partition"), [(2, "questions"), (0, "refined"), (0, "chou")])
def test_refinement_finds_a_split_that_no_question_makes(criterion, refine, partition):
    random = np.random.default_rng(0)
    left = random.choice([1, 2, 3, 4, 5, 6], 6000)
    x = random.normal(size=(6000, 3)) + 4 * np.isin(left, [1, 2, 5])[:, None]
    stats = km.TreeStats.from_frames(
        x, np.c_[left, left * 0 + 1], 0 * left, folds=np.arange(6000) % 3
    )
    asked = km.Questions.from_phone_sets([[1, 2, 3, 8]]).compiled(2, 1).by_key
    questions = km.Questions(
        {key: replace(sets, refine_iters=refine) for key, sets in asked.items()}
    )
    tree = km.build_tree(
        stats, [range(1, 10)], questions, km.Topology.left_to_right(dict.fromkeys(range(1, 10), 1)),
        criterion=criterion, thresh=50, partition=partition, central_position=1, cluster_thresh=0,
    )  # fmt: skip
    side = {phone: tree.pdf_id([phone, 1], 0) for phone in range(1, 10)}
    assert side[1] == side[2] == side[5] != side[3] == side[4] == side[6]
    if criterion != "ml" or not refine:  # Kaldi sends all unseen phones to one side
        assert (side[8], side[9]) == (side[1], side[4])


@pytest.mark.parametrize("criterion", CRITERIA)
def test_threads_and_block_sizes_change_nothing(system, monkeypatch, criterion):
    expected = km.build_tree(*system, criterion=criterion, thresh=10, num_threads=1)
    monkeypatch.setattr(splitting, "_BATCH_EVENTS", 200)
    monkeypatch.setattr(cells, "_BLOCK_VALUES", 500)
    monkeypatch.setattr(merging, "_BLOCK_VALUES", 300)
    monkeypatch.setattr(cells, "_FEW_CELLS", 8)  # sums by addition, not by a matrix product
    monkeypatch.setattr(cells, "_ADDITION_COST", 0)
    for threads in (1, 5):
        assert (
            km.build_tree(*system, criterion=criterion, thresh=10, num_threads=threads) == expected
        )


@pytest.mark.parametrize(
    "options",
    [
        {"criterion": "ml", "max_leaves": 400, "thresh": 0},
        {"criterion": "aic", "min_count": 10, "max_leaves": 64},
    ],
)
def test_screening_merges_loses_no_pair(system, monkeypatch, options):
    one_root = replace(system, roots=km.Roots([km.Root([1]), km.Root(range(2, 11))]))
    monkeypatch.setattr(merging, "_LARGE_STUB", 10**6)
    expected = km.build_tree(*one_root, **options)
    monkeypatch.setattr(merging, "_LARGE_STUB", 2)
    assert km.build_tree(*one_root, **options) == expected


def test_a_budget_takes_the_best_splits_first(system):
    options = {"criterion": "ml", "cluster_thresh": 0, "round_num_leaves": False}
    by_threshold = km.build_tree(*system, thresh=15, **options)
    assert (
        km.build_tree(*system, thresh=0, max_leaves=by_threshold.num_leaves, **options)
        == by_threshold
    )


@pytest.mark.parametrize("cluster_thresh", [-1, 0])
@pytest.mark.parametrize("criterion", CRITERIA[1:])
def test_ceiling(system, caplog, criterion, cluster_thresh):
    options = {"criterion": criterion, "cluster_thresh": cluster_thresh}
    free = km.build_tree(*system, round_num_leaves=False, **options)
    assert (
        km.build_tree(*system, max_leaves=free.num_leaves, round_num_leaves=False, **options)
        == free
    )
    assert "--max-leaves=0" not in caplog.text
    held = build_tree(
        BuildInputs.checked(*system), filled(TreeOptions, options | {"max_leaves": 43})
    )
    assert (held.tree.num_leaves, held.provenance.chosen_leaves) == (40, free.num_leaves)
    assert "--max-leaves=0" in caplog.text, "the warning says how to lift the ceiling"
    assert km.build_tree(*system, max_leaves=3, **options).num_leaves == 12  # the root map


@pytest.mark.parametrize("criterion", CRITERIA[1:])
@pytest.mark.parametrize(
    "option", [{"penalty_scale": 8}, {"min_count": 400}, {"thresh": 150}, {"cluster_thresh": 150}]
)
def test_each_restraint_makes_the_tree_smaller(system, criterion, option):
    free = km.build_tree(*system, criterion=criterion)
    held = km.build_tree(*system, criterion=criterion, **option)
    assert held.num_leaves < free.num_leaves
    assert likelihood(held, system.stats) < likelihood(free, system.stats)


@pytest.mark.parametrize(("width", "centre"), [(1, 0), (2, 0), (2, 1), (4, 3), (5, 2)])
def test_any_context_is_taken_from_the_statistics(width, centre):
    tree = km.build_tree(*System.generate(6, frames=9000, width=width, centre=centre))
    assert (tree.context_width, tree.central_position) == (width, centre)
    assert {node.key for node in tree.nodes if isinstance(node, Split)} >= {-1, width - 1}


def test_a_tree_deeper_than_the_recursion_limit_is_built_and_written(tmp_path, request):
    request.addfinalizer(partial(sys.setrecursionlimit, sys.getrecursionlimit()))
    sys.setrecursionlimit(200)
    size = 300  # each question peels off one phone
    left = np.arange(1, size + 1)
    mean = 1.01 ** left[:, None] * (-1.0) ** left[:, None]
    stats = km.TreeStats.from_sums(
        np.c_[left, left * 0 + 1], 0 * left, left * 0 + 100, 100 * mean, 100 * (mean**2 + 0.02)
    )
    questions = km.Questions(
        {0: km.Questions.from_phone_sets(left[:, None]).compiled(1, 1).by_key[0]}
    )
    tree = km.build_tree(
        stats, [[1]], questions, km.Topology.left_to_right({1: 1}), criterion="ml", thresh=1e-3,
        cluster_thresh=0, round_num_leaves=False, central_position=1,
    )  # fmt: skip
    assert len(list(tree.visited({0: 0}))) > 250
    km.write_tree(tree, tmp_path / "tree")
    assert km.read_tree(tmp_path / "tree") == tree


@pytest.mark.parametrize("criterion", CRITERIA)
def test_two_levels_nest(cli, files, system, criterion):
    options = "--binary=false", "--max-leaves-first=26", "--max-leaves-second=60"
    cli("build-tree-two-level", f"--criterion={criterion}", *options, *files, "fine", "map")
    fine = km.read_tree("fine")
    mapping = np.array(files[0].with_name("map").read_text().split()[1:-1], int)
    coarse = km.build_tree(*system, criterion=criterion, max_leaves=26, thresh=0, cluster_thresh=0)
    assert coarse.num_leaves == 24 < fine.num_leaves == len(mapping) <= 60
    assert (np.diff(mapping) >= 0).all()
    events = system.stats.events
    assert (mapping[fine.map_events(events)] == coarse.map_events(events)).all()
