"""How gmm-est chooses each pdf's Gaussians: against naive versions, and in front of Kaldi's own."""

import heapq
import math
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from support import FIXTURES, gmm_est, run, update_record
from synthetic import flat_monophones, mixtures_of, trained_system, write_accs, write_trained_system

import kaldi_mdl as km
from kaldi_mdl.formats.gmm_accs import read_gmm_accs
from kaldi_mdl.gmm import merging
from kaldi_mdl.gmm.merging import MergingRule, merge_gaussians
from kaldi_mdl.gmm.mixing_up import apportion, split_gaussians

RULE = MergingRule(variance_count=50.0, min_variance=0.001, min_occupancy=10.0)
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
def test_the_heaviest_split_first_and_keep_their_weight_mean_and_variances(seed, extra):
    model, accs = trained_system(seed)
    model = replace(model, weights=accs.weights, inv_vars=model.inv_vars / 4)
    extra[2] = 0  # its weights are equal
    split = split_gaussians(model, model.mixture_sizes + extra, 0.1)
    children = np.ones(model.num_gaussians, int)
    for pdf, rows in enumerate(model.rows_by_pdf):
        for _ in range(extra[pdf]):
            children[rows.start + np.argmax((model.weights / children)[rows])] += 1
    parents = np.arange(len(children)).repeat(children)
    np.testing.assert_allclose(split.weights, (model.weights / children)[parents], rtol=1e-5)
    assert (split.inv_vars == model.inv_vars[parents]).all()
    for row in np.flatnonzero(children > 1):
        means = 4 * split.means_invvars[parents == row]
        np.testing.assert_allclose(means.mean(axis=0), 4 * model.means_invvars[row], atol=1e-4)
        np.testing.assert_allclose(abs(means[0] - means[1]), 0.2 * 2, atol=1e-4)


@given(st.integers(11, 300), st.integers(11, 300), st.floats(0, 3))
def test_a_pair_merges_where_the_formula_on_its_frames_says_so(first, second, distance):
    cloud, b = clouds(first), RULE.variance_count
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
        before = sum(sizes_of("1.mdl"))
        log = update(f"--mix-up={ceiling} 1.mdl 1.acc 1.mdl")
        assert update_record(log).chosen_gaussians == sum(sizes_of("1.mdl"))
        # steps/info/gmm_dir_info.pl reads this line.
        assert re.search(rf"Split 3 states .+ #Gauss from \d+ to {sum(sizes_of('1.mdl'))}\n", log)
        assert sum(sizes_of("1.mdl")) <= ceiling
        assert "WARNING" not in log
        splits.append(sum(sizes_of("1.mdl")) > before)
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
    update("--mix-up=100 --min-count=1000 1.mdl 1.acc few")
    assert Path("plain").read_bytes() == Path("tree").read_bytes()
    assert sum(sizes_of("few")) < sum(sizes_of("plain"))


@pytest.mark.parametrize(
    "option",
    ["--choose-gaussians=false", "--mix-down=30", "--remove-low-count-gaussians=false",
     "--update-flags=mw", "--smoothing-frames=0"],
)  # fmt: skip
def test_some_options_leave_mixing_up_to_kaldi(update, kaldi, option):
    assert not update_record(update(f"{option} --mix-up=40 1.mdl 1.acc ours")).chosen_gaussians
    kaldis = "" if option.startswith(("--choose", "--smoothing")) else option
    run(f"{kaldi('gmm-est')} {kaldis} --mix-up=40 1.mdl 1.acc theirs")
    assert sizes_of("ours") == sizes_of("theirs")


@pytest.mark.parametrize(
    ("options", "is_updated"),
    [("--mix-up=3", True), ("--remove-low-count-gaussians=false", True),
     ("--mix-up=3 --choose-gaussians=false", False), ("--mix-up=3 --smoothing-frames=5", False),
     ("--mix-up=3 --min-gaussian-occupancy=100", True),
     ("--mix-up=3 --min-gaussian-occupancy=101", False)],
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


def plans(ceilings, flat_start, **options):
    """Those of a recipe that trains the monophones of one phone."""
    frames = [clouds(1)(900), 2 * clouds(2)(900, 1), clouds(1)(0)]
    model, made = flat_monophones(km.Topology.left_to_right({1: 3}), DIM), []
    for number, ceiling in enumerate(ceilings):
        is_first = flat_start and not number
        made.append(km.plan_update(model, flat_start=is_first, mix_up=ceiling, **options))
        model = km.update_model(model, accumulate(model, frames), made[-1])
    return made, model


@pytest.mark.parametrize("ceilings", [(3, 3, 4, 5, 6, 7, 8), (3, 3, 9, 9, 9, 9, 9), (3, 3, 30)])
def test_a_flat_start_keeps_one_variance_for_its_first_updates(ceilings):
    variances = 1 / plans(ceilings[:-1], True)[1].inv_vars
    np.testing.assert_allclose(variances, np.tile(variances[0], (3, 1)), rtol=1e-4)
    assert variances.mean() == pytest.approx(2.5, rel=0.1)
    assert plans(ceilings, True)[1].num_gaussians == ceilings[-1]


@pytest.mark.parametrize("options", [{"small_start": False}, {"choose_gaussians": False}])
def test_only_a_flat_start_gets_the_strong_prior_and_only_while_it_grows(options):
    for flat_start, wanted in ((True, [500] * 4 + [100]), (False, [100] * 5)):
        assert [
            one.prior_count for one in plans((3, 3, 4, 5, 5), flat_start, **options)[0]
        ] == wanted


@pytest.mark.parametrize(("name", "is_tied"), [("0.mdl", True), ("1.mdl", False)])
def test_a_flat_model_in_a_later_stage_is_no_flat_start(update, name, is_tied):
    """As steps/train_lda_mllt.sh --train-tree false leaves it."""
    km.write_model(model := flat_monophones(km.Topology.left_to_right({1: 3}), DIM), name)
    write_accs(accumulate(model, [size * clouds(1)(900) for size in (1, 2, 3)]), "1.acc")
    update(f"--mix-up=3 {name} 1.acc 2.mdl")
    variances = 1 / km.read_model("2.mdl").inv_vars.mean(axis=1)
    assert variances[2] == variances[0] if is_tied else variances[2] > 3 * variances[0]


def test_a_strength_near_the_default_gives_a_model_near_the_defaults(update):
    for frames in (99, 100):
        update(f"--smoothing-frames={frames} 1.mdl 1.acc {frames}.mdl")
    near, usual = (km.read_model(f"{frames}.mdl").inv_vars for frames in (99, 100))
    np.testing.assert_allclose(near, usual, rtol=0.005)


@pytest.mark.parametrize("floor", ["--min-gaussian-occupancy=60", "--min-gaussian-weight=0.1"])
def test_no_gaussian_is_split_below_kaldis_floors(update, floor):
    frames = [clouds(1)(count) for count in (150, 500, 2000)]
    km.write_model(trained_system(sizes=[1, 1, 1], dim=DIM)[0], "1.mdl")
    for ceiling in (200, 201, 201):
        write_accs(accumulate(km.read_model("1.mdl"), frames), "1.acc")
        update(f"--mix-up={ceiling} {floor} 1.mdl 1.acc 1.mdl")
    accs = accumulate(km.read_model("1.mdl"), frames)
    assert accs.occupancies.min() > 60 if "occupancy" in floor else accs.weights.min() > 0.1
    assert sizes_of("1.mdl")[2] >= 4


@pytest.mark.parametrize("option", ["", "--mix-up=20"])
def test_gzipped_inputs_give_the_same_model(update, option):
    update(f"{option} 1.mdl 1.acc plain")
    update(f"{option} 1.mdl.gz 1.acc.gz zipped", "gzip 1.mdl 1.acc;")
    assert Path("plain").read_bytes() == Path("zipped").read_bytes()


def test_a_failed_update_leaves_the_old_files_whole(update):
    update("--write-occs=old.occs 1.mdl 1.acc old.mdl")
    before = {path: path.read_bytes() for path in Path().glob("*")}
    done = gmm_est(
        "--binary=false --write-occs=old.occs 1.mdl 1.acc old.mdl", before="ulimit -f 1;"
    )
    assert {path: path.read_bytes() for path in Path().glob("*")} == before
    assert "File too large" in done.stderr


def test_a_failure_of_kaldis_is_ours(update, kaldi):
    done = gmm_est("--mix-up=40 --no-such=1 1.mdl 1.acc 2.mdl", kaldi("gmm-est").parent)
    assert done.returncode
    assert not Path("2.mdl").exists()


@pytest.mark.parametrize(("version", "note"), [(1, (100, 0, 0)), (2, (3, 0, 1)), (3, (3, 1, 2))])
def test_stored_notes_are_read_and_a_later_one_refused(tmp_path, version, note):
    stored = FIXTURES / f"mix-up-note-v{version}.mdl"
    model = km.read_model(stored)
    assert model.note == note
    assert model.mixture_sizes.tolist() == sizes_of(stored)
    (tmp_path / "later").write_bytes(
        stored.read_bytes().replace(b"Note> %d " % version, b"Note> 4 ")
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
