"""The pieces of the recipes that run without Kaldi: subsets, paths and scoring."""

import csv
import sys

import numpy as np
import pytest
import soundfile
from support import REPO, run

COMMON = REPO / "egs/common"
FUNCTIONS = f". {COMMON}/functions.sh"
PROGRAMS = "cluster-phones gmm-init-model copy-feats lattice-best-path arpa2fst fstdeterminizestar"


def write(path, text="#!/bin/sh\n"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(0o755)


def test_held_out_speakers_are_tested_and_not_trained_on(tmp_path):
    write(tmp_path / "data/all/spk2utt", "a a1 a2\nb b1 b2 b3\nc c1\nd d1\n")
    write(tmp_path / "utils/subset_data_dir.sh", '#!/bin/sh\nmkdir "$4"; cp "$2" "$4/spk2utt"')
    write(tmp_path / "utils/split_data.sh")
    write(tmp_path / "steps/compute_cmvn_stats.sh")
    select = f"{FUNCTIONS}; . {COMMON}/data.sh; mkdir -p data/local; every=1 test_every=2 nj=1"
    lists = "echo $(<data/train/spk2utt) / $(<data/test/spk2utt)"
    shown = run(f"{select}; hold_out=2 select_utterances; {lists}", cwd=tmp_path).stdout
    assert shown == "a1 a2 c1 / b1 b3\n"
    refused = run(f"{select}; ! (hold_out=5 select_utterances)", cwd=tmp_path)
    assert "only 4 training speakers" in refused.stderr


def test_an_installed_kaldi_and_an_unbuilt_checkout(tmp_path):
    def found(environment=""):
        return run(f"""{FUNCTIONS}; . {COMMON}/find_kaldi.sh; PATH=$PWD/bin:$PWD/tools
            export KALDI_ROOT=checkout; (find_kaldi) 2>&1 || exit 0
            find_kaldi; PATH=/usr/bin:/bin; link_kaldi work {COMMON}/../an4/path.sh; cd work
            env -i {environment} bash -c '. ./path.sh; type -P arpa2fst; echo $OPENBLAS_NUM_THREADS'
        """, cwd=tmp_path).stdout  # fmt: skip

    run("mkdir tools; ln -s $(type -P realpath) tools", cwd=tmp_path)
    for program in PROGRAMS.split():
        write(tmp_path / "bin" / program)
    assert "programs are missing: fstcompile is not on PATH; run 'conda install" in found()
    write(tmp_path / "bin/fstcompile")
    assert "programs are missing" not in found()
    assert "steps/ and utils/ are missing" in found()
    run("mkdir -p checkout/egs/wsj/s5/{steps,utils}", cwd=tmp_path)
    assert found().split() == [f"{tmp_path}/bin/arpa2fst", "1"]
    assert found("OPENBLAS_NUM_THREADS=3").split()[1] == "3"


@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_paths_may_have_any_letters(locale):
    start = f"export LC_ALL={locale}; {FUNCTIONS}; "
    assert run(f"{start} plain_path /x/données/语料").stdout == "/x/données/语料\n"
    assert "cannot use the path" in run(f"{start} ! (plain_path '/x/é;e')").stderr


def error_rates(work, said, heard, home=None):
    write(work / "data/test/text", said)
    write(work / "exp/stock/decode/text", heard)
    write(work / "exp/stock/decode/model_info", "number of pdfs 8\nnumber of gaussians 50\n")
    for step in ("train", "decode"):
        write(work / f"done/stock.{step}", "1 1 0\n")
    if home:
        write(work / "filters_home", str(home))
    run([sys.executable, COMMON / "results.py", work])
    rows = csv.DictReader((work / "results.tsv").open(), delimiter="\t")
    return {row["stage"]: float(row["wer"]) for row in rows}


@pytest.mark.parametrize(("recipe", "rate"), [("mini_librispeech", 0), ("an4", 50)])
def test_unknown_words_are_scored_as_kaldis_recipe_does(tmp_path, recipe, rate):
    found = error_rates(tmp_path, "u a b\n", "u a <UNK> b\n", REPO / "egs" / recipe)
    assert found == {"tri1": rate}


def test_a_recipes_filters_apply_as_in_kaldi(tmp_path):
    write(tmp_path / "local/wer_output_filter", "#!/bin/sh\nsed -f local/noises")
    write(tmp_path / "local/noises", "s/<[a-z]*>//g")
    texts = "u a <cough> b\n", "u <noise> a b <um>\n"
    assert error_rates(tmp_path, *texts, tmp_path) == {"tri1": 0}
    write(tmp_path / "local/wer_hyp_filter", "#!/bin/sh\nsed s/.um.//")
    assert error_rates(tmp_path, *texts, tmp_path) == {"tri1": 50}


def test_groups_of_the_test_are_scored_apart(tmp_path):
    write(tmp_path / "data/all_test/utt2group", "u own\nv strangers\n")
    found = error_rates(tmp_path, "u a b\nv a b\n", "u a b\nv a\n")
    assert found == {"tri1/own": 0, "tri1/strangers": 50}


def test_quechua_is_spelt_out_and_its_lists_must_agree(kaldi, tmp_path):
    for name, said in (("train", "ñan wasi"), ("valid", "wasí")):
        folder = tmp_path / "corpus/que_spa_clean" / name
        write(folder / "txt/segments", f"wav/{name}.wav ANA 0.0 1.0\n")
        write(folder / f"txt/{name}.que", f"{said}\n")
        (folder / "wav").mkdir()
        noise = np.random.default_rng(0).uniform(-0.1, 0.1, 16_000)
        soundfile.write(folder / f"wav/{name}.wav", noise, 16_000, "PCM_16")
    write(tmp_path / "utils/utt2spk_to_spk2utt.pl")
    command = f"PATH=$PATH:{kaldi('copy-feats').parent}:{kaldi('acc-tree-stats').parent}/../featbin"
    command += f" {REPO}/egs/quechua/local/prepare_data.sh $PWD/corpus"
    run(command, cwd=tmp_path)
    assert (tmp_path / "data/all_test/text").read_text("utf-8") == "ANA-valid wasí\n"
    assert "wasí w a s iu0301\n" in (tmp_path / "data/local/dict/lexicon.txt").read_text("utf-8")
    write(folder / "txt/valid.que", "one\ntoo many\n")
    assert "differ in their number of lines" in run(f"! {command}", cwd=tmp_path).stderr


def test_own_data_keeps_the_users_statistics_and_commands(tmp_path):
    home, work = tmp_path / "it's here", tmp_path / "work"
    write(home / "mfcc/raw", "frames\n")
    write(home / "d/feats.scp", "a cat mfcc/raw | cat |\r\nb mfcc/raw:0[0:1]\nc /x/y:4\n")
    write(home / "d/cmvn.scp", "s mfcc/fake.ark:2\n")
    for script in ("utt2spk_to_spk2utt.pl", "fix_data_dir.sh"):
        write(work / "utils" / script)
    run([REPO / "egs/own_data/local/copy_data.sh", home, *[home / "d"] * 4], cwd=work)
    command, *files = (work / "data/all/feats.scp").read_text().splitlines()
    assert run(["sh", "-c", command[2:-1]], cwd=work).stdout == "frames\n"
    assert files == [f"b {home}/mfcc/raw:0[0:1]", "c /x/y:4"]
    assert (work / "data/all/cmvn.scp").read_text() == f"s {home}/mfcc/fake.ark:2\n"


def test_own_data_lists_the_archives_behind_commands_and_other_lists(tmp_path):
    write(tmp_path / "feats.scp", "a copy-feats scp:inner.scp ark:- |\r\nb one.ark:4[0:1]\n\n")
    write(tmp_path / "inner.scp", "a two words.ark:2\n")
    write(tmp_path / "one.ark")
    command = f"python {REPO}/egs/own_data/local/list_archives.py feats.scp cmvn.scp"
    assert "two words.ark is missing" in run(f"! {command}", cwd=tmp_path).stderr
    write(tmp_path / "two words.ark")
    names = "feats.scp", "inner.scp", "one.ark", "two words.ark"
    assert run(command, cwd=tmp_path).stdout.splitlines() == [f"{tmp_path}/{n}" for n in names]
