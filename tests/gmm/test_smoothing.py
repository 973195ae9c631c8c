"""The estimates against their formula, and gmm-est in front of a recorder and of Kaldi's own."""

import logging
import os
import sys
from dataclasses import replace
from pathlib import Path

import naive
import numpy as np
import pytest
from hypothesis import given, strategies as st
from made_up import mixtures_of, trained_system, write_accs, write_trained_system
from support import LINE, gmm_est, run

import kaldi_mdl as km
from kaldi_mdl.formats.gmm_accs import read_gmm_accs
from kaldi_mdl.gmm import prior
from kaldi_mdl.gmm.accumulators import smooth_accs

# Stands where Kaldi's program would, and keeps what it was handed.
RECORDER = """#!/bin/bash
printf '%s\\n' "$@" >words
cp "${@: -3:1}" handed.mdl; cp "${@: -2:1}" handed.acc; echo model >"${@: -1}"
exit ${STATUS:-0}
"""


def arrays(accs):
    pdfs = np.repeat(np.arange(len(accs.mixture_sizes)), accs.mixture_sizes)
    return pdfs, *(part.astype(float) for part in (accs.occupancies, accs.sums, accs.squares))


def moments(accs):
    _, counts, sums, squares = arrays(accs)
    used = counts > 0
    means = sums[used] / counts[used, None]
    return means, squares[used] / counts[used, None] - means**2 if squares.size else None


def expected(accs, *strength):
    return np.array([one for one in naive.smoothed(*arrays(accs), *strength) if one]).swapaxes(0, 1)


@pytest.fixture
def accs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    accs = write_trained_system()
    Path("kaldi").mkdir()
    Path("kaldi/gmm-est").write_text(RECORDER)
    Path("kaldi/gmm-est").chmod(0o755)
    return accs


@given(
    st.lists(st.integers(1, 6), min_size=4, max_size=12),
    st.sampled_from([0, 7, 100, 200]),
    st.sampled_from([0, 1, 2, 9]),
)
def test_matches_the_formula_in_any_order_and_blocks(sizes, frames, directions):
    accs = trained_system(len(sizes), sizes)[1]
    order = np.random.default_rng(0).permutation(sum(sizes))
    options = {"smoothing_frames": frames, "smoothing_directions": directions}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(prior, "_BLOCK_GAUSSIANS", 4)
        found = km.smooth_gaussians(*(a[order] for a in arrays(accs)), **options)
    found = np.array(found)[:, np.argsort(order)]
    assert np.isfinite(found).all()
    wanted = expected(accs, frames / 20, frames, directions)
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
    assert variances[1, 1] < 17 * (frames or 200) / 1e7 + 1e-9  # the broadest, by the prior's share


def test_without_directions_the_prior_is_the_pooled_variance():
    means, variances = km.smooth_gaussians(
        [0, 0, 0, 7], [15, 5, 0, 20], [[0], [20], [0], [180]], [[15], [105], [0], [1700]],
        smoothing_frames=100, smoothing_directions=0,
    )  # fmt: skip
    # Variances 1 and 5 pool to 2 in pdf 0, whose mean is 1; with pdf 7's 4, the model's pool is 3.
    assert means[:, 0] == pytest.approx([5 / 20, 25 / 10, 1, 9])
    assert variances[:, 0] == pytest.approx([265 / 115, 275 / 105, 2.5, 430 / 120])


def test_a_leaf_without_frames_gets_the_whole_models_gaussian_by_the_formula():
    means, variances = km.smooth_gaussians(
        [0, 1, 2], [10, 0, 30], [[20], [0], [180]], [[50], [0], [1230]]
    )
    assert (means[1, 0], variances[1, 0]) == pytest.approx((5, 4))


def test_sums_that_overflow_once_smoothed_are_refused():
    accs = trained_system()[1]
    accs = replace(accs, sums=accs.sums.astype(np.float32), squares=accs.squares.astype(np.float32))
    accs.sums[0, 0] = 1e29
    with pytest.raises(km.KaldiMdlError, match=r"too large for their occupancy.* pdf 0; check"):
        smooth_accs(accs, prior.Strength.of(None, None))


def test_accumulators_change_in_place_and_the_log_says_how_much(caplog):
    accs = trained_system()[1]
    wanted, median = expected(accs), np.median(accs.occupancies[accs.occupancies > 0])
    with caplog.at_level(logging.INFO):
        smooth_accs(accs, prior.Strength.of(None, None))
    np.testing.assert_allclose(moments(accs), wanted, atol=1e-4)
    assert "Smoothed 10 Gaussians in 6 leaves" in caplog.text
    assert f"A typical one has {median:.0f} frames" in caplog.text
    assert f"as 50 more frames, so a typical one moves {50 / (50 + median):.0%} of" in caplog.text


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


def test_hands_smoothed_statistics_to_the_next_program(accs):
    done = gmm_est(
        "--mix-up=20 --smoothing_frames=40 --smoothing-directions=1 --choose-gaussians=false "
        "'cat 1.mdl |' 'gzip <1.acc |' '2 .mdl'",
        before=f"{LINE}; STATUS=7",
    )
    assert done.returncode == 7
    assert not Path("2 .mdl").exists()
    assert "Smoothed 10 Gaussians in 6 leaves" in done.stderr
    assert "variance, that average counts as 10 more frames" in done.stderr
    words = Path("words").read_text().splitlines()
    assert words[0] == "--mix-up=20"
    assert not any("smoothing" in word for word in words)
    assert Path("handed.mdl").read_bytes() == Path("1.mdl").read_bytes()
    handed = read_gmm_accs("handed.acc")
    assert (handed.occupancies == accs.occupancies).all()
    assert (handed.transition_counts == accs.transition_counts).all()
    assert handed.totals == accs.totals
    np.testing.assert_allclose(moments(handed), expected(accs, 2, 40, 1), atol=1e-4)


@pytest.mark.parametrize(
    ("before", "option", "strength"),
    [
        ("", "--update-flags=vw", (0, 200)),
        ("echo --update_flags=m >conf;", "--config=conf", (10, 0)),
        ("", "--update-flags=a", (10, 200)),
        ("", "--smoothing-frames=100", (5, 100)),
        ("KALDI_MDL_OPTS=--smoothing-directions=2", "", (10, 200, 2)),
        ("", "--smoothing-frames=200", (10, 200)),
        ("", "--update-flags=wt", (0, 0)),
        ("KALDI_MDL_OPTS='--criterion=ml --smoothing-frames=0'", "", (0, 0)),
    ],
)
def test_only_what_is_updated_is_smoothed(accs, before, option, strength):
    assert gmm_est(f"{option} 1.mdl 1.acc 2.mdl", before=before).returncode == 0
    handed = moments(read_gmm_accs("handed.acc"))
    np.testing.assert_allclose(handed, expected(accs, *strength), atol=1e-4)


@pytest.mark.parametrize(
    ("words", "kaldi", "cause"),
    [
        ("1.mdl 1.acc", "/nowhere", "Kaldi's own gmm-est is not on PATH"),
        ("1.mdl 'cat 1.acc; exit 3 |'", "kaldi", "failed with status 3"),
        ("'exit 4 |' 1.acc", "kaldi", "failed with status 4"),
        ("1.mdl 'head -c 300 1.acc |'", "kaldi", "ends too early"),
        ("'head -c 700 1.mdl |' 1.acc", "kaldi", "head -c 700 1.mdl |, byte"),
        ("1.acc 1.mdl", "kaldi", "order of the arguments"),
        ("1.mdl 1.mdl", "kaldi", "holds a model, not GMM accumulators"),
        ("1.mdl nan.acc", "kaldi", "NaN, infinity or a huge number in pdf 3"),
        ("1.mdl other.acc", "kaldi", "has 5 Gaussians in pdf 3, but 1.mdl has 4"),
        ("--smoothing-frames=-1 1.mdl 1.acc", "kaldi", "must be from 0"),
        ("--smoothing-directions=-1 1.mdl 1.acc", "kaldi", "must be from 0"),
        ("--update-flags=x 1.mdl 1.acc", "kaldi", "letters from mvwt"),
    ],
)
def test_failures_take_one_line_and_leave_no_model(accs, words, kaldi, cause):
    write_accs(trained_system(sizes=(3, 1, 2, 5, 2, 1))[1], "other.acc")
    accs.squares[7, 1] = np.nan
    write_accs(accs, "nan.acc")
    done = gmm_est(f"--print-args=false {words} 2.mdl", kaldi)
    (line,) = done.stderr.splitlines()
    assert (done.returncode, line[:15]) == (1, "ERROR (gmm-est)")
    assert cause in line
    assert not Path("2.mdl").exists()


def test_a_wrapper_that_leads_back_is_no_endless_loop(accs):
    Path("kaldi/gmm-est").write_text('#!/bin/sh\nexec kaldi-mdl gmm-est "$@"\n')
    assert "leads back to kaldi-mdl" in gmm_est("1.mdl 1.acc 2.mdl").stderr


def test_every_iteration_is_spared_the_builders_imports(accs):
    before = "KALDI_MDL_OPTS=--smoothing-directions=2 PYTHONPROFILEIMPORTTIME=1"
    imports = gmm_est("1.mdl 1.acc 2.mdl", before=before).stderr
    assert "kaldi_mdl.gmm.prior" in imports
    for spared in ("kaldi_mdl.tree", "model.tree", "model.stats", "scipy"):
        assert spared not in imports


def test_plain_bin_dir_has_no_gmm_est(cli):
    smooth, plain = (set(os.listdir(cli("bin-dir", *w).out.strip())) for w in (["--smooth"], []))
    added = {"gmm-est", "gmm-acc-stats-ali", "align-equal-compiled", "gmm-transform-means"}
    assert smooth - plain == added
    assert "--smooth" in cli("bin-dir", "--smoth", ok=False).error


@pytest.mark.parametrize("binary", ["--binary=true", "--binary=false"])
@pytest.mark.parametrize("flags", [4, 5, 15])
def test_kaldi_writes_accumulators_as_we_do(kaldi, accs, flags, binary):
    write_accs(trained_system(flags=flags)[1], "1.acc")
    run([kaldi("gmm-sum-accs"), binary, "theirs", "1.acc"])
    write_accs(read_gmm_accs("theirs"), "ours", binary.endswith("true"))
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


def test_zero_gives_kaldis_model(kaldi, accs):
    run(f"{kaldi('gmm-est')} --mix-up=20 --write-occs=their.occs 1.mdl 1.acc theirs")
    words = "--mix-up=20 --write-occs=our.occs 1.mdl 1.acc ours"
    for frames in (0, 100):
        done = gmm_est(f"--smoothing-frames={frames} {words}", kaldi("gmm-est").parent)
        assert "GMM update: Overall avg like per frame = -90 over" in done.stderr
        assert (Path("ours").read_bytes() == Path("theirs").read_bytes()) == (frames == 0)
        assert Path("our.occs").read_bytes() == Path("their.occs").read_bytes()


@pytest.mark.parametrize(
    ("flags", "letters"), [(15, "mvwt"), (15, "v"), (15, "m"), (5, "mw"), (4, "w")]
)
def test_kaldi_arrives_at_the_map_estimates(kaldi, accs, flags, letters):
    write_accs(gathered := trained_system(flags=flags)[1], "1.acc", binary=False)
    words = f"--update-flags={letters} --remove-low-count-gaussians=false 1.mdl 1.acc 2.mdl"
    assert gmm_est(words, kaldi("gmm-est").parent).returncode == 0

    def parameters(name):
        mixtures, used = mixtures_of(km.read_model(name)), accs.occupancies > 0
        variances = 1 / np.concatenate([mixture.inv_vars for mixture in mixtures])[used]
        return np.concatenate([m.means_invvars for m in mixtures])[used] * variances, variances

    old = parameters("1.mdl")
    means, variances = expected(gathered if gathered.sums.size else accs)
    if "m" not in letters:
        means, variances = old[0], variances + (moments(accs)[0] - old[0]) ** 2
    wanted = means, variances if "v" in letters else old[1]
    np.testing.assert_allclose(parameters("2.mdl"), wanted, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("source", ["--smooth-from-model 1.mdl", "1.acc"])
@pytest.mark.parametrize("letters", ["m", "mvw"])
def test_map_adaptation_gives_kaldis_model(kaldi, accs, source, letters):
    prior_added = f"{kaldi('gmm-ismooth-stats')} --tau=20 {source} 1.acc - |"
    words = f"--update-flags={letters} --remove-low-count-gaussians=false 1.mdl -"
    run(f"{prior_added} {kaldi('gmm-est')} {words} theirs")
    assert gmm_est(f"{words} ours", kaldi("gmm-est").parent, prior_added).returncode == 0
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


def test_a_second_kind_of_features_resizes_the_model(kaldi, accs):
    second = trained_system(dim=5)[1]
    write_accs(second, "1.acc")
    words = "--remove-low-count-gaussians=false 1.mdl 1.acc 2.mdl"
    assert gmm_est(words, kaldi("gmm-est").parent).returncode == 0
    inv_vars = np.concatenate([one.inv_vars for one in mixtures_of(km.read_model("2.mdl"))])
    np.testing.assert_allclose(1 / inv_vars[second.occupancies > 0], expected(second)[1], rtol=1e-3)


def test_the_library_refuses_sums_that_overflow():
    with pytest.raises(km.KaldiMdlError, match="has sums too large"):
        km.smooth_gaussians([0, 1], [50, 1e-9], [[0], [1e10]], [[50], [1e30]])


@pytest.mark.parametrize(("median", "worth"), [(20, 200), (36, 200), (48, 112.5), (500, 50)])
def test_the_default_prior_eases_as_gaussians_get_frames(median, worth):
    occupancies = np.array([0, 0, 0, 11, median, 1e6])
    eased = prior.Strength.of(None, None).for_model(occupancies)
    assert eased[:2] == pytest.approx((worth / 20, worth))
    assert prior.Strength.of(100, None).for_model(occupancies)[1] == pytest.approx(worth / 2)


def test_a_config_file_may_mix_our_options_with_kaldis(accs):
    lines = ["--smoothing_frames=50 # ours", '--min-count="30"', "--mix-up=9"]
    lines += ["--choose-gaussians=false"]
    Path("conf").write_text("\r\n".join(lines))
    assert gmm_est("--mix-up=20 --config=conf 1.mdl 1.acc 2.mdl").returncode == 0
    words = Path("words").read_text().splitlines()
    assert words[:3] == ["--min-count=30", "--mix-up=9", "--mix-up=20"]
    handed = moments(read_gmm_accs("handed.acc"))
    np.testing.assert_allclose(handed, expected(accs, 2.5, 50), atol=1e-4)


@pytest.mark.parametrize(
    ("part", "change", "reason"),
    [
        ("occupancies", 0.5, "gmm-ismooth-stats"),
        ("occupancies", -400, "occupancies are negative"),
        ("squares", -1e5, "variances are negative"),
    ],
)
def test_what_is_not_a_plain_sum_reaches_kaldi_untouched(accs, part, change, reason):
    getattr(accs, part)[0] += change
    write_accs(accs, "1.acc", binary=False)
    done = gmm_est("1.mdl - 2.mdl", before="cat 1.acc |")
    assert "Not smoothing: these are not plain sums over frames" in done.stderr
    assert reason in done.stderr
    write_accs(read_gmm_accs("handed.acc"), "as_text", binary=False)
    assert Path("as_text").read_bytes() == Path("1.acc").read_bytes()


def test_ours_and_kaldis_may_share_one_bin(accs):
    """As in a conda environment, where kaldi-mdl is installed beside Kaldi's programs."""
    Path("kaldi/kaldi-mdl").symlink_to(Path(sys.executable).with_name("kaldi-mdl"))
    done = gmm_est("1.mdl 1.acc 2.mdl", before=f"PATH=$PWD/kaldi:/usr/bin:/bin; {LINE};")
    assert "Smoothed 10 Gaussians" in done.stderr
    assert Path("2.mdl").read_text() == "model\n"
