"""The parts of merging that whole trees test only by luck."""

import itertools

import naive
import numpy as np
import pytest

from kaldi_mdl.criteria.cv import CrossValidation
from kaldi_mdl.tree.cluster_sums import ClusterTable
from kaldi_mdl.tree.merging import Merge, Merger, renumber
from kaldi_mdl.tree.neighbours import Neighbours
from kaldi_mdl.tree.options import BuildOptions
from kaldi_mdl.tree.rules import Rules


def rows(counts, means):
    """Sums of frames with unit variance."""
    counts = np.asarray(counts, float)[..., None]
    return np.concatenate((counts, counts * means, counts * (means**2 + 1)), axis=-1)


def test_the_screen_is_tight_where_variances_are_equal():
    """In one dimension the bound is then the loss itself, so it must pass just the cheap pairs."""
    random = np.random.default_rng(0)
    sums = rows(random.integers(20, 400, 12), random.normal(0, 2, (12, 1)))
    loss = {pair: naive.gain(*sums[list(pair)]) for pair in itertools.product(range(12), repeat=2)}
    passed = set(zip(*Neighbours(sums, 0.01).near(np.arange(12), 12, 60.0), strict=True))
    assert {pair for pair in loss if loss[pair] <= 60} <= passed
    assert passed <= {pair for pair in loss if loss[pair] <= 62} != set(loss)


def test_the_screen_allows_for_its_own_rounding():
    """A pair that loses nothing must pass a limit of nothing, however many frames it has."""
    sums = rows([1e7, 1e7], np.zeros((2, 1)))
    assert len(Neighbours(sums, 0.01).near(np.arange(2), 2, 0.0)[0]) == 4


def test_a_merged_leaf_is_judged_by_the_folds_of_both():
    random = np.random.default_rng(0)
    folds = rows(random.integers(30, 90, (3, 4)), random.normal(0, 0.3, (3, 4, 2)))
    root = ClusterTable(folds.sum((0, 1))[None], folds.sum(0)[None])
    leaves = ClusterTable(folds.sum(1), folds.copy())
    options = BuildOptions(CrossValidation(), Rules())
    first, second = Merger(leaves, np.zeros(3, int), root, options, 0.01).merges(0.0)
    pair = folds[first.kept] + folds[first.gone]
    assert second.cost == pytest.approx(naive.cv_gain(pair, folds.sum(0) - pair, None), rel=1e-5)


def test_every_stubs_survivors_take_its_lowest_numbers():
    stubs = np.array([0, 1, 2, 0, 1, 2, 0, 1, 2])
    merges = [Merge(0.0, kept=6 + stub, gone=stub, earlier_merges=0) for stub in range(3)]
    assert renumber(stubs, merges).tolist() == [3, 4, 5, 0, 1, 2, 3, 4, 5]
