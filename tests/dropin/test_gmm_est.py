"""The one decision of gmm-est: a call is wholly ours, or Kaldi's with its arguments untouched."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
from support import LINE, gmm_est, run, update_record
from synthetic import trained_system, write_accs, write_trained_system

import kaldi_mdl as km

# Stands where Kaldi's program would, and keeps its arguments.
RECORDER = """#!/bin/bash
printf '%s\\n' "$@" >words; cat >input
exit ${STATUS:-0}
"""


@pytest.fixture(autouse=True)
def accs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("kaldi").mkdir()
    Path("kaldi/gmm-est").write_text(RECORDER)
    Path("kaldi/gmm-est").chmod(0o755)
    return write_trained_system()


@pytest.mark.parametrize(
    "options",
    ["--update-flags=m", "--Mix_Down=4 --mix-up=9", "--transition-floor=0.1 --verbose=2",
     "--config=conf --binary=false"],
)  # fmt: skip
def test_kaldi_gets_its_calls_untouched_and_unread(options):
    Path("conf").write_text("--update-flags=mvw\n")
    done = gmm_est(f"{options} 'absent |' - '2 .mdl'", before=f"{LINE}; echo sums | STATUS=7")
    assert done.returncode == 7
    assert Path("words").read_text().splitlines() == [*options.split(), "absent |", "-", "2 .mdl"]
    assert Path("input").read_text() == "sums\n"
    assert update_record(done.stderr).why_not_smoothed


def test_only_our_own_options_are_taken_out():
    Path("conf").write_text('--smoothing_frames=0 # ours\r\n--min-count="30"')
    gmm_est("--mix-up=20 --small-start=false --config=conf 1.mdl 1.acc 2.mdl </dev/null")
    words = Path("words").read_text().split()
    assert words == ["--min-count=30", "--mix-up=20", "--", "1.mdl", "1.acc", "2.mdl"]


@pytest.mark.parametrize(
    "options",
    ["", "--mix-up=20", "--remove-low-count-gaussians=false", "--choose-gaussians=false --mix-up=9",
     "--update-flags=a", "--update-flags=twvm", "--power=0.25 --min-gaussian-occupancy=3"],
)  # fmt: skip
def test_our_calls_need_no_kaldi_and_verbosity_changes_nothing(options):
    for verbose in (0, 1):
        done = gmm_est(f"{options} --verbose={verbose} 1.mdl 1.acc {verbose}.new", "/nowhere")
        assert update_record(done.stderr).why_not_smoothed is None
    assert Path("0.new").read_bytes() == Path("1.new").read_bytes()


def test_the_command_gives_the_librarys_model(accs):
    before = "KALDI_MDL_OPTS='--smoothing-frames=40 --min-count=1000 --binary=false'"
    gmm_est("--mix-up=20 'cat 1.mdl |' 'gzip <1.acc |' 2.mdl", before=before)
    model = km.read_model("1.mdl")
    plan = km.plan_update(model, mix_up=20, smoothing_frames=40)
    km.write_model(km.update_model(model, accs, plan), "wanted")
    assert Path("2.mdl").read_bytes() == Path("wanted").read_bytes()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--mix-down=3 1.mdl 1.acc", "Kaldi's own gmm-est is not on PATH"),
        ("1.mdl 'cat 1.acc; exit 3 |'", "failed with status 3"),
        ("'exit 4 |' 1.acc", "failed with status 4"),
        ("1.mdl 'head -c 300 1.acc |'", "ends too early"),
        ("'head -c 700 1.mdl |' 1.acc", "head -c 700 1.mdl |, byte"),
        ("1.acc 1.mdl", "order of the arguments"),
        ("1.mdl 1.mdl", "holds a model, not GMM accumulators"),
        ("1.mdl nan.acc", "NaN, infinity or a huge number in pdf 3"),
        ("1.mdl other.acc", "has 5 Gaussians in pdf 3, but 1.mdl has 4"),
        ("--smoothing-frames=-1 1.mdl 1.acc", "must be from 0"),
    ],
)
def test_failures_take_one_line_and_leave_no_model(accs, words, cause):
    write_accs(trained_system(sizes=(3, 1, 2, 5, 2, 1))[1], "other.acc")
    accs.squares[7, 1] = np.nan
    write_accs(accs, "nan.acc")
    done = gmm_est(f"--print-args=false --verbose=-1 {words} 2.mdl", "/nowhere")
    (line,) = done.stderr.splitlines()
    assert (done.returncode, line[:15]) == (1, "ERROR (gmm-est)")
    assert cause in line
    assert not Path("2.mdl").exists()


def test_a_wrapper_that_leads_back_is_no_endless_loop():
    Path("kaldi/gmm-est").write_text('#!/bin/sh\nexec kaldi-mdl gmm-est "$@"\n')
    assert "leads back to kaldi-mdl" in gmm_est("--mix-down=3 1.mdl 1.acc 2.mdl").stderr


def test_a_call_within_one_that_was_handed_over_is_decided_afresh(kaldi):
    inner = "'gmm-est --remove-low-count-gaussians=false 1.mdl 1.acc - |'"
    for flags, words in (("mvwt", inner), ("mw", inner.replace("--r", "--update-flags=m --r"))):
        done = gmm_est(f"--update-flags=m {words} 1.acc {flags}", kaldi("gmm-est").parent)
        assert done.returncode == 0, done.stderr
    assert Path("mvwt").read_bytes() != Path("mw").read_bytes()


def test_ours_and_kaldis_may_share_one_bin():
    """As in a conda environment, where kaldi-mdl is installed beside Kaldi's programs."""
    Path("kaldi/kaldi-mdl").symlink_to(Path(sys.executable).with_name("kaldi-mdl"))
    Path("kaldi/gmm-copy").touch()
    before = f"PATH=$PWD/kaldi:/usr/bin:/bin; {LINE};"
    assert gmm_est("--mix-down=3 1.mdl 1.acc 2.mdl </dev/null", before=before).returncode == 0
    assert Path("words").exists()


def test_every_iteration_is_spared_the_builders_imports():
    before = "KALDI_MDL_OPTS=--smoothing-frames=99 PYTHONPROFILEIMPORTTIME=1"
    imports = gmm_est("1.mdl 1.acc 2.mdl", before=before).stderr
    assert "kaldi_mdl.gmm.prior" in imports
    for spared in ("kaldi_mdl.tree", "model.tree", "model.stats", "scipy", "numba"):
        assert spared not in imports


def test_plain_bin_dir_has_no_gmm_est(cli):
    smooth, plain = (set(os.listdir(cli("bin-dir", *w).out.strip())) for w in (["--smooth"], []))
    added = {"gmm-est", "gmm-acc-stats-ali", "align-equal-compiled", "gmm-transform-means"}
    assert smooth - plain == added
    assert "--smooth" in cli("bin-dir", "--smoth", ok=False).error


def test_zero_gives_kaldis_model(kaldi):
    run(f"{kaldi('gmm-est')} --mix-up=20 --write-occs=their.occs 1.mdl 1.acc theirs")
    words = "--mix-up=20 --write-occs=our.occs 1.mdl 1.acc ours"
    for frames in (0, 100):
        done = gmm_est(f"--smoothing-frames={frames} {words}", kaldi("gmm-est").parent)
        assert "Overall avg like per frame = -90 over" in done.stderr  # for gmm_dir_info.pl
        assert (Path("ours").read_bytes() == Path("theirs").read_bytes()) == (frames == 0)
        assert Path("our.occs").read_bytes() == Path("their.occs").read_bytes()


@pytest.mark.parametrize("source", ["--smooth-from-model 1.mdl", "1.acc"])
@pytest.mark.parametrize("letters", ["m", "mvw", "mvwt"])
def test_map_adaptation_gets_no_second_prior(kaldi, source, letters):
    prior_added = f"{kaldi('gmm-ismooth-stats')} --tau=20 {source} 1.acc - |"
    words = f"--update-flags={letters} --remove-low-count-gaussians=false 1.mdl -"
    run(f"{prior_added} {kaldi('gmm-est')} {words} theirs")
    done = gmm_est(f"{words} ours", kaldi("gmm-est").parent, prior_added)
    assert update_record(done.stderr).why_not_smoothed
    for part in ("means_invvars", "inv_vars"):
        ours, theirs = (getattr(km.read_model(name), part) for name in ("ours", "theirs"))
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)


def test_transforming_the_means_keeps_the_note(kaldi):
    Path("double.mat").write_text("[ 2 0 0\n 0 2 0\n 0 0 2 ]\n")
    folder = kaldi("gmm-est").parent
    gmm_est("--mix-up=20 1.mdl 1.acc 2.mdl; cp 2.mdl 3.mdl", folder)
    run(f"PATH={folder}:$PATH; {LINE}; gmm-transform-means double.mat 3.mdl 3.mdl")
    before, after = km.read_model("2.mdl"), km.read_model("3.mdl")
    np.testing.assert_allclose(after.means_invvars, 2 * before.means_invvars, rtol=1e-5)
    assert not km.plan_update(after, mix_up=20).splits
