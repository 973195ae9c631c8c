"""The drop-in and the step scripts inside Kaldi's unmodified steps, on AN4. Needs steps/."""

# ruff: noqa: E501  (shell commands read best unbroken)

import csv
import filecmp
import re
import shutil
import sys

import pytest
from support import REPO, run, unavailable
from synthetic_recipe import tree_record, update_records

import kaldi_mdl as km

pytestmark = pytest.mark.slow

SHORT = "--num-iters 3 --max-iter-inc 1 --realign-iters 2"
INPUTS = "data/train data/lang exp/mono_ali"


@pytest.fixture(scope="module")
def work(kaldi_scripts, shared, tmp_path_factory):
    """A finished run of the recipe on half of AN4, with the user's line added to path.sh."""
    folder = tmp_path_factory.mktemp("an4")
    command = f"{REPO}/egs/an4/run.sh --features {shared}/corpora/an4 --work {folder}"
    command += " --every 2 --test-every 2 --gaussians 2000 --schedule quick"
    run(f"{command} --systems auto")
    assert "auto.train" not in run(f"{command} --systems stock,auto").stdout, "a run resumes"
    run(f"kaldi-mdl enable --smooth=false {folder}/path.sh")
    return folder


def step(work, command):
    return run(f"set +e; . ./path.sh; set -e; {command}", cwd=work).stdout


def checked_tree(work, name):
    """Checks that the folder has a whole system, and gives the record of its tree."""
    folder = work / "exp" / name
    assert km.read_model(folder / "final.mdl").num_pdfs == km.read_tree(folder / "tree").num_leaves
    return tree_record(folder)


def test_the_recipe_compares_stock_with_cross_validation(work):
    rows = {
        row["system"]: row for row in csv.DictReader((work / "results.tsv").open(), delimiter="\t")
    }
    assert (
        float(rows["auto"]["ci_low"])
        <= float(rows["auto"]["vs_stock"])
        <= float(rows["auto"]["ci_high"])
    )
    assert float(rows["auto"]["wer"]) < 20
    assert checked_tree(work, "auto").criterion == "cv"
    assert checked_tree(work, "stock") is None
    assert "tree-impr=" in step(work, "steps/info/gmm_dir_info.pl exp/auto")


def test_later_stages_and_chain(work):
    step(work, f"""
        steps/train_lda_mllt.sh {SHORT} --mllt-iters 2 1800 3000 data/train data/lang exp/auto exp/lda
        steps/train_sat.sh {SHORT} --fmllr-iters 2 1800 3000 data/train data/lang exp/lda exp/sat
        steps/train_quick.sh --num-iters 3 --maxiterinc 1 1800 3000 data/train data/lang exp/sat exp/quick
        cp -r data/lang data/lang_chain
        python3 steps/nnet3/chain/gen_topo.py $(cat data/lang/phones/{{nonsilence,silence}}.csl) >data/lang_chain/topo
        steps/nnet3/chain/build_tree.sh --frame-subsampling-factor 3 \\
            --context-opts '--context-width=2 --central-position=1' 1800 data/train data/lang_chain exp/sat exp/chain
    """)  # fmt: skip
    for name in ("lda", "sat", "quick", "chain"):
        assert checked_tree(work, name).criterion == "cv"
    assert not km.read_model(work / "exp/chain/final.mdl").transitions.topology.is_hmm
    total = step(
        work, "$(kaldi-mdl steps-dir)/choose_gaussians.sh data/train data/lang exp/sat exp/size"
    )
    assert 400 < int(total) < 3000
    assert km.read_model(work / "exp/size/1.mdl").dim == 40


@pytest.mark.parametrize(
    ("asked", "total", "smaller"), [(2500, 3000, True), (40, 1500, False), (40, 100, False)]
)
def test_trees_far_from_the_size_asked_for_still_train(work, asked, total, smaller):
    name = f"asked{asked}-{total}"
    step(
        work,
        f"KALDI_MDL_OPTS=--max-leaves=0 steps/train_deltas.sh {SHORT} {asked} {total} {INPUTS} exp/{name}",
    )
    assert checked_tree(work, name).max_leaves is None
    model = km.read_model(work / f"exp/{name}/final.mdl")
    leaves = model.num_pdfs
    assert 5 * leaves < asked if smaller else leaves > 5 * asked
    assert model.num_gaussians == pytest.approx(max(total, leaves), rel=0.1)


def test_mixtures_do_not_depend_on_nj(work):
    step(work, f"""
        $(kaldi-mdl steps-dir)/choose_gaussians.sh {INPUTS} exp/four
        mkdir exp/one_ali; cp exp/mono_ali/{{final.mdl,tree,phones.txt}} exp/one_ali
        cat exp/mono_ali/ali.?.gz >exp/one_ali/ali.1.gz; echo 1 >exp/one_ali/num_jobs
        $(kaldi-mdl steps-dir)/train_deltas_mdl.sh {SHORT} data/train data/lang exp/one_ali exp/one
        $(kaldi-mdl steps-dir)/choose_gaussians.sh data/train data/lang exp/one_ali exp/again
        utils/mkgraph.sh data/lang exp/one exp/one/graph
    """)  # fmt: skip
    assert filecmp.cmp(work / "exp/one/tree", work / "exp/four/tree", shallow=False)
    assert filecmp.cmp(work / "exp/again/1.mdl", work / "exp/four/1.mdl", shallow=False)
    chosen = int((work / "exp/one/num_gauss").read_text())
    assert km.read_model(work / "exp/one/final.mdl").num_gaussians == pytest.approx(
        chosen, rel=0.02
    )


def test_smoothing_in_every_step(work):
    step(work, f"""
        mkdir smooth; cp -P path.sh steps utils smooth; ln -s ../data ../exp smooth; cd smooth
        for twice in 1 2; do kaldi-mdl enable - >>path.sh; done
        steps/train_mono.sh --num-iters 3 --max-iter-inc 1 --realign-iters 1 data/train data/lang exp/s_mono
        steps/train_deltas.sh {SHORT} 300 2000 {INPUTS} exp/s_deltas
        steps/train_lda_mllt.sh {SHORT} --mllt-iters 2 300 2000 data/train data/lang exp/auto exp/s_lda
        steps/train_sat.sh {SHORT} --fmllr-iters 2 300 2000 data/train data/lang exp/s_lda exp/s_sat
        steps/train_quick.sh --num-iters 3 --maxiterinc 1 300 2000 data/train data/lang exp/s_sat exp/s_quick
        $(kaldi-mdl steps-dir)/train_deltas_mdl.sh {SHORT} {INPUTS} exp/s_mdl
        $(kaldi-mdl steps-dir)/train_sss.sh {SHORT} 2000 {INPUTS} data/s_lang exp/s_sss
    """)  # fmt: skip
    for name in ("mono", "deltas", "lda", "sat", "quick", "mdl", "sss"):
        assert {one.why_not_smoothed for one in update_records(work / f"exp/s_{name}")} == {None}
    for name in ("sat", "quick"):
        assert '"why_not_smoothed": null' in (work / f"exp/s_{name}/log/est_alimdl.log").read_text()
    assert re.search(r"states=\d+ gauss=\d+", step(work, "steps/info/gmm_dir_info.pl exp/s_sat"))


def test_own_data_through_sat_on_lattices(work):
    before = sorted((work / "data").rglob("*"))
    step(work, f"""{REPO}/egs/own_data/run.sh --work own --every 4 --test-every 4 --nj 2 --schedule quick \\
        --leaves 100 --gaussians 400 --later-leaves 100 --later-gaussians 400 --systems smooth --last-model tri3
    """)  # fmt: skip
    (row,) = csv.DictReader((work / "own/results.tsv").open(), delimiter="\t")
    assert (row["system"], row["stage"], row["weights"].count("/")) == ("smooth", "tri3", 2)
    assert float(row["wer"]) < 50
    assert (work / "own/exp/smooth_tri3/decode/trans.1").exists()
    assert sorted((work / "data").rglob("*")) == before


@pytest.mark.parametrize("case", ["only-silence", "three-utterances", "one-state"])
def test_corpora_that_kaldi_trains_on(work, shared, case):
    source = shared / "faults" / case
    shown = step(work, f"""
        mkdir data/{case}; cp -r --no-preserve=mode {source}/ali exp/{case}_ali; cp -r data/lang data/{case}_lang
        cp -n --no-preserve=mode {shared}/corpora/an4/mono/final.mdl exp/{case}_ali
        [ ! -f {source}/topo ] || cp {source}/topo data/{case}_lang
        cp --no-preserve=mode {source}/{{text,utt2spk}} data/{case}
        copy-feats ark:{source}/feats.ark ark,scp:$PWD/data/{case}/feats.ark,data/{case}/feats.scp
        utils/fix_data_dir.sh data/{case}; steps/compute_cmvn_stats.sh data/{case}
        $(kaldi-mdl steps-dir)/train_deltas_mdl.sh {SHORT} data/{case} data/{case}_lang exp/{case}_ali exp/{case} 2>&1
    """)  # fmt: skip
    assert checked_tree(work, case)
    assert ("Nearly every root is empty" in shown) == (case == "only-silence")
    assert "nonzero return status" not in "".join(
        log.read_text() for log in work.glob(f"exp/{case}/log/*")
    )


def test_corrupt_frames_and_swapped_transcripts(kaldi_scripts, shared, tmp_path):
    for kind in ("spikes", "swapped"):
        corpus, work = tmp_path / kind, tmp_path / f"{kind}_work"
        run([sys.executable, REPO / "benchmarks/corpora/dirty_corpus.py", shared / "corpora/an4", corpus, kind, "--every=3"])  # fmt: skip
        options = "--test-every 2 --gaussians 2000 --schedule quick"
        run(f"{REPO}/egs/an4/run.sh --features {corpus} --work {work} {options} --systems stock,smooth")  # fmt: skip
        rows = list(csv.DictReader((work / "results.tsv").open(), delimiter="\t"))
        assert [row["system"] for row in rows] == ["stock", "smooth"]
        assert rows[1]["verdict"] != "worse"


def test_the_step_names_the_cause_of_a_mismatch(work):
    shown = step(work, """
        mkdir data/thin; cp data/train/{text,utt2spk,spk2utt,cmvn.scp} data/thin
        subsample-feats --n=3 scp:data/train/feats.scp ark,scp:$PWD/data/thin/ark,data/thin/feats.scp
        ! $(kaldi-mdl steps-dir)/train_deltas_mdl.sh data/thin data/lang exp/mono_ali exp/thin 2>&1
    """)  # fmt: skip
    assert "the features look subsampled by 3" in shown


def test_learnt_topology_trains_and_leaves_the_lang_folder_alone(work):
    script = "$(kaldi-mdl steps-dir)/train_sss.sh"
    before = (work / "data/lang/topo").read_bytes()
    assert "will not be changed" in step(work, f"! {script} 2000 {INPUTS} data/lang exp/sss 2>&1")
    shown = step(work, f"""
        {script} {SHORT} --partition refined 2000 {INPUTS} data/lang_sss exp/sss
        steps/align_si.sh --nj 2 data/train data/lang_sss exp/sss exp/sss_ali
        utils/mkgraph.sh data/lang_sss exp/sss exp/sss/graph
    """)  # fmt: skip
    assert re.search(
        r"Of \d+ utterances, \d+ had no alignment before, and \d+ have none now", shown
    )
    assert (work / "data/lang/topo").read_bytes() == before
    old, new = (
        km.read_topology(work / f"data/{name}/topo").entry_by_phone()
        for name in ("lang", "lang_sss")
    )
    assert new[1].states == old[1].states
    assert len({len(new[phone].states) for phone in new if phone > 10}) > 1
    assert checked_tree(work, "sss").criterion == "cv"


def test_from_own_monophones_to_chain_models(kaldi_scripts, shared, tmp_path):
    run(f"""{REPO}/egs/an4/run.sh --features {shared}/corpora/an4 --work {tmp_path} --every 6 \
        --test-every 6 --nj 2 --schedule quick --leaves 150 --gaussians 400 --later-leaves 150 \
        --later-gaussians 400 --last-model tri3 --systems smooth""")
    command = f"{REPO}/benchmarks/chain/run.sh --seeds 2 --nj 2 --epochs {{}} {tmp_path} smooth"
    run(command.format(3))
    exp = tmp_path / "exp"
    assert {one.why_not_smoothed for one in update_records(exp / "smooth_mono")} == {None}
    assert not (exp / "mono").exists(), "no system needs Kaldi's monophones"
    assert checked_tree(tmp_path, "smooth_chain")
    starts = (exp / f"smooth_chain{seed}/configs/start.raw" for seed in (1, 2))
    assert not filecmp.cmp(*starts, shallow=False)
    rows = list(csv.DictReader((tmp_path / "results.tsv").open(), delimiter="\t"))
    assert [(row["stage"], row["weights"].count(";")) for row in rows] == [
        ("tri3", 0),
        ("chain", 1),
    ]
    assert all(float(row["wer"]) < 80 for row in rows)
    assert "epochs=3 averaged; give the same options" in run(f"! {command.format(2)}").stderr
    # Three epochs are nine iterations.
    assert "Averaged parameters of 2 " in (tmp_path / "log/smooth_chain1.train.log").read_text()
    assert sorted(path.name for path in exp.glob("smooth_chain1/*.mdl")) == ["final.mdl"]


def test_a_missing_corpus_is_one_line(kaldi_scripts, tmp_path):
    command = f"{REPO}/egs/an4/run.sh --corpus {tmp_path}/none --work {tmp_path}"
    (line,) = run(f"! {command} 2>&1").stdout.splitlines()
    assert "no corpus in" in line


@pytest.mark.parametrize("recipe", ["an4", "mini_librispeech"])
def test_from_audio_in_the_publishers_layout(kaldi_scripts, shared, tmp_path, recipe):
    """Six LibriSpeech recordings stand in for each corpus, and a stand-in curl for the network."""
    if not (shutil.which("sox") and shutil.which("flac")):
        unavailable("needs sox and flac")
    libri, site = shared / "corpora/libri", tmp_path / "site"
    audio = libri / "audio-sample/train-clean-5"
    lines = [
        line.split() for path in audio.glob("*/*/*.txt") for line in path.read_text().splitlines()
    ]
    words = {word for line in lines for word in line[1:]}
    entries = (libri / "dict/lexicon.txt").read_text().splitlines()
    lexicon = "".join(f"{entry}\n" for entry in entries if entry.split()[0] in words)
    grams = "".join(f"-2 {word}\n" for word in ["<s>", "</s>", *sorted(words)])
    unigram = f"\\data\\\nngram 1={len(words) + 2}\n\n\\1-grams:\n{grams}\n\\end\\\n"
    (site / "an4/etc").mkdir(parents=True)
    for name, text in (("dic", lexicon), ("ug.lm", unigram)):
        (site / f"an4/etc/an4.{name}").write_text(text)
    for part, folder in (("train", "an4_clstk"), ("test", "an4test_clstk")):
        with (site / f"an4/etc/an4_{part}.transcription").open("w") as transcripts:
            for name, *said in lines:
                speaker, chapter, number = name.split("-")
                own = f"an{number}-m{speaker:0>4}-b"
                target = site / f"an4/wav/{folder}/m{speaker:0>4}/{own}.sph"
                target.parent.mkdir(parents=True, exist_ok=True)
                run(["sox", audio / f"{speaker}/{chapter}/{name}.flac", target])
                print("<s>", *said, "</s>", f"({own})", file=transcripts)
    (site / "curl").write_text(
        f'#!/bin/bash\nurl=${{*: -1}}; cp "{site}/${{url##*/}}" "${{*: -2:1}}"\n'
    )
    run(f"""chmod +x curl; tar czf main.tar.gz an4
        cp an4/etc/an4.dic librispeech-lexicon.txt; gzip <an4/etc/an4.ug.lm >3-gram.pruned.3e-7.arpa.gz
        for part in train-clean-5 dev-clean-2; do
          mkdir -p LibriSpeech; cp -r --no-preserve=mode {audio} LibriSpeech/$part; tar czf $part.tar.gz LibriSpeech/$part
        done
        PATH=$PWD:$PATH {REPO}/egs/{recipe}/run.sh --corpus ../corpus --download true --work ../work \\
          --systems auto --leaves 100 --gaussians 300 --schedule quick
    """, cwd=site)  # fmt: skip
    (row,) = csv.DictReader((tmp_path / "work/results.tsv").open(), delimiter="\t")
    assert float(row["wer"]) < 50, "a minute of speech, tested on itself"
