"""The estimates against their formula, and the files of accumulators."""

from dataclasses import replace
from pathlib import Path

import naive
import numpy as np
import pytest
from hypothesis import given, strategies as st
from naive import arrays
from support import run
from synthetic import trained_system, write_accs

import kaldi_mdl as km
from kaldi_mdl.formats.gmm_accs import read_gmm_accs


def expected(accs, *strength):
    return np.array([one for one in naive.smoothed(*arrays(accs), *strength) if one]).swapaxes(0, 1)


@given(
    st.lists(st.integers(1, 6), min_size=4, max_size=12),
    st.sampled_from([0, 7, 100, 200]),
    st.sampled_from([0, 1, 2, 9]),
)
def test_matches_the_formula_in_any_order(sizes, frames, directions):
    accs = trained_system(len(sizes), sizes)[1]
    order = np.random.default_rng(0).permutation(sum(sizes))
    options = {"smoothing_frames": frames, "smoothing_directions": directions}
    found = km.smooth_gaussians(*(a[order] for a in arrays(accs)), **options)
    found = np.array(found)[:, np.argsort(order)]
    assert np.isfinite(found).all()
    wanted = expected(accs, frames, directions)
    np.testing.assert_allclose(found[:, accs.occupancies > 0], wanted)


def test_by_default_gaussians_that_really_differ_in_breadth_keep_more_of_it():
    random = np.random.default_rng(0)
    truth = np.exp(random.normal(size=(600, 1))) * np.ones(20)
    frames = random.normal(size=(60, 600, 20)) * np.sqrt(truth)
    given = np.arange(600) // 6, np.full(600, 60), frames.sum(axis=0), (frames**2).sum(axis=0)

    def error(**options):
        return np.mean(np.log(km.smooth_gaussians(*given, **options)[1] / truth) ** 2)

    assert error(smoothing_directions=0) > error(smoothing_frames=0)
    assert error() < error(smoothing_directions=0) / 2
    np.testing.assert_allclose(
        km.smooth_gaussians(*given), np.array(naive.smoothed(*given)).swapaxes(0, 1)
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("frames", [None, 1e-320, 1e-9, 1e6])
def test_constant_features_and_digital_silence_stay_finite(frames):
    sums, squares = [[0, 50], [0, 0], [0, 0], [0, 9]], [[0, 900], [0, 0], [0, 0], [0, 81]]
    _, variances = km.smooth_gaussians(
        [0, 0, 1, 2], [50, 1e7, 0, 1], sums, squares,
        smoothing_frames=frames, smoothing_directions=1,
    )  # fmt: skip
    assert (variances[:, 0] == 0).all()
    assert np.isfinite(variances).all()
    assert variances[1, 1] < 17 * (frames or 100) / 1e7 + 1e-9  # the broadest, by the prior's share


def test_without_directions_the_prior_is_the_pooled_variance():
    means, variances = km.smooth_gaussians(
        [0, 0, 0, 7], [15, 5, 0, 20], [[0], [20], [0], [180]], [[15], [105], [0], [1700]],
        smoothing_frames=100, smoothing_directions=0,
    )  # fmt: skip
    # Variances 1 and 5 in pdf 0, whose mean is 1, and 4 in pdf 7 pool to 3.
    assert means[:, 0] == pytest.approx([0, 4, 1, 9])
    assert variances[:, 0] == pytest.approx([315 / 115, 325 / 105, 3, 380 / 120])


def test_a_leaf_without_frames_gets_the_whole_models_gaussian_by_the_formula():
    means, variances = km.smooth_gaussians(
        [0, 1, 2], [10, 0, 30], [[20], [0], [180]], [[50], [0], [1230]]
    )
    assert (means[1, 0], variances[1, 0]) == pytest.approx((5, 4))


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("flags", [4, 5, 7, 15])
def test_accumulators_round_trip(tmp_path, flags, binary):
    accs = replace(trained_system(flags=flags)[1], totals=None if flags == 5 else (-1.5, 2.0))
    write_accs(accs, tmp_path / "acc", binary)
    copy = read_gmm_accs(tmp_path / "acc")
    assert (copy.flags, copy.dim, copy.totals) == (flags, 3, accs.totals)
    for name in ("transition_counts", "mixture_sizes", "occupancies", "sums", "squares"):
        np.testing.assert_allclose(
            getattr(copy, name), getattr(accs, name), rtol=1e-6 * (not binary)
        )


@pytest.mark.parametrize("binary", ["--binary=true", "--binary=false"])
@pytest.mark.parametrize("flags", [4, 5, 15])
def test_kaldi_writes_accumulators_as_we_do(kaldi, tmp_path, monkeypatch, flags, binary):
    monkeypatch.chdir(tmp_path)
    write_accs(trained_system(flags=flags)[1], "1.acc")
    run([kaldi("gmm-sum-accs"), binary, "theirs", "1.acc"])
    write_accs(read_gmm_accs("theirs"), "ours", binary.endswith("true"))
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


def test_the_library_refuses_sums_that_overflow():
    with pytest.raises(km.KaldiMdlError, match="has sums too large"):
        km.smooth_gaussians([0, 1], [50, 1e-9], [[0], [2e10]], [[50], [1e30]])
