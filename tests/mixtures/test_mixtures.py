import pickle
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from scipy import special, stats as distributions
from synthetic import Corpus, mixtures_of

import kaldi_mdl as km
from kaldi_mdl.formats.archives import read_alignments, read_features
from kaldi_mdl.mixtures.mixing_up import MixingUpRule, grow_mixture
from kaldi_mdl.steps.shards import Shards, shard_writer


def blobs(count, frames=3000, dim=6):
    random = np.random.default_rng(count)
    centres = random.normal(50, 6, (count, dim))
    return (
        centres[random.integers(count, size=frames)] + random.normal(size=(frames, dim))
    ).astype(np.float32)


@pytest.mark.parametrize("count", [1, 2, 3, 4])
def test_bic_finds_the_number_of_gaussians(count):
    x = blobs(count)
    weights, means, variances, loglike, _ = grow_mixture(x, MixingUpRule())
    assert len(weights) == count
    densities = distributions.norm.logpdf(x[:, None], means, np.sqrt(variances)).sum(2)
    assert loglike == pytest.approx(special.logsumexp(densities, 1, weights).sum(), rel=1e-5)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        (MixingUpRule(rule="occupancy", frames_per_gaussian=600), 5),
        (MixingUpRule(rule="likelihood"), 2),
        (MixingUpRule(rule="likelihood", min_increment=0.9), 1),
        (MixingUpRule(penalty_scale=1000), 1),
        (MixingUpRule(penalty_scale=0, max_gaussians=3), 3),
    ],
)
def test_the_other_rules(rule, expected):
    assert len(grow_mixture(blobs(2), rule).weights) == expected


@pytest.mark.parametrize("frames", [1, 500])
def test_identical_frames_stay_one_finite_gaussian(frames):
    mixture = grow_mixture(np.full((frames, 3), 7, np.float32), MixingUpRule())
    assert mixture.means.tolist() == [[7, 7, 7]]
    assert np.isfinite(mixture.loglike)


def emit(random, window, state, frames):
    """Two voices in every state. Only phone 2 depends on its context."""
    mean = 9.0 * state + 9 * np.array([window[1], window[:2] == (3, 2), 0])
    return (
        mean
        + random.normal(size=(frames, 3))
        + 8 * random.integers(2, size=(frames, 1)) * [0, 0, 1]
    )


@pytest.fixture
def corpus(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Corpus(Path(), dict.fromkeys([1, 2, 3, 4], 3), emit, utterances=80)


def choose(cli, corpus, jobs, *options, sample=20_000):
    first = corpus.write_first_system(
        criterion="ml", thresh=0.5, min_count=150, cluster_thresh=0, round_num_leaves=False
    )
    frames, mixtures = ([f"{kind}.{job}" for job in range(jobs)] for kind in ("frames", "mixtures"))
    for inputs, out in zip(corpus.jobs(jobs), frames, strict=True):
        cli("collect-frames", f"--max-frames={sample}", *first, *inputs, out)
    for job, out in enumerate(mixtures, 1):
        log = cli(
            "fit-mixtures",
            f"--job={job}",
            f"--num-jobs={jobs}",
            *options,
            first[0],
            "roots.int",
            "topo",
            out,
            *frames,
        ).err
        assert job > 4 or "Progress" in log
    total = int(cli("join-mixtures", *first, "tree", "1.mdl", "1.occs", *mixtures).out)
    assert total == km.read_model("1.mdl").num_gaussians
    return km.read_tree("tree"), total


def test_pruning_undoes_just_the_needless_splits(cli, corpus):
    overgrown, total = choose(cli, corpus, 2)
    assert overgrown == km.read_tree("0.tree")
    assert overgrown.num_leaves > 25
    assert total == pytest.approx(2 * overgrown.num_leaves, abs=2)
    tree, total = choose(cli, corpus, 2, "--prune")
    assert (tree.num_leaves, total) == (4 * 3 + 3, 2 * 15)
    assert tree.pdf_id([3, 2, 4], 0) != tree.pdf_id([4, 2, 4], 0)
    assert kaldiio.load_mat("1.occs").sum() == corpus.stats.counts.sum()
    mixture = mixtures_of(km.read_model("1.mdl"))[tree.pdf_id([1, 4, 1], 1)]
    means = sorted((mixture.means_invvars / mixture.inv_vars).round().tolist())
    assert means == [[45, 9, 9], [45, 9, 17]]


def test_the_result_does_not_depend_on_the_jobs(cli, corpus):
    results = set()
    for jobs in (1, 3, 6):
        choose(cli, corpus, jobs, "--prune", sample=300)
        results.add((Path("tree").read_bytes(), Path("1.mdl").read_bytes()))
    assert len(results) == 1
    frames = Shards([f"frames.{job}" for job in range(6)], "frames")
    assert max(map(frames.size, range(50))) < 380 < kaldiio.load_mat("0.occs").max()
    missing = cli(
        "join-mixtures", "0.tree", "0.mdl", "0.occs", "t", "m", "o", "mixtures.0", ok=False
    )
    assert "every fit-mixtures job" in missing.error


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda name, x: (name, x[::3]), "features look subsampled by 3"),
        (lambda name, x: (name, x.repeat(3, 0)), "alignments look subsampled by 3"),
        (lambda name, x: (name, x[: int(len(x) * 0.9)]), "speed-perturbed"),
        (lambda name, x: (f"sp0.9-{name}", x), "looks speed-perturbed"),
        (lambda name, x: (name, x[:-2]), "--snip-edges"),
        (lambda name, x: (name, x * np.nan), "NaN"),
    ],
)
def test_mismatches_name_their_likely_cause(cli, corpus, change, cause):
    (inputs,) = corpus.jobs(1)
    kaldiio.save_ark("feats.0", dict(change(*item) for item in corpus.features.items()))
    assert cause in cli("check-alignments", *inputs, ok=False).error
    assert (
        cause in cli("collect-frames", *corpus.write_first_system(), *inputs, "out", ok=False).error
    )
    assert not Path("out").exists()


def test_a_few_missing_utterances_are_counted_and_skipped(cli, corpus):
    (inputs,) = corpus.jobs(1)
    kaldiio.save_ark(
        "ali.0", {name: path for name, path in corpus.alignments.items() if name[-2:] != "07"}
    )
    kaldiio.save_ark("feats.0", dict(list(corpus.features.items())[2:]))
    log = cli("check-alignments", *inputs).err
    assert "1 of 78 utterances have no alignment" in log
    assert "Done 77 utterances" in log


@pytest.mark.parametrize("options", [{}, {"text": True}, {"compression_method": 2}])
def test_tables_in_every_form(tmp_path, options):
    table = {"a": blobs(1, 20), "b": blobs(2, 1)}
    kaldiio.save_ark(str(tmp_path / "ark"), table, scp=str(tmp_path / "scp"), **options)
    for specifier in (
        f"ark:{tmp_path}/ark",
        f"scp:{tmp_path}/scp",
        f"ark,s,cs:gzip <{tmp_path}/ark |",
    ):
        found = dict(read_features(specifier))
        assert list(found) == ["a", "b"]
        for name, x in table.items():
            np.testing.assert_allclose(found[name], x, atol=0.1)
    (tmp_path / "scp").write_text(f"a {tmp_path}/ark:2[3:5,1:2]")
    np.testing.assert_allclose(
        dict(read_features(f"scp:{tmp_path}/scp"))["a"], table["a"][3:6, 1:3], atol=0.1
    )
    (tmp_path / "ali").write_text("a 1 2 3 \r\nb 4")
    assert [(k, v.tolist()) for k, v in read_alignments(f"ark,t:{tmp_path}/ali")] == [
        ("a", [1, 2, 3]),
        ("b", [4]),
    ]


@pytest.mark.parametrize("read", [read_features, read_alignments])
def test_tables_are_never_unpickled_and_failed_pipes_are_errors(tmp_path, read):
    (tmp_path / "ark").write_bytes(b"a PKL" + pickle.dumps(np.ones((2, 2))))
    with pytest.raises(km.KaldiMdlError, match="in Kaldi's format"):
        list(read(f"ark:{tmp_path}/ark"))
    with pytest.raises(km.KaldiMdlError, match="status 1"):
        list(read("ark:false |"))
    kaldiio.save_ark(
        str(tmp_path / "ark"), {"a": blobs(1, 3) if read is read_features else np.ones(9, np.int32)}
    )
    whole = (tmp_path / "ark").read_bytes()
    for end in range(3, len(whole)):
        (tmp_path / "ark").write_bytes(whole[:end])
        with pytest.raises(km.KaldiMdlError):
            list(read(f"ark:{tmp_path}/ark"))


def test_scratch_files_come_back_whole_and_damage_is_noticed(tmp_path):
    with shard_writer(name := str(tmp_path / "whole"), "frames") as out:
        out.scatter(np.array([3, 5, 3]), np.arange(1.0, 7.0).reshape(3, 2))
    whole, shards = (tmp_path / "whole").read_bytes(), Shards([name], "frames")
    assert (shards.read(3).tolist(), shards.read(5).tolist()) == ([[1, 2], [5, 6]], [[3, 4]])
    for damaged in [whole[:end] for end in range(len(whole))] + [whole[:16] + b"\2" + whole[17:]]:
        (tmp_path / "file").write_bytes(damaged)
        with pytest.raises(km.KaldiMdlError):
            Shards([str(tmp_path / "file")], "frames")
