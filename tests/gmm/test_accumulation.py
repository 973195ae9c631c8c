"""Our gmm-acc-stats-ali, against a naive version and against Kaldi's."""

import re
import subprocess
import tracemalloc
from dataclasses import replace
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy.special import logsumexp
from scipy.stats import norm
from support import LINE, PROGRAM, run
from synthetic import trained_system

import kaldi_mdl as km
from kaldi_mdl.formats.alignments import Alignments
from kaldi_mdl.formats.gmm_accs import read_gmm_accs
from kaldi_mdl.gmm import accumulation

DIM = 5
OURS = " ".join([*PROGRAM, "gmm-acc-stats-ali"])


def utterances(model, lengths, seed=0):
    random, ids = np.random.default_rng(seed), len(model.transitions.log_probs)
    return {
        f"u{n:02}": (
            random.normal(0, 2, (size, model.dim)).astype("f"),
            random.integers(1, ids, size),
        )
        for n, size in enumerate(lengths)
    }


def write(model, said):
    km.write_model(model, "1.mdl")
    kaldiio.save_ark("feats", {name: one[0] for name, one in said.items()}, scp="feats.scp")
    lines = (f"{name} {' '.join(map(str, one[1]))}\n" for name, one in said.items())
    Path("ali").write_text("".join(lines))


@pytest.fixture
def job(kaldi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(kaldi("gmm-copy").parent), prepend=":")
    monkeypatch.setenv("PATH", str(kaldi("copy-int-vector").parent), prepend=":")
    monkeypatch.setenv("PATH", str(kaldi("copy-feats").parent), prepend=":")
    model = trained_system(sizes=(3, 1, 300, 3, 2, 1), dim=DIM)[0]
    said = utterances(model, [900, 1, 40, 3000, 7])
    write(model, said)
    return model, said


def both(words, before=""):
    """Kaldi's run and ours, which wrote the files theirs and ours."""
    return [
        subprocess.run(
            f"{before} {program} {words} {out}", shell=True, capture_output=True, text=True
        )
        for program, out in (("gmm-acc-stats-ali", "theirs"), (OURS, "ours"))
    ]


def assert_alike():
    theirs, ours = read_gmm_accs("theirs"), read_gmm_accs("ours")
    assert (ours.transition_counts == theirs.transition_counts).all()
    assert ours.flags == theirs.flags
    assert ours.totals == pytest.approx(theirs.totals, rel=1e-5)
    for part in ("occupancies", "sums", "squares"):
        np.testing.assert_allclose(getattr(ours, part), getattr(theirs, part), 1e-4, 2e-3)


@given(
    st.lists(st.sampled_from([1, 2, 3, 70]), min_size=3, max_size=6),
    st.lists(st.integers(0, 90), min_size=1, max_size=4),
    st.sampled_from([8, 200, 10**6]),
)
def test_any_batches_and_blocks_give_the_naive_sums(sizes, lengths, batch):
    model = trained_system(len(lengths), sizes)[0]
    wanted, loglike = np.zeros((model.num_gaussians, 7)), 0.0
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(accumulation, "_BATCH_VALUES", batch)
        patch.setattr(accumulation, "_BLOCK_FRAMES", 16)
        accumulator = accumulation.Accumulator(model)
        for name, (frames, alignment) in utterances(model, lengths).items():
            accumulator.add(name, frames, alignment)
            for x, pdf in zip(frames, model.transitions.pdf_of_id[alignment], strict=True):
                rows = model.rows_by_pdf[pdf]
                variances = 1 / model.inv_vars[rows]
                scores = norm.logpdf(x, model.means_invvars[rows] * variances, variances**0.5)
                scores = scores.sum(axis=1) + np.log(model.weights[rows])
                loglike += logsumexp(scores)
                wanted[rows] += np.outer(np.exp(scores - logsumexp(scores)), np.r_[1, x, x * x])
        accs = accumulator.total()
    found = np.column_stack((accs.occupancies, accs.sums, accs.squares))
    np.testing.assert_allclose(found, wanted, 1e-4, 1e-4)
    assert accs.totals == pytest.approx((loglike, sum(lengths)), rel=1e-5)


@pytest.mark.parametrize(
    ("before", "words"),
    [
        ("", "1.mdl ark:feats ark:ali"),
        ("cat ali |", "--binary=false 1.mdl scp:feats.scp ark:-"),
        ("copy-int-vector ark:ali ark:- | gzip >a.gz;", "1.mdl ark:feats 'ark,s:gunzip -c a.gz|'"),
        ("copy-feats --compress ark:feats ark:- |", "'cat 1.mdl |' ark,s,cs:- ark,t:ali"),
        ("", "1.mdl 'ark:copy-feats \"ark:cat feats |\" ark,t:- |' 'ark:sort -r ali |'"),
        ("", "1.mdl 'ark:copy-feats --compress --compression-method=5 ark:feats ark:- |' ark:ali"),
        ("sed '/u01/d; s/u02 [0-9]*/u02/; $a u99 1' ali |", "1.mdl ark:feats ark,s,cs:-"),
    ],
)  # fmt: skip
def test_every_form_gives_kaldis_sums_and_lines(job, before, words):
    theirs, ours = both(words, before)
    assert theirs.returncode == ours.returncode == 0, ours.stderr
    assert_alike()
    lines = r"^(\w+) \(gmm-acc-stats-ali\S* ((?:No al|Alignments|Done|Written).*|Overall.* = )"
    assert re.findall(lines, ours.stderr, re.M) == re.findall(lines, theirs.stderr, re.M)
    assert Path("ours").read_bytes()[:2] == Path("theirs").read_bytes()[:2]


def test_huge_frames_a_zero_weight_and_false_constants_are_taken_as_kaldi_takes_them(job):
    model, said = job
    said["u00"][0][5:8] = 1e4
    said["u02"][0][:] = 0
    weights = model.weights.copy()
    weights[:2] = weights[:2].sum(), 0
    write(replace(model, weights=weights, gconsts=0 * model.gconsts), said)
    assert [done.returncode for done in both("1.mdl ark:feats ark:ali")] == [0, 0]
    assert_alike()
    assert read_gmm_accs("ours").occupancies[1] == 0


@pytest.mark.parametrize(
    ("damage", "alignments", "cause"),
    [
        (np.nan, "ark:ali", "'u03': has NaN"),
        (1e30, "ark:ali", "'u03': has NaN, infinite or huge"),
        (0, "'ark:sed \"s/u02 [0-9]*/u02 999/\" ali |'", "'u02': has transition-ids"),
        (0, "'ark,s:sed -n \"1h; 2{p;x;p}\" ali | sed s/u01/u00/ |'", "out of order or repeated"),
        (0, "ark:absent", "absent: cannot be read"),
    ],
)
def test_what_stops_kaldi_stops_us_and_says_why(job, damage, alignments, cause):
    job[1]["u03"][0][2000, 1] = damage
    write(*job)
    theirs, ours = both(f"1.mdl ark:feats {alignments}")
    assert theirs.returncode
    assert (ours.returncode, Path("ours").exists()) == (1, False)
    assert cause in ours.stderr.splitlines()[-1]


def test_a_job_without_alignments_writes_zeros_and_fails(job):
    assert [done.returncode for done in both("1.mdl ark:feats ark:/dev/null")] == [1, 1]
    assert Path("ours").read_bytes() == Path("theirs").read_bytes()


SCP = "copy-int-vector ark:ali ark,scp:ali.ark,ali.scp;"


@pytest.mark.parametrize(
    ("before", "tables", "is_error"),
    [
        ("sed -i '2s/ .*/ absent/' feats.scp;", "scp,p:feats.scp ark:ali", False),
        ("sed -i '2s/ .*/ absent/' feats.scp;", "scp:feats.scp ark:ali", True),
        ("truncate -s -20 feats;", "ark,p:feats ark:ali", False),
        (f"{SCP} truncate -s -20 ali.ark;", "ark:feats ark,p:ali.ark", False),
        ("sort -r feats.scp >r.scp;", "scp:r.scp ark,cs:ali", False),
        (f"{SCP} sed -i '1i u absent' ali.scp;", "ark:feats scp:ali.scp", False),
        (f"{SCP} sed -i '2s/ .*/ absent/' ali.scp;", "ark:feats scp,p:ali.scp", False),
        (f"{SCP} sed -i '2s/ .*/ absent/' ali.scp;", "ark:feats scp:ali.scp", True),
        (f"{SCP} sed -i 2p ali.scp;", "ark:feats scp:ali.scp", True),
        ("sed -i '1s/$/[0:901,0:4]/' feats.scp;", "scp:feats.scp ark:ali", False),
        ("sed -i '1s/$/[0:99999]/' feats.scp;", "scp:feats.scp ark:ali", True),
        ("sed -i '1s/$/[9:8]/' feats.scp;", "scp:feats.scp ark:ali", True),
        ("sed -i '1s/$/[:,0:50]/' feats.scp;", "scp:feats.scp ark:ali", True),
    ],
)
def test_untidy_tables_are_taken_or_refused_as_in_kaldi(job, before, tables, is_error):
    run(f"{before} :")
    theirs, ours = both(f"1.mdl {tables}")
    assert (bool(theirs.returncode), ours.returncode) == (is_error, is_error), ours.stderr
    if not is_error:
        assert_alike()


def test_ids_are_sorted_as_bytes_and_shown_as_text(job):
    run("""sed -i 's/^u02/u02fåsh/; s/^u03/u02f\xe9/' feats.scp; sed -i 's/^u03/u02f\xe9/' ali""")
    ours = both("1.mdl scp:feats.scp ark,s,cs:ali")[1]
    assert "No alignment for utterance u02fåsh" in ours.stderr
    assert_alike()


def test_a_small_job_never_starts_python_and_threads_change_no_byte(job):
    def log(alignments, threads=1):
        words = f"gmm-acc-stats-ali 1.mdl ark:feats '{alignments}' {threads}.acc"
        return run(f"{LINE}; {LINE}; OPENBLAS_NUM_THREADS={threads} {words}").stderr

    run("gzip -k ali")
    for small in ("ark:ali", "ark,s,cs:gunzip -c ali.gz|", "ark:gunzip -c ./ali.gz |"):
        assert "gmm-acc-stats-ali.cc" in log(small)
    write(job[0], utterances(job[0], [50_000] * 3))
    run("gzip -kf ali")
    assert "gmm-acc-stats-ali.cc" not in log("ark:ali")
    assert "gmm-acc-stats-ali.cc" not in log("ark:gunzip -c ali.gz|", 2)
    assert Path("1.acc").read_bytes() == Path("2.acc").read_bytes()


def test_a_missing_alignment_does_not_bring_the_archive_into_memory(tmp_path):
    path, frames = tmp_path / "ali", np.arange(200, dtype=np.int32).repeat(10)
    kaldiio.save_ark(str(path), {f"u{n:03}": frames for n in range(500)})
    tracemalloc.start()
    alignments = Alignments(f"ark:{path}")
    assert alignments.get("absent") is None
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 500 * len(frames), "under a byte a frame"
    assert (alignments.get("u250") == frames).all()
