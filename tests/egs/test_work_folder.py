"""The recipes, the step scripts and the tools keep the user's files, and notice changed inputs."""

import csv
import gzip
import os
import re
import shutil
import sys
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile
from made_up_recipe import INPUTS, STEPS, lay_out
from support import LINE, REPO, run

OPTIONS = "--nj 1 --leaves 20 --gaussians 40 --schedule quick --systems stock"
AN4 = f"{REPO}/egs/an4/run.sh {OPTIONS} --features corpus"
OWN = f"{REPO}/egs/own_data/run.sh {OPTIONS}"
EVERY_STEP = ["data", "subsets", "lang", "alignments", "stock.train", "stock.decode"]
WORDS = ["A", "B", "C"]
UNIGRAMS = "".join(f"-0.6 {word}\n" for word in ["<s>", "</s>", *WORDS])
ARPA = f"\\data\\\nngram 1=5\n\n\\1-grams:\n{UNIGRAMS}\n\\end\\\n"


def write(path, text="mine\n"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def change(path, old, new):
    """It keeps the file's time, as a restored copy may."""
    before, content = os.stat(path), Path(path).read_bytes()
    assert old in content
    Path(path).write_bytes(content.replace(old, new, 1))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def steps_of(command):
    return re.findall(r"^\d\d:\d\d:\d\d (\S+)$", run(command).stdout, re.M)


def refusal(command):
    """The one line of a command that fails, and changes no file."""
    before = contents()
    (line,) = run(f"! {command}").stderr.splitlines()
    assert contents() == before
    assert "; " in line, "a message ends with the cure"
    return line


def rates():
    rows = csv.DictReader(Path("work/results.tsv").read_text().splitlines(), delimiter="\t")
    return {row["system"]: float(row["wer"]) for row in rows}


def write_features(folder):
    """Each word is one phone, and each phone a point in noise."""
    random = np.random.default_rng(0)
    for part, size in (("train", 12), ("test", 3)):
        said = {f"s{n % 3}-{part}{n}": np.roll([0, 1, 2], n) for n in range(size)}
        said = dict(sorted(said.items()))
        lines = (f"{key} {' '.join(WORDS[n] for n in said[key])}\n" for key in said)
        write(folder / part / "text", "".join(lines))
        write(folder / part / "utt2spk", "".join(f"{key} {key[:2]}\n" for key in said))
        points = {key: 8 * np.eye(4)[[3, *said[key], 3]].repeat(15, axis=0) for key in said}
        frames = {key: random.normal(points[key]).astype(np.float32) for key in said}
        kaldiio.save_ark(str(folder / part / "feats.ark"), frames)
    write(folder / "dict/lexicon.txt", "<UNK> SIL\nA a\nB b\nC c\n")
    write(folder / "dict/nonsilence_phones.txt", "a\nb\nc\n")
    write(folder / "dict/extra_questions.txt", "")
    for name in ("silence_phones", "optional_silence"):
        write(folder / f"dict/{name}.txt", "SIL\n")
    (folder / "lm.arpa.gz").write_bytes(gzip.compress(ARPA.encode()))


@pytest.fixture(scope="module")
def first_run(kaldi_scripts, tmp_path_factory):
    """A finished run, and a copy of it. Kaldi's training is cut to two iterations."""
    top = tmp_path_factory.mktemp("recipes")
    scripts = top / "kaldi/egs/wsj/s5"
    for name in ("steps", "utils"):
        shutil.copytree(kaldi_scripts / name, scripts / name, symlinks=True)
    for name in ("src", "tools"):
        (top / "kaldi" / name).symlink_to(kaldi_scripts.parents[2] / name)
    for name in ("mono", "deltas"):
        short = b"parse_options.sh || exit 1; num_iters=2 max_iter_inc=1"
        change(scripts / f"steps/train_{name}.sh", b"parse_options.sh || exit 1", short)
    write(scripts / "steps/diagnostic/analyze_alignments.sh", "")
    write_features(top / "home/corpus")
    env = {"KALDI_ROOT": str(top / "kaldi")}
    run(f"{AN4} --systems stock,sweep-15-30; cp -a . ../copy", cwd=top / "home", env=env)
    return top


@pytest.fixture
def finished(first_run, monkeypatch):
    """The current folder has corpus/ and work/, as the first run left them."""
    run("rm -rf home; cp -a copy home", cwd=first_run)
    monkeypatch.chdir(first_run / "home")
    monkeypatch.setenv("KALDI_ROOT", str(first_run / "kaldi"))


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("slip", "command"),
    [
        ("mkdir -p w/data; cp -r corpus w/data", f"{AN4} --features w/data/corpus --work w"),
        ("echo mine >path.sh", f"{AN4} --work ."),
        ("mkdir -p w/done; echo mine >w/settings", f"{AN4} --work w"),
        ("mkdir w mine; echo mine >mine/all; ln -s ../mine w/data", f"{AN4} --work w"),
        ("mv corpus/dict work/data; ln -s ../work/data/dict corpus", AN4),
        ("cp -r corpus work/data; rm work/done/data", f"{AN4} --features work/data/corpus"),
        ("cd work; rm done/data", f"env -C work {OWN} --work ."),
        ("echo mine >work/data/train/notes; rm work/done/data", AN4),
        ("echo mine >work/exp/stock/decode/notes; rm work/done/stock.train", AN4),
        ("echo D a >>work/data/local/dict/lexicon.txt; rm work/done/data", AN4),
        ("mkdir work/exp/auto; echo mine >work/exp/auto/final.mdl", f"{AN4} --systems auto"),
        ("echo '# mine' >>work/path.sh", AN4),
    ],
    ids=["input", "dot", "settings", "link", "linked-input", "later-input", "own-data", "in-data",
         "in-exp", "edit", "experiment", "path"],
)  # fmt: skip
def test_what_a_recipe_did_not_make_is_refused(finished, slip, command):
    run(slip)
    refusal(command)


def test_only_a_change_of_contents_redoes_the_steps(finished):
    run("find corpus -type f -exec touch {} +; echo mine >work/notes")
    assert steps_of(AN4) == []
    before = rates()
    change("corpus/test/text", b"A B C", b"A B C A B C")
    assert "give --stage 0" in refusal(f"{AN4} --stage 3")
    assert steps_of(AN4) == EVERY_STEP
    assert list(rates()) == ["stock"], "the other system is out of date"
    assert rates()["stock"] > before["stock"]
    assert steps_of(AN4) == []


@pytest.mark.parametrize(
    "file", ["train/text", "train/feats.ark", "dict/lexicon.txt", "lm.arpa.gz"]
)
def test_no_stage_skips_a_changed_input(finished, file):
    run(f"echo >>corpus/{file}")
    assert "give --stage 0" in refusal(f"{AN4} --stage 4")


def test_an_edit_in_the_work_folder_is_followed(finished):
    change("work/data/local/dict/lexicon.txt", b"C c\n", b"C c\nD a b\n")
    assert steps_of(AN4) == EVERY_STEP[1:]
    assert "\nD " in Path("work/data/lang/words.txt").read_text()


@pytest.mark.parametrize("step", ["data", "alignments"])
def test_a_step_is_redone_with_all_that_depend_on_it(finished, step):
    os.remove(f"work/done/{step}")
    assert "out of date" in refusal(f"{sys.executable} {REPO}/egs/common/results.py work")
    assert steps_of(AN4) == EVERY_STEP[EVERY_STEP.index(step) :]
    assert list(rates()) == ["stock"]


def test_a_folder_without_stamps_is_kept_and_its_files_are_only_set_aside(finished):
    run("rm -rf work/stamps work/.path.sh; echo '# mine' >>work/path.sh")
    write("work/exp/stock/notes")
    assert steps_of(AN4) == []
    os.remove("work/done/stock.train")
    assert steps_of(AN4) == EVERY_STEP[-2:]
    assert [path.read_text() for path in Path("work").glob("*/exp/stock/notes")] == ["mine\n"]
    assert "# mine" in Path("work/path.sh.before").read_text()


def test_a_file_of_lines_is_a_system_until_it_changes(finished):
    write("mine.sh", f"export KALDI_MDL_OPTS=--criterion=bic\n{LINE.replace(' --smooth', '')}\n")
    run("sed -i 's/$/ scoring=lattice monophones=own/' work/settings")  # as 0.6.0 wrote it
    assert steps_of(f"{AN4} --systems stock,mine.sh") == ["mine.train", "mine.decode"]
    assert "Criterion: bic" in Path("work/exp/mine/log/build_tree.log").read_text()
    change("mine.sh", b"bic", b"aic")
    assert "other lines" in refusal(f"{AN4} --systems mine.sh")


def test_own_data_follows_lang_folders_and_archives(finished):
    run("cp -r work/data/lang lang_test")
    command = f"{OWN} --train work/data/train --test work/data/test --lang work/data/lang"
    command += " --lang-test lang_test --work own"
    write("lang_test/tmp/LG.fst", "a cache of another grammar")
    run(command)
    run("cd work; set +e; . ./path.sh; fstreverse data/lang/G.fst ../G.fst")
    os.replace("G.fst", "lang_test/G.fst")
    assert steps_of(command) == ["lang_test", "stock.decode"]
    for scp in ("feats.scp", "cmvn.scp"):
        archive = Path(Path("work/data/train", scp).read_text().split()[1].partition(":")[0])
        before = archive.read_bytes()
        archive.write_bytes(before[:-1] + b"?")
        assert "give --stage 0" in refusal(f"{command} --stage 4")
        archive.write_bytes(before)


def test_changed_audio_is_noticed(finished):
    def record(seed):
        noise = np.random.default_rng(seed).uniform(-0.1, 0.1, 16_000)
        soundfile.write(folder / "one.wav", noise, 16_000, "PCM_16")

    for name in ("train", "valid"):
        folder = Path("audio/que_spa_clean", name)
        write(folder / "txt/segments", "one.wav ANA 0.0 1.0\n")
        write(folder / f"txt/{name}.que", "wasi\n")
        record(0)
    command = f"{REPO}/egs/quechua/run.sh {OPTIONS} --corpus audio --work q"
    # Training is not needed to see it, so its jobs fail.
    assert steps_of(f"! train_cmd=false {command}")[0] == "data"
    record(1)
    assert steps_of(f"! train_cmd=false {command}")[0] == "data"


def test_a_download_keeps_corrected_files(here):
    write("an4/etc/text", "wrong\n")
    write("an4/etc/words", "words\n")
    write("corpus/an4/etc/text", "right\n")
    run("tar czf corpus/an4.tar.gz an4")
    download = f". {REPO}/egs/common/functions.sh; download unused $PWD/corpus/an4.tar.gz"
    run(f"{download}; echo more >>corpus/an4/etc/words; {download}")
    assert run("cat corpus/an4/etc/*").stdout == "right\nwords\nmore\n"


@pytest.mark.parametrize(
    "words",
    [
        "corpora/few_speakers.py corpus out s0",
        "corpora/dirty_corpus.py corpus corpus swapped",
        "corpora/spelt_corpus.py list list out",
        "speed/programs.py --cases corpus --work out no-row",
    ],
)
def test_a_tool_refuses_a_folder_in_use(here, words):
    write_features(Path("corpus"))
    run("cp -r corpus/test corpus/dev; touch list")
    write("out/lm.arpa.gz")
    assert "name a new folder" in refusal(f"{sys.executable} {REPO}/benchmarks/{words}")


@pytest.fixture
def recipe(here):
    lay_out(Path.cwd())


@pytest.mark.parametrize("folder", ["tri1", "data", "lang"])
@pytest.mark.parametrize(
    "words",
    [
        f"train_deltas_mdl.sh {INPUTS}",
        f"choose_gaussians.sh {INPUTS}",
        f"train_sss.sh 90 {INPUTS} new",
    ],
)
def test_a_step_script_refuses_a_folder_of_another_kind(recipe, words, folder):
    run("mkdir -p tri1/log; echo mine >tri1/tree; echo mine >tri1/final.mdl")
    assert "name a new" in refusal(f"{STEPS}/{words} {folder}")


def test_a_step_script_resumes_only_on_the_same_inputs(recipe):
    script = f"{STEPS}/train_deltas_mdl.sh"
    write("data/feats.scp", "u raw.ark:2\n")
    write("data/split2/1/feats.scp", "u older.ark:2\n")
    write("raw.ark")
    write("data/text")
    run(f"{script} {INPUTS} exp; cp -r ali other")
    assert "other folders" in refusal(f"{script} data lang other exp")
    assert "trained model" in refusal(f"{STEPS}/choose_gaussians.sh {INPUTS} exp")
    assert os.stat("data/split2/1/feats.scp").st_mtime < os.stat("data/feats.scp").st_mtime
    for file in ("raw.ark", "data/text", "lang/topo", "ali/ali.2.gz"):
        run(f"cp {file} saved; echo >>{file}")
        assert "inputs have changed" in refusal(f"{script} --stage -1 {INPUTS} exp")
        run(f"cp saved {file}")
    run(f"{script} --stage -1 {INPUTS} exp")
    run(f"echo >>data/text; ! {script} --cmd false {INPUTS} exp")
    assert "inputs have changed" in refusal(f"{script} --stage -1 {INPUTS} exp")


def test_a_learnt_topology_belongs_to_one_experiment(recipe):
    script = f"{STEPS}/train_sss.sh 90 {INPUTS}"
    assert "name a new lang folder" in refusal(f"{script} exp exp")
    run(f"{script} new exp")
    assert "another experiment" in refusal(f"{script} new exp2")
