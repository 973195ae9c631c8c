"""The pipelines of features that we compute, against Kaldi's programs."""

import logging
import re
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from support import run

import kaldi_mdl as km
from kaldi_mdl.dropin.pipelines import computed_features
from kaldi_mdl.formats.archives import read_features

CMVN = "ark,s,cs:apply-cmvn {} --utt2spk=ark:utt2spk scp:cmvn.scp scp:feats.scp ark:- |"
DELTAS = "add-deltas  ark:- ark:- |"
LDA = "splice-feats --left-context=2 --right-context=1 ark:- ark:- |"
LDA += " transform-feats lda ark:- ark:- |"
FMLLR = "transform-feats --utt2spk=ark:utt2spk ark,s,cs:trans ark:- ark:- |"


@pytest.fixture
def data(kaldi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(kaldi("copy-feats").parent), prepend=":")
    random = np.random.default_rng(0)
    lengths = {"a1": 300, "a2": 1, "b1": 3, "b2": 50}
    kaldiio.save_ark(
        "raw", {k: random.normal(9, 4, (n, 3)).astype("f") for k, n in lengths.items()}
    )
    kaldiio.save_mat("lda", random.normal(size=(5, 12)).astype("f"))
    kaldiio.save_ark("trans", {speaker: random.normal(size=(5, 6)).astype("f") for speaker in "ab"})
    Path("utt2spk").write_text("".join(f"{name} {name[0]}\n" for name in lengths))
    Path("spk2utt").write_text("a a1 a2\nb b1 b2\n")
    run("""copy-feats --compress ark:raw ark,scp:feats.ark,feats.scp
        compute-cmvn-stats --spk2utt=ark:spk2utt scp:feats.scp ark,scp:cmvn.ark,cmvn.scp""")


def assert_kaldis(found, specifier):
    wanted = dict(read_features(specifier))
    assert list(found) == list(wanted)
    for name, frames in wanted.items():
        np.testing.assert_allclose(found[name], frames, rtol=1e-4, atol=2e-4)


@pytest.mark.parametrize("flags", ["", "--norm-vars=true", "--norm-vars=true --norm-vars=false"])
@pytest.mark.parametrize("steps", ["", DELTAS, LDA, f"{LDA} {FMLLR}", "splice-feats ark:- ark:- |"])
def test_the_usual_pipelines_give_kaldis_features_without_its_programs(data, flags, steps):
    specifier = f"{CMVN.format(flags)} {steps}"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", "/nowhere")
        found = dict(computed_features(specifier))
    assert_kaldis(found, specifier)


@pytest.mark.parametrize(
    ("slip", "flags", "steps"),
    [
        (":", "--norm-means=false", DELTAS),
        (":", "--skip-dims=0", DELTAS),
        (":", "", "add-deltas --delta-order=1 ark:- ark:- |"),
        (":", "", f"{DELTAS} subsample-feats --n=2 ark:- ark:- |"),
        ("sed -i /^a/d cmvn.scp", "", DELTAS),
        ("sed -i '1s/$/[0:9]/' feats.scp", "", DELTAS),
        ("copy-matrix ark:trans ark,t:- | sed -n '/^b/,$p' >b; mv b trans", "", f"{LDA} {FMLLR}"),
    ],
)
def test_anything_unusual_is_left_to_kaldis_programs(data, kaldi, capfd, slip, flags, steps):
    run(slip.replace("copy-matrix", str(kaldi("copy-matrix"))))
    specifier = f"{CMVN.format(flags)} {steps}"
    found = dict(computed_features(specifier))
    assert "apply-cmvn.cc" in capfd.readouterr().err
    assert_kaldis(found, specifier)


def test_a_truncated_archive_is_an_error(data):
    run("truncate -s -20 feats.ark")
    with pytest.raises(km.KaldiMdlError, match="'b2' is truncated"):
        dict(computed_features(CMVN.format("")))


@pytest.mark.parametrize("table", ["cmvn.scp", "utt2spk"])
def test_a_key_that_stands_twice_is_an_error_as_in_kaldi(data, table):
    run(f"sed -i 1p {table}")
    with pytest.raises(km.KaldiMdlError, match="the command failed"):
        dict(computed_features(CMVN.format("")))


def test_the_log_has_the_determinant_that_kaldis_has(data, capfd, caplog):
    specifier = f"{CMVN.format('')} {LDA} {FMLLR}"
    with caplog.at_level(logging.INFO, "kaldi_mdl"):
        dict(computed_features(specifier))
    dict(read_features(specifier))
    ours, theirs = (
        np.array(re.findall(r"Overall average logdet is (\S+) over (\d+) frames.", log), float)
        for log in (caplog.text, capfd.readouterr().err)
    )
    np.testing.assert_allclose(ours, theirs, rtol=1e-4)
    assert ours.shape == (1, 2)
