import math
from dataclasses import dataclass, replace

import naive
import numpy as np
import pytest
from scipy import stats as distributions
from synthetic import System

import kaldi_mdl as km
from kaldi_mdl.criteria import CRITERIA, cv
from kaldi_mdl.criteria.base import CandidateSplits, ClusterSums, Criterion
from kaldi_mdl.criteria.pic import NormalGamma, PredictiveInformation, predictive_information
from kaldi_mdl.options import option


def row(x):
    return np.r_[len(x), x.sum(0), (x * x).sum(0)]


def pools(folds):
    sums = np.array([row(x) for x in folds]).T[:, :, None]
    return ClusterSums(sums.sum(1)[0], lambda: sums.sum(1), lambda: sums)


def candidate(yes, no):
    """`yes` and `no` are lists of frames, one array for each fold."""
    gain = naive.gain(row(np.concatenate(yes)), row(np.concatenate(no)))
    whole = pools(yes) + pools(no)
    return CandidateSplits(whole, pools(yes), pools(no), whole, np.array([gain]), 3, 0.01)


def test_pic_is_a_sum_of_student_t_densities():
    x = np.random.default_rng(0).normal(2, 3, (40, 3))
    m, k, a, b = np.array([0.5, -1, 4]), 2.5, 1.75, np.array([1.0, 6, 0.3])
    closed = predictive_information(
        NormalGamma(m[:, None], np.array([k]), np.array([a]), b[:, None]), row(x)[:, None]
    )
    total = 0
    for frame in x:
        total += distributions.t.logpdf(frame, 2 * a, m, np.sqrt(b * (k + 1) / (a * k))).sum()
        m, k, a, b = (
            (k * m + frame) / (k + 1),
            k + 1,
            a + 0.5,
            b + k * (frame - m) ** 2 / (2 * k + 2),
        )
    assert closed[0] == pytest.approx(total)


def test_cv_scores_each_fold_with_the_others():
    random = np.random.default_rng(0)
    yes, no = (
        [random.normal(mean, 1, (n, 3)) for n in sizes]
        for mean, sizes in ((0, (30, 0, 50)), (1, (40, 45, 20)))
    )

    def held_out(test, training):
        mean = training[1:4] / training[0]
        return distributions.norm.logpdf(
            test, mean, np.sqrt(training[4:] / training[0] - mean**2)
        ).sum()

    expected = 0
    for fold in range(3):
        rest = [row(np.concatenate(side[:fold] + side[fold + 1 :])) for side in (yes, no)]
        parent = sum(rest)
        for side, training in zip((yes, no), rest, strict=True):
            expected += held_out(side[fold], training + cv.SMOOTHING_FRAMES * parent / parent[0])
            expected -= held_out(side[fold], parent)
    assert cv.CrossValidation().net_gain(candidate(yes, no))[0] == pytest.approx(expected)


def test_cv_leaves_a_phone_of_one_fold_to_mdl():
    random, nothing = np.random.default_rng(0), np.empty((0, 3))
    split = candidate(
        [random.normal(0, 1, (90, 3)), nothing], [random.normal(1, 1, (110, 3)), nothing]
    )
    assert cv.CrossValidation().penalty(split)[0] == pytest.approx(3 * math.log(200))


@pytest.mark.parametrize("folds", [(1, 1), (99, 1), (999, 1), (50, 1, 1, 1)])
def test_cv_with_few_or_uneven_folds_grows_no_less_than_mdl(system, folds):
    size = km.build_tree(*System.generate(1, folds=folds), criterion="cv").num_leaves
    mdl, even = (km.build_tree(*system, criterion=name).num_leaves for name in ("mdl", "cv"))
    assert mdl - 8 <= size <= even


@pytest.mark.parametrize("criterion", ["mdl", "bic", "cv", "pic"])
def test_only_the_real_split_survives(criterion):
    random = np.random.default_rng(0)
    left = random.integers(1, 9, 8000)
    x = random.normal(size=(8000, 30)) + (left <= 4)[:, None]
    stats = km.TreeStats.from_frames(
        x, np.c_[left, 0 * left + 1], 0 * left, folds=np.arange(8000) % 4
    )
    questions = [range(1, end) for end in range(2, 9)]
    topology = km.Topology.left_to_right({1: 1})
    tree = km.build_tree(stats, [[1]], questions, topology, criterion=criterion, central_position=1)
    assert [tree.pdf_id([phone, 1], 0) for phone in range(1, 9)] == [0] * 4 + [1] * 4


def test_auto_is_cv_with_folds_and_mdl_without():
    system = System.generate(1, frames=12_000, width=5, centre=2)  # most contexts are rare
    plain = replace(system, stats=replace(system.stats, folds=(), sentences=None))
    assert km.build_tree(*system) == km.build_tree(*system, criterion="cv") != km.build_tree(*plain)
    assert km.build_tree(*plain) == km.build_tree(*system, criterion="mdl")
    with pytest.raises(km.KaldiMdlError, match=r"no folds.*sum-tree-stats.*--fold"):
        km.build_tree(*plain, criterion="cv")


def test_pic_priors():
    parent, root = np.array([[1000.0], [5000], [29000]]), np.array([[1e6], [0], [1e6]])
    structural = PredictiveInformation(forgetting=0.1).prior(parent, root, 0.01)
    assert structural.k == pytest.approx(3 + 0.1 * 300)
    assert structural.m[0] == pytest.approx(5 * 300 / 303)
    common = PredictiveInformation(hyperparameters="common").prior(parent, root, 0.01)
    assert (common.m[0, 0], common.b[0, 0] / common.a[0]) == pytest.approx((0, 1))


def test_map_statistics_shrink_leaves_towards_their_parent(cli, files, system):
    def means(name):
        stats, sums = km.read_tree_stats(name), np.zeros((tree.num_leaves, 9))
        np.add.at(sums, tree.map_events(stats.events), stats.sums)
        return sums[leaves, 0], sums[leaves, 1:5] / sums[leaves, :1]

    cli("build-tree", "--criterion=pic", "--map-stats=weak", *files, "tree")
    tree = km.read_tree("tree")
    leaves = tree.possible_pdfs({1: 7})
    (frames, plain), (kept, weak) = means("treeacc"), means("weak")
    assert kept == pytest.approx(frames)
    assert 0 < np.abs(weak - plain).max() < 0.3
    assert weak.var(axis=0).sum() < plain.var(axis=0).sum()


def test_a_new_criterion_brings_its_own_options(system, monkeypatch):
    @dataclass(frozen=True)
    class Fixed(Criterion):
        nats: float = option(1e9, "The penalty")
        name = "fixed"

        def penalty(self, splits):
            return np.full(len(splits.likelihood_gain), self.nats)

    monkeypatch.setitem(CRITERIA, "fixed", Fixed)
    assert km.build_tree(*system, criterion="fixed").num_leaves == 12
    assert km.build_tree(*system, criterion="fixed", fixed_nats=8) == km.build_tree(
        *system, criterion="aic"
    )
    with pytest.raises(km.KaldiMdlError, match="no keyword fixed_bits"):
        km.build_tree(*system, fixed_bits=8)
