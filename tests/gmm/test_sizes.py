"""How gmm-est chooses each pdf's Gaussians: against naive versions, and in front of Kaldi's own."""

import heapq
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from made_up import flat_model, mixtures_of, trained_system, write_accs, write_trained_system
from support import FIXTURES, gmm_est, run

import kaldi_mdl as km
from kaldi_mdl.formats.gmm_accs import read_gmm_accs
from kaldi_mdl.gmm import merging
from kaldi_mdl.gmm.merging import MergingRule, merge_gaussians
from kaldi_mdl.gmm.splitting import apportion, split_gaussians
from kaldi_mdl.model.tree import Leaf, Table

RULE = MergingRule(variance_frames=50.0, min_variance=0.001, starved_frames=10.0)
DIM = 8


def gathered(*pdfs):
    """Accumulators from the frames of each Gaussian of each pdf."""
    frames = [one for pdf in pdfs for one in pdf]
    accs = trained_system(sizes=[len(pdf) for pdf in pdfs] + [1] * (3 - len(pdfs)), dim=DIM)[1]
    counts = np.array([len(one) for one in frames], float)
    return replace(
        accs, mixture_sizes=np.array([len(pdf) for pdf in pdfs]), occupancies=counts,
        sums=np.array([one.sum(axis=0) for one in frames]), totals=(0.0, counts.sum()),
        squares=np.array([(one**2).sum(axis=0) for one in frames]),
    )  # fmt: skip


def clouds(seed):
    random = np.random.default_rng(seed)
    return lambda frames, mean=0.0: random.normal(mean, 1, (frames, DIM))


@given(st.lists(st.tuples(st.integers(1, 99), st.integers(1, 9)), min_size=1), st.integers(0, 80))
def test_shares_are_those_of_kaldis_queue(pdfs, total):
    claims, most = np.array(pdfs).T
    claims = claims + np.sqrt(np.arange(2, 2 + len(pdfs)) + 0.1) / 100  # no ties
    wanted = [1] * len(pdfs)
    queue = sorted((-claim, pdf) for pdf, claim in enumerate(claims))
    while queue and sum(wanted) < total:
        if wanted[pdf := heapq.heappop(queue)[1]] < most[pdf]:
            wanted[pdf] += 1
            heapq.heappush(queue, (-claims[pdf] / wanted[pdf], pdf))
    assert apportion(claims, np.ones_like(most), most, total).tolist() == wanted


def test_equal_claims_still_fill_the_ceiling():
    assert apportion(np.ones(4), np.ones(4, int), np.full(4, 9), 10).tolist() == [3, 3, 2, 2]


@given(st.integers(0, 99), st.lists(st.integers(0, 9), min_size=6, max_size=6))
def test_the_heaviest_split_first_and_keep_their_frames_mean_and_variances(seed, extra):
    accs = trained_system(seed)[1]
    extra[2] = 0  # it has no frames
    split, parents = split_gaussians(accs, accs.mixture_sizes + extra, 0.1)
    children = np.ones(len(accs.occupancies), int)
    for pdf, rows in enumerate(
        np.split(np.arange(len(children)), accs.mixture_sizes.cumsum()[:-1])
    ):
        for _ in range(extra[pdf]):
            children[max(rows, key=lambda row: accs.occupancies[row] / children[row])] += 1
    assert np.bincount(parents).tolist() == children.tolist()
    for row in np.flatnonzero(children > 1):
        own, frames = parents == row, accs.occupancies[row]
        means = split.sums[own] / split.occupancies[own, None]
        variances = accs.squares[row] / frames - (accs.sums[row] / frames) ** 2
        np.testing.assert_allclose(split.occupancies[own].sum(), frames, rtol=1e-5)
        np.testing.assert_allclose(means.mean(axis=0), accs.sums[row] / frames, atol=1e-4)
        np.testing.assert_allclose(abs(means[0] - means[1]), 0.2 * variances**0.5, atol=1e-3)
        found = split.squares[own] / split.occupancies[own, None] - means**2
        np.testing.assert_allclose(found, variances * np.ones_like(found), atol=1e-3)


@given(st.integers(11, 300), st.integers(11, 300), st.floats(0, 3))
def test_a_pair_merges_where_the_formula_on_its_frames_says_so(first, second, distance):
    cloud, b = clouds(first), RULE.variance_frames
    parts = cloud(first), cloud(second, distance)
    n, whole = first + second, np.concatenate(parts)
    pooled = sum(len(part) * part.var(axis=0) for part in parts) / n

    def loglike(frames, variances):
        return -0.5 * (np.log(variances) + (frames - frames.mean(axis=0)) ** 2 / variances).sum()

    def parameters(frames):
        return 1 + DIM + DIM * frames / (frames + b)

    gain = -loglike(whole, whole.var(axis=0))
    for part in parts:
        gain += loglike(part, (len(part) * part.var(axis=0) + b * pooled) / (len(part) + b))
        gain += len(part) * math.log(len(part) / n)
    cost = (parameters(first) + parameters(second) - parameters(n)) / 2 * math.log(n)
    merged, _ = merge_gaussians(gathered(parts), np.array([1]), RULE)
    assert len(merged.occupancies) == 1 + (gain > cost)


@pytest.mark.parametrize("block", [2, 4096])
def test_twins_merge_down_to_the_floor_and_no_frame_is_lost(monkeypatch, block):
    monkeypatch.setattr(merging, "_BLOCK_GAUSSIANS", block)
    cloud = clouds(0)
    pdfs = (
        [cloud(200, mean) for mean in (0, 5, 0, -5, 5, 0)],
        [cloud(200) for _ in range(6)],
        [cloud(200), cloud(0), cloud(200), cloud(4)],
    )
    merged, rows = merge_gaussians(gathered(*pdfs), np.array([1, 4, 4]), RULE)
    assert merged.mixture_sizes.tolist() == [3, 4, 2]
    assert sorted(merged.occupancies[:3]) == [200, 400, 600]
    assert merged.pdf_frames.tolist() == [1200, 1200, 404]
    np.testing.assert_allclose(merged.squares.sum(axis=0), gathered(*pdfs).squares.sum(axis=0))
    assert rows[-2:].tolist() == [12, 14]


@pytest.mark.parametrize("value", [100.0, 1e4, 1e12])
def test_corrupt_frames_are_not_merged_into_speech(value):
    cloud = clouds(0)
    pdf = [cloud(300), np.full((3, DIM), value), cloud(300, 3)]
    merged, _ = merge_gaussians(gathered(pdf), np.array([1]), RULE)
    assert merged.occupancies.tolist() == [300, 3, 300]


@pytest.fixture
def update(kaldi, tmp_path, monkeypatch):
    """Runs our gmm-est before Kaldi's, on 1.mdl and 1.acc, and gives its log."""
    monkeypatch.chdir(tmp_path)
    write_trained_system()

    def ours(words, before=""):
        done = gmm_est(words, kaldi("gmm-est").parent, before)
        assert done.returncode == 0, done.stderr
        return done.stderr

    return ours


def sizes_of(path):
    return [len(mixture.weights) for mixture in mixtures_of(km.read_model(path))]


def accumulate(model, frames_by_pdf):
    parts = []
    for mixture, frames in zip(mixtures_of(model), frames_by_pdf, strict=True):
        scores = mixture.gconsts + frames @ mixture.means_invvars.T
        scores -= 0.5 * frames**2 @ mixture.inv_vars.T
        posteriors = np.exp(scores - scores.max(axis=1, keepdims=True))
        posteriors /= posteriors.sum(axis=1, keepdims=True)
        parts.append((posteriors.sum(axis=0), posteriors.T @ frames, posteriors.T @ frames**2))
    occupancies, sums, squares = (np.concatenate(part) for part in zip(*parts, strict=True))
    return replace(
        trained_system(sizes=[1] * len(parts), dim=DIM)[1],
        mixture_sizes=np.array([len(part[0]) for part in parts]), occupancies=occupancies,
        sums=sums, squares=squares, totals=(0.0, occupancies.sum()),
    )  # fmt: skip


def test_a_recipes_schedule_stops_at_what_the_frames_pay_for_and_ends_without_a_split(update):
    cloud = clouds(1)
    frames = [cloud(100), np.concatenate([cloud(300, mean) for mean in (-4, 0, 4)]), cloud(50)]
    km.write_model(trained_system(sizes=[1, 1, 1], dim=DIM)[0], "1.mdl")
    splits = []
    for ceiling in [5, 7, 9, 11, 13, *[15] * 7]:
        write_accs(accumulate(km.read_model("1.mdl"), frames), "1.acc")
        log = update(f"--mix-up={ceiling} 1.mdl 1.acc 1.mdl")
        assert f"Chose {sum(sizes_of('1.mdl'))} Gaussians" in log
        assert re.search(rf"Split 3 states .+ #Gauss from \d+ to {sum(sizes_of('1.mdl'))}\n", log)
        assert sum(sizes_of("1.mdl")) <= ceiling
        assert "WARNING" not in log
        splits.append(int(re.search(r"frames\. Split (\d+)", log)[1]))
    assert all(splits[:6])
    assert not any(splits[6:])
    assert sizes_of("1.mdl")[::2] == [3, 1]
    assert sizes_of("1.mdl")[1] > 3

    frames[1] = frames[1][::10]  # as after a realignment
    write_accs(accumulate(km.read_model("1.mdl"), frames), "1.acc")
    assert "WARNING" not in update("--mix-up=15 1.mdl 1.acc 1.mdl")
    assert sizes_of("1.mdl") == [3, 3, 1]


@pytest.mark.parametrize(("ceiling", "wanted"), [(110, 81), (1000, 128), (4000, 483)])
def test_silence_does_not_get_all_that_thin_pdfs_leave_over(update, ceiling, wanted):
    # With the power of 0.2, its own share is 3.98 parts in 32.98.
    model, cloud = trained_system(sizes=[1] * 30, dim=DIM)[0], clouds(0)
    km.write_model(model, "1.mdl")
    write_accs(accumulate(model, [cloud(20_000), *[cloud(20)] * 29]), "1.acc")
    update(f"--mix-up={ceiling} 1.mdl 1.acc 2.mdl")
    assert sizes_of("2.mdl") == [wanted, *[1] * 29]


@pytest.mark.parametrize("binary", ["true", "false"])
def test_kaldi_reads_the_model_and_all_but_the_gaussians_are_its_own(update, kaldi, binary):
    update(f"--binary={binary} --mix-up=100 --write-occs=our.occs 1.mdl 1.acc ours")
    run(f"{kaldi('gmm-est')} --binary={binary} --write-occs=their.occs 1.mdl 1.acc theirs")
    run(f"cat ours | {kaldi('gmm-copy')} - copy")
    assert sizes_of("copy") == sizes_of("ours")
    assert km.read_model("ours").note == (100, 0, 0)
    ours, theirs = (km.read_model(name).transitions.log_probs for name in ("ours", "theirs"))
    np.testing.assert_allclose(ours, theirs, atol=1e-6)
    assert Path("ours").read_bytes()[:2] == Path("theirs").read_bytes()[:2]
    ours, theirs = (Path(f"{name}.occs").read_text().split()[1:-1] for name in ("our", "their"))
    np.testing.assert_allclose(np.array(ours, float), np.array(theirs, float), rtol=1e-5)


def test_a_larger_min_count_holds_but_the_trees_does_not(update):
    update("--mix-up=100 1.mdl 1.acc plain")
    update("--mix-up=100 1.mdl 1.acc tree", "KALDI_MDL_OPTS=--min-count=1000")
    assert "frames. Split 0" in update("--mix-up=100 --min-count=1000 1.mdl 1.acc few")
    assert Path("plain").read_bytes() == Path("tree").read_bytes()
    assert sum(sizes_of("few")) < sum(sizes_of("plain"))


@pytest.mark.parametrize(
    "option",
    ["--choose-gaussians=false", "--mix-down=30", "--remove-low-count-gaussians=false",
     "--update-flags=mw", "--smoothing-frames=0"],
)  # fmt: skip
def test_some_options_leave_mixing_up_to_kaldi(update, kaldi, option):
    assert "Chose" not in update(f"{option} --mix-up=40 1.mdl 1.acc ours")
    kaldis = "" if option.startswith(("--choose", "--smoothing")) else option
    run(f"{kaldi('gmm-est')} {kaldis} --mix-up=40 1.mdl 1.acc theirs")
    assert sizes_of("ours") == sizes_of("theirs")


@pytest.mark.parametrize(
    ("options", "is_updated"),
    [("--mix-up=3", True), ("--remove-low-count-gaussians=false", True),
     ("--mix-up=3 --choose-gaussians=false", False), ("--mix-up=3 --smoothing-frames=5", False),
     ("--mix-up=3 --min-gaussian-occupancy=50", True),
     ("--mix-up=3 --min-gaussian-occupancy=51", False)],
)  # fmt: skip
def test_under_the_prior_a_rare_phones_one_frame_is_enough(update, options, is_updated):
    model, cloud = trained_system(sizes=[1, 1, 1], dim=DIM)[0], clouds(0)
    km.write_model(model, "1.mdl")
    write_accs(accumulate(model, [cloud(300), cloud(300), rare := cloud(1, 3)]), "1.acc")
    update(f"{options} 1.mdl 1.acc 2.mdl")
    found = mixtures_of(km.read_model("2.mdl"))[2]
    wanted = rare if is_updated else mixtures_of(model)[2].means_invvars
    np.testing.assert_allclose(found.means_invvars / found.inv_vars, wanted, rtol=1e-3)
    assert (1 / found.inv_vars).min() > 0.2, "far from the floor"


@pytest.fixture
def prior(update):
    """Runs an update, and gives the frames that its prior on variances was worth."""
    said = re.compile(r"variance, that average counts as (\S+) more frames")
    return lambda words: float(said.search(update(words))[1])


def test_an_unused_ceiling_keeps_the_prior_strong_and_the_alignment_model_shares_it(prior):
    model = trained_system(sizes=[1, 1, 1], dim=DIM)[0]
    km.write_model(model, "1.mdl")
    write_accs(accumulate(model, [clouds(1)(75)] * 3), "1.acc")
    assert prior("--mix-up=3 1.mdl 1.acc full") == prior("full 1.acc ali") == 50
    assert prior("--mix-up=30 --min-count=40 1.mdl 1.acc thin") == prior("thin 1.acc ali") == 200


def write_flat_start(frames):
    tree = km.Tree(1, 0, (Table(-1, 3), *map(Leaf, range(3))))
    model = flat_model(tree, km.Topology.left_to_right({1: 3}), DIM)
    km.write_model(model, "1.mdl")
    write_accs(accumulate(model, frames), "1.acc")


@pytest.mark.parametrize("ceilings", [(3, 3, 4, 5, 6, 7, 8), (3, 3, 9, 9, 9, 9, 9), (3, 3, 30)])
def test_a_flat_start_keeps_one_variance_for_its_first_updates(update, ceilings):
    cloud = clouds(1)
    write_flat_start([cloud(900), 2 * cloud(900, 1), cloud(0)])
    for ceiling in ceilings[:-1]:
        update(f"--mix-up={ceiling} 1.mdl 1.acc 1.mdl")
        variances = 1 / km.read_model("1.mdl").inv_vars
        np.testing.assert_allclose(variances, np.tile(variances[0], (3, 1)), rtol=1e-4)
        assert variances.mean() == pytest.approx(2.5, rel=0.1)
    update(f"--mix-up={ceilings[-1]} 1.mdl 1.acc 1.mdl")
    assert sum(sizes_of("1.mdl")) == ceilings[-1]


def test_monophones_get_a_stronger_prior_while_they_grow(prior, monkeypatch):
    monkeypatch.setenv("KALDI_MDL_OPTS", "--small-start=false")
    write_flat_start([clouds(1)(75)] * 3)
    assert prior("--mix-up=3 1.mdl 1.acc grown") == 1000
    assert prior("--mix-up=3 grown 1.acc again") == 1000, "train_mono.sh asks for this twice"
    assert prior("--mix-up=3 again 1.acc held") == 50
    assert prior("--mix-up=4 --min-count=40 again 1.acc risen") == 1000
    assert prior("--mix-up=4 risen 1.acc held") < 100
    assert prior("--mix-up=3 --choose-gaussians=false 1.mdl 1.acc released") == 1000
    assert prior("--mix-up=3 --smoothing-frames=199 1.mdl 1.acc given") == 995


def test_a_strength_near_the_default_gives_a_model_near_the_defaults(update):
    for frames in (199, 200):
        update(f"--smoothing-frames={frames} 1.mdl 1.acc {frames}.mdl")
    near, usual = (km.read_model(f"{frames}.mdl").inv_vars for frames in (199, 200))
    np.testing.assert_allclose(near, usual, rtol=0.005)


@pytest.mark.parametrize("floor", ["--min-gaussian-occupancy=60", "--min-gaussian-weight=0.1"])
def test_no_gaussian_is_split_below_kaldis_floors(update, floor):
    frames = [clouds(1)(count) for count in (150, 500, 2000)]
    km.write_model(trained_system(sizes=[1, 1, 1], dim=DIM)[0], "1.mdl")
    for ceiling in (200, 201, 201):
        write_accs(accumulate(km.read_model("1.mdl"), frames), "1.acc")
        assert "for lack of frames" not in update(f"--mix-up={ceiling} {floor} 1.mdl 1.acc 1.mdl")
    assert sizes_of("1.mdl")[2] >= 4


@pytest.mark.parametrize("option", ["", "--mix-up=20", "--smoothing-frames=0"])
def test_gzipped_inputs_give_the_same_model(update, option):
    update(f"{option} 1.mdl 1.acc plain")
    update(f"{option} 1.mdl.gz 1.acc.gz zipped", "gzip 1.mdl 1.acc;")
    assert Path("plain").read_bytes() == Path("zipped").read_bytes()


@pytest.mark.parametrize("option", ["", "--mix-up=20", "--smoothing-frames=0"])
def test_a_failed_update_leaves_the_old_files_whole(update, kaldi, option):
    update("--write-occs=old.occs 1.mdl 1.acc old.mdl")
    stop = Path("failing/gmm-est")  # Kaldi's own, with room for only a part of the model
    stop.parent.mkdir()
    stop.write_text(f'#!/bin/bash\nulimit -f 1; exec {kaldi("gmm-est")} "$@"\n')
    stop.chmod(0o755)
    before = {path: path.read_bytes() for path in Path().glob("*.*")}
    words = f"{option} --binary=false --write-occs=old.occs 1.mdl 1.acc old.mdl"
    done = gmm_est(words, stop.parent.absolute(), "ulimit -f 1;" * ("mix-up" in option))
    assert {path: path.read_bytes() for path in Path().glob("*.*")} == before
    assert done.returncode
    assert re.search("File size limit exceeded|File too large", done.stderr)


def test_a_failure_of_kaldis_is_ours(update, kaldi):
    done = gmm_est("--mix-up=40 --no-such=1 1.mdl 1.acc 2.mdl", kaldi("gmm-est").parent)
    assert done.returncode
    assert not Path("2.mdl").exists()


@pytest.mark.parametrize(("version", "note"), [(1, (100, 0, 0)), (2, (3, 0, 6))])
def test_stored_notes_are_read_and_a_later_one_refused(tmp_path, version, note):
    stored = FIXTURES / f"mix-up-note-v{version}.mdl"
    model = km.read_model(stored)
    assert model.note == note
    assert model.mixture_sizes.tolist() == sizes_of(stored)
    (tmp_path / "later").write_bytes(
        stored.read_bytes().replace(b"Note> %d " % version, b"Note> 3 ")
    )
    with pytest.raises(km.KaldiMdlError, match="a later kaldi-mdl wrote this; upgrade"):
        km.read_model(tmp_path / "later")


def test_pdfs_of_another_precision_are_read_token_by_token(tmp_path):
    accs = trained_system()[1]
    double = {
        name: getattr(accs, name).astype(float) for name in ("occupancies", "sums", "squares")
    }
    write_accs(accs, tmp_path / "single")
    write_accs(replace(accs, **double), tmp_path / "double")
    single, wide = (
        (tmp_path / name).read_bytes().split(b"<GMMACCS>") for name in ("single", "double")
    )
    (tmp_path / "mixed").write_bytes(b"<GMMACCS>".join([*single[:3], *wide[3:5], *single[5:]]))
    assert (read_gmm_accs(tmp_path / "mixed").sums == accs.sums).all()
