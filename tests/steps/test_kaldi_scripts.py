"""Every script of Kaldi's steps/ that calls a program of ours, with and without the line."""

# ruff: noqa: E501  (shell commands read best unbroken)

import re
import wave

import kaldiio
import numpy as np
import pytest
from support import REPO, run, update_record

import kaldi_mdl as km
from kaldi_mdl.formats.records import parse_record, record_in
from kaldi_mdl.model.records import Provenance

SHORT = "--num-iters 3 --max-iter-inc 1 --realign-iters 2"
SIZED = f"{SHORT} 200 600"
ONE, TWO = "data/train data/lang", "data/train data/noise data/lang"
BIPHONES = "--frame-subsampling-factor 3 --context-opts '--context-width=2 --central-position=1'"
# Each script's arguments before its own folder. Paths in exp/ are stock's.
TRAINS_GAUSSIANS = {
    "train_mono.sh": f"{SHORT} --realign-iters 1 {ONE}",
    "train_deltas.sh": f"{SIZED} {ONE} exp/mono_ali",
    "train_segmenter.sh": f"{SIZED} {ONE} exp/mono_ali",
    "train_lda_mllt.sh": f"--mllt-iters 2 {SIZED} {ONE} exp/mono_ali",
    "train_sat.sh": f"--fmllr-iters 2 {SIZED} {ONE} exp/lda",
    "train_sat_basis.sh": f"--fmllr-iters 2 {SIZED} {ONE} exp/lda",
    "train_raw_sat.sh": f"--fmllr-iters 2 --mllt-iters 2 {SIZED} {ONE} exp/lda",
    "train_quick.sh": f"--num-iters 3 --maxiterinc 1 200 600 {ONE} exp/sat",
    "train_lvtln.sh": f"--warp-step 0.15 --max-warp 1.15 --lvtln-iters 2 {SIZED} data/noise data/lang exp/mono_ali",
    "online/prepare_online_decoding.sh": f"{ONE} exp/sat",
    "tandem/train_mono.sh": f"{SHORT} --realign-iters 1 {TWO}",
    "tandem/train_deltas.sh": f"{SIZED} {TWO} exp/tandem_mono",
    "tandem/train_lda_mllt.sh": f"--mllt-iters 2 {SIZED} {TWO} exp/tandem_mono",
    "tandem/train_mllt.sh": f"--mllt-iters 2 {SIZED} {TWO} exp/tandem_mono",
    "tandem/train_sat.sh": f"--fmllr-iters 2 {SIZED} {TWO} exp/tandem_mono",
}
BUILDS_A_TREE_ALONE = {
    "nnet3/chain/build_tree.sh": f"{BIPHONES} 200 data/train data/lang_chain exp/sat",
    "nnet3/chain/build_tree_multiple_sources.sh": f"{BIPHONES} 200 data/lang_chain data/train exp/sat",
}
# Kaldi's packages have no SGMM programs, so these stop once their tree is built.
SGMM = {
    "train_sgmm2.sh": f"500 600 {ONE} exp/sat exp/sat/final.mdl",
    "train_sgmm2_group.sh": f"500 600 {ONE} exp/sat exp/sat/final.mdl",
    "tandem/train_sgmm2.sh": f"500 600 {TWO} exp/tandem_mono exp/sat/final.mdl",
}
ADAPTS = {"train_map.sh": f"{ONE} exp/sat"}


@pytest.fixture(scope="module")
def work(kaldi_scripts, shared, tmp_path_factory):
    """A stock recipe on part of AN4, and in line/ the same with the line."""
    folder = tmp_path_factory.mktemp("scripts")
    options = "--every 6 --test-every 30 --gaussians 500 --schedule quick"
    run(f"{REPO}/egs/an4/run.sh --features {shared}/corpora/an4 --work {folder} {options} --systems stock")  # fmt: skip
    write_noise(folder)
    step(folder, f"""
        mkdir conf; touch conf/online_cmvn.conf; echo --dither=0 >conf/mfcc.conf
        cp data/train/{{text,utt2spk,spk2utt}} data/noise
        steps/make_mfcc.sh --nj 1 data/noise; steps/compute_cmvn_stats.sh data/noise
        cp -r data/lang data/lang_chain
        python3 steps/nnet3/chain/gen_topo.py $(cat data/lang/phones/{{nonsilence,silence}}.csl) >data/lang_chain/topo
        steps/train_lda_mllt.sh {TRAINS_GAUSSIANS["train_lda_mllt.sh"]} exp/lda
        steps/train_sat.sh {TRAINS_GAUSSIANS["train_sat.sh"]} exp/sat
        steps/tandem/train_mono.sh {TRAINS_GAUSSIANS["tandem/train_mono.sh"]} exp/tandem_mono
        mkdir line; cp -P path.sh steps utils line; ln -s ../conf ../data ../exp line
        echo 'export PATH="$(kaldi-mdl bin-dir --smooth):$PATH"' >>line/path.sh
    """)  # fmt: skip
    return folder


def write_noise(work):
    """As many frames as the features have. LVTLN needs audio, and tandem a second stream."""
    (folder := work / "data/noise").mkdir()
    random = np.random.default_rng(0)
    with (folder / "wav.scp").open("w") as listing:
        for name, features in kaldiio.load_scp(str(work / "data/train/feats.scp")).items():
            with wave.open(str(folder / f"{name}.wav"), "wb") as audio:
                audio.setparams((1, 2, 16000, 0, "NONE", ""))
                audio.writeframes(random.integers(-999, 999, 160 * len(features) + 240, np.int16))
            print(name, folder / f"{name}.wav", file=listing)


def step(work, command):
    run(f"set +e; . ./path.sh; set -e; {command}", cwd=work)


def without_and_with(work, script, arguments, name=None):
    """The two experiment folders."""
    name = name or re.sub(r"\W", "_", script)
    for home in (work, work / "line"):
        step(home, f"steps/{script} {arguments} {name}" + " || :" * (script in SGMM))
    return work / name, work / "line" / name


def logs(folder, pattern):
    return [path.read_text() for path in folder.glob(f"log/{pattern}.log")]


def check_tree(stock, ours, criterion="cv"):
    """Check the tree, if the script builds one. Cross-validation shows that it had our folds."""
    assert len(logs(ours, "build_tree")) == len(logs(stock, "build_tree"))
    assert not any(map(record_in, logs(stock, "build_tree")))
    for log in logs(ours, "build_tree"):
        leaves = km.read_tree(ours).num_leaves
        built = parse_record(record_in(log), Provenance, "the log", leaves=leaves)
        assert built.criterion == criterion
        assert leaves <= built.max_leaves
        assert 0.4 < leaves / km.read_tree(stock).num_leaves < 2.5


def test_no_script_is_left_out(kaldi_scripts):
    calls = re.compile(
        r"^[^#\n]*\b(gmm-est|build-tree|build-tree-two-level|(?:acc|sum)-tree-stats"
        r"|align-equal-compiled) ",
        re.M,
    )
    steps = kaldi_scripts / "steps"
    callers = {
        str(path.relative_to(steps))
        for path in [*steps.rglob("*.sh"), *steps.rglob("*.py")]
        if calls.search(path.read_text(errors="replace"))
    }
    assert callers == {*TRAINS_GAUSSIANS, *BUILDS_A_TREE_ALONE, *SGMM, *ADAPTS}


@pytest.mark.parametrize("script", TRAINS_GAUSSIANS)
def test_every_update_is_smoothed(work, script):
    stock, ours = without_and_with(work, script, TRAINS_GAUSSIANS[script])
    if script == "train_raw_sat.sh":  # it builds a tree, and then copies the alignments' over it
        assert km.read_tree(ours) == km.read_tree(stock)
    else:
        check_tree(stock, ours)
    updates = [
        log for log in logs(ours, "*") if "Written model to" in log and "LOG (gmm-est" in log
    ]
    assert updates
    assert all(update_record(log).why_not_smoothed is None for log in updates)
    assert not any(map(record_in, logs(stock, "*")))
    assert not any("align-equal-compiled.cc" in log for log in logs(ours, "align.0.*"))
    for model in stock.glob("final.*mdl"):
        assert km.read_model(ours / model.name).dim == km.read_model(model).dim


@pytest.mark.parametrize("script", BUILDS_A_TREE_ALONE)
def test_trees_for_chain_models(work, script):
    stock, ours = without_and_with(work, script, BUILDS_A_TREE_ALONE[script])
    assert logs(ours, "build_tree")
    check_tree(stock, ours, "ml")  # a third of these frames is too few for any other


@pytest.mark.parametrize("script", SGMM)
def test_two_level_trees(work, script):
    stock, ours = without_and_with(work, script, SGMM[script])
    assert km.read_tree_stats(ours / "treeacc").sentences
    assert km.read_tree(ours) != km.read_tree(stock)
    assert 0.4 < km.read_tree(ours).num_leaves / km.read_tree(stock).num_leaves < 2.5


def test_adaptation_is_left_to_kaldi(work):
    stock, ours = without_and_with(work, "train_map.sh", ADAPTS["train_map.sh"])
    assert (ours / "final.mdl").read_bytes() == (stock / "final.mdl").read_bytes()
    assert [
        update_record(log).why_not_smoothed is None for log in logs(ours, "*") if record_in(log)
    ] == [False]


def test_a_later_stage_on_flat_monophones_fits_as_well_as_kaldis(work):
    arguments = f"--train-tree false --num-iters 5 --max-iter-inc 3 --mllt-iters 2 --realign-iters '' 200 600 {ONE} exp/mono_ali"
    stock, ours = (
        float(re.search(r"avg like per frame = (\S+)", logs(folder, "update.4")[0])[1])
        for folder in without_and_with(work, "train_lda_mllt.sh", arguments, "flat")
    )
    assert ours > stock - 1


def test_splitting_stays_stopped_after_the_means_are_transformed(work):
    arguments = f"--num-iters 6 --max-iter-inc 2 --mllt-iters '2 5' --realign-iters '' 200 600 {ONE} exp/mono_ali"
    step(work / "line", f"steps/train_lda_mllt.sh {arguments} late_mllt")
    assert km.read_model(work / "line/late_mllt/final.mdl").note.held == 2


def test_a_job_large_enough_for_our_accumulator_gives_kaldis_likelihoods(work):
    step(work, """
        cp -r data/all data/large; steps/compute_cmvn_stats.sh data/large
        steps/align_si.sh --nj 1 data/large data/lang exp/lda exp/large_ali
    """)  # fmt: skip
    arguments = f"--fmllr-iters 2 {SIZED} data/large data/lang exp/large_ali"
    stock, ours = without_and_with(work, "train_sat.sh", arguments, "large")
    assert not any("gmm-acc-stats-ali.cc" in log for log in logs(ours, "acc.*"))
    figures = [
        re.findall(
            r"Overall (?:avg like.* =|average logdet is) (\S+) over (\d+)", logs(one, "acc.1.1")[0]
        )
        for one in (stock, ours)
    ]
    np.testing.assert_allclose(*(np.array(sorted(one), float) for one in figures), rtol=0.02)
    assert len(figures[1]) == 2, "train_sat.sh adds the two up"
