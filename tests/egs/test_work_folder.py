"""The recipes, the step scripts and the tools keep the user's files, and notice changed inputs."""

import csv
import gzip
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import kaldiio
import numpy as np
import pytest
import soundfile
from support import FIXTURES, REPO, run
from synthetic import flat_model
from synthetic_recipe import INPUTS, STEPS, lay_out, tree_record, update_records

import kaldi_mdl as km
from kaldi_mdl.tree.stub_map import stub_map

OPTIONS = "--nj 1 --leaves 20 --gaussians 40 --schedule quick --systems stock"
AN4 = f"{REPO}/egs/an4/run.sh {OPTIONS} --features corpus"
OWN = f"{REPO}/egs/own_data/run.sh {OPTIONS}"
MINE = f"{AN4} --systems mine.sh"
COMMON = REPO / "egs/common"
WORDS = ["A", "B", "C"]
UNIGRAMS = "".join(f"-0.6 {word}\n" for word in ["<s>", "</s>", *WORDS])
ARPA = f"\\data\\\nngram 1=5\n\n\\1-grams:\n{UNIGRAMS}\n\\end\\\n"


def write(path, text="mine\n"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(text)


def change(path, old, new):
    """Edits a file and keeps its time, as a restored copy may."""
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
    """Writes a corpus in which each word is one phone, and each phone a point in noise."""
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
        ("cp -r corpus work/data; rm work/done/data", f"{AN4} --features work/data/corpus"),
        ("cd work; rm done/data", f"env -C work {OWN} --work ."),
        ("echo mine >work/data/train/notes; rm work/done/data", AN4),
        ("echo mine >work/exp/stock/decode/notes; rm work/done/stock.train", AN4),
        ("mkdir work/exp/mine; echo mine >work/exp/mine/final.mdl; touch mine.sh", MINE),
        ("echo '# mine' >>work/path.sh", AN4),
        ("true", f"{AN4} --every 2"),
    ],
    ids=["input", "dot", "settings", "link", "later-input", "own-data", "in-data",
         "in-exp", "experiment", "path", "options"],
)  # fmt: skip
def test_what_a_recipe_did_not_make_is_refused(finished, slip, command):
    run(slip)
    before = contents()
    assert "; " in run(f"! {command}").stderr.splitlines()[-1]
    assert before.items() <= contents().items()


def test_a_second_run_only_adds_systems(finished):
    run("find corpus work/data -type f -exec touch {} +; echo mine | tee work/{.,data/train}/notes")
    assert steps_of(f"{AN4} --systems stock,bic") == ["bic.train", "bic.graph", "bic.decode"]
    assert list(rates()) == ["stock", "bic", "sweep-15-30", "sweep"]
    assert tree_record("work/exp/bic").criterion == "bic"


@pytest.mark.parametrize(
    "file",
    [
        "corpus/train/text", "corpus/train/feats.ark", "corpus/dict/lexicon.txt",
        "corpus/lm.arpa.gz", "corpus/dict/lexiconp.txt", "work/data/train/text",
        "work/data/train/split1/1/text", "work/data/all/feats.ark", "work/data/lang/G.fst",
        "work/data/local/dict/lexicon.txt",
    ],
)  # fmt: skip
def test_changed_inputs_or_data_are_refused(finished, file):
    run(f"echo >>{file}")
    assert f"{file.removeprefix('work/')}: has changed" in refusal(AN4)


def test_an_edit_that_keeps_size_and_time_is_refused_until_it_is_undone(finished):
    change("work/data/train/text", b"A B C", b"C B A")
    refusal(f"{AN4} --stage 4")
    run("cp work/done/stock.train work/done/stock_tri3.train")
    assert "text: has changed" in refusal(f"{REPO}/benchmarks/chain/run.sh work stock")
    change("work/data/train/text", b"C B A", b"A B C")
    assert steps_of(AN4) == []


def test_a_fingerprint_of_version_1_is_read(here):
    shutil.copytree(FIXTURES / "work-folder-v1", "work")
    check = f"(work=work; . {COMMON}/functions.sh; . {COMMON}/work_folder.sh; "
    check += "lock_work; check_fingerprint)"
    run(check)
    os.remove("work/data/train/text")
    assert refusal(check).startswith("bash: data/train/text: ")


def test_a_folder_of_an_earlier_release_is_scored_but_not_added_to(finished):
    run("cd work; rm fingerprint .lock results.tsv done/*.{graph,align}")
    assert "another --work" in refusal(AN4)
    run([sys.executable, COMMON / "results.py", "work"])
    assert list(rates()) == ["stock", "sweep-15-30", "sweep"]


def test_a_deleted_model_is_trained_and_decoded_again(finished):
    before = rates()
    shutil.rmtree("work/exp/stock")
    assert steps_of(AN4) == ["stock.train", "stock.graph", "stock.decode"]
    assert rates() == before


def test_a_corpus_may_be_corrected_until_its_data_is_made(finished):
    change("corpus/dict/lexicon.txt", b"C c", b"C x")
    assert steps_of(f"! {AN4} --work new") == ["data"]
    assert "give --stage 0" in refusal(f"{AN4} --work new --stage 2")
    change("corpus/dict/lexicon.txt", b"C x", b"C c")
    assert steps_of(f"! train_cmd=false {AN4} --work new") == ["data", "mono.train"]


def start_stalled(command, variable):
    """Starts a recipe whose first job holds the lock `job`, and never ends."""
    write("stall", f"#!/bin/sh\ncd {Path.cwd()}; flock job sh -c 'touch started; sleep 100' & wait")
    os.chmod("stall", 0o755)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    settings = [f"PATH={path}", f"{variable}={Path.cwd()}/stall"]
    recipe = subprocess.Popen(["env", "--default-signal", *settings, *command.split()])
    while not Path("started").exists():
        assert recipe.poll() is None
        time.sleep(0.02)
    return recipe


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_to_the_recipe_alone_ends_its_jobs(finished, stop):
    recipe = start_stalled(f"{AN4} --systems sweep-16-30", "train_cmd")
    recipe.send_signal(stop)
    assert recipe.wait(20) != 0
    run("flock --wait 20 job true")
    assert not Path("work/done/sweep-16-30.train").exists()


def test_a_second_start_is_refused_and_a_stopped_run_resumes(finished):
    command = f"{AN4} --systems sweep-16-30"
    recipe = start_stalled(command, "train_cmd")
    try:
        write("work/exp/sweep-16-30/notes")
        assert "in use by another run" in refusal(command)
    finally:
        recipe.terminate()
    assert steps_of(command)[0] == "sweep-16-30.train"
    assert recipe.wait() != 0
    assert "sweep-16-30" in rates()
    assert [path.read_text() for path in Path("work").glob("unfinished.*/*/notes")] == ["mine\n"]


def test_the_time_limit_ends_the_decoder(finished):
    shutil.rmtree("work/exp/stock/decode")
    assert start_stalled(f"{AN4} --decode-timeout 3", "decode_cmd").wait(20) != 0
    run("flock --wait 20 job true")
    assert not Path("work/done/stock.decode").exists()


def test_smooth_needs_no_cache_and_is_reported_only_if_it_was_smoothed(finished):
    command = f"XDG_CACHE_HOME=$PWD/corpus/lm.arpa.gz/cache {AN4} --systems stock,smooth"
    run(command)
    assert tree_record("work/exp/smooth")
    for folder in ("smooth_mono", "smooth"):
        assert {record.why_not_smoothed for record in update_records(f"work/exp/{folder}")} == {
            None
        }
    run("cp work/exp/mono/log/update.1.log work/exp/smooth_mono/log")
    assert "smooth_mono/log/update.1.log: " in refusal(command)


def test_a_file_of_lines_is_a_system_until_it_changes(finished):
    run("echo export KALDI_MDL_OPTS=--criterion=bic >mine.sh")
    run("kaldi-mdl enable --smooth=false mine.sh")
    assert steps_of(MINE) == ["mine.train", "mine.graph", "mine.decode"]
    assert tree_record("work/exp/mine").criterion == "bic"
    change("mine.sh", b"bic", b"aic")
    assert "other lines" in refusal(MINE)


@pytest.mark.parametrize(
    ("system", "lines", "sizes", "monophones"),
    [
        ("stock", "", "2000 10000,2500 15000,2500 15000", "mono"),
        ("sweep-400-4000", "", "400 4000,500 6000,500 6000", "mono"),
        ("smooth", "", "2000 10000,2500 15000,2500 15000", "smooth_mono"),
        ("mine.sh", "$(kaldi-mdl enable -)", "2000 10000,2500 15000,2500 15000", "mine_mono"),
        ("mine.sh", 'export PATH=\\"\\$(kaldi-mdl bin-dir --smooth):\\$PATH\\"',
         "2000 10000,2500 15000,2500 15000", "mine_mono"),
        ("mine.sh", "# no --smooth", "2000 10000,2500 15000,2500 15000", "mono"),
    ],
)  # fmt: skip
def test_what_a_system_trains(finished, first_run, system, lines, sizes, monophones):
    """Kaldi's training scripts only print their arguments, and leave a model of 45 leaves."""
    topology = km.Topology.left_to_right(dict.fromkeys(range(1, 16), 3))
    tree = stub_map(km.Roots([km.Root([phone], False) for phone in range(1, 16)]), topology, 1, 0)
    km.write_model(flat_model(tree, topology, 2), "final.mdl")
    run(f'cp -a {first_run}/kaldi .; echo "{lines}" >mine.sh')
    for name in ("train_mono", "align_si", "train_deltas", "train_lda_mllt", "train_sat"):
        script = f'#!/bin/bash\nmkdir -p "${{!#}}"; cp {Path.cwd()}/final.mdl "${{!#}}"; echo "$@"'
        write(f"kaldi/egs/wsj/s5/steps/{name}.sh", script)
    options = "--leaves 2000 --gaussians 10000 --later-leaves 2500 --later-gaussians 15000"
    run(f"! KALDI_ROOT=kaldi {AN4} --work w --last-model tri3 --systems {system} {options}")
    shown = run(f"cat w/log/{system.removesuffix('.sh')}{{,_tri2,_tri3}}.train.log").stdout
    assert ",".join(re.findall(r" (\d+ \d+) /", shown)) == sizes
    assert f"/exp/{monophones}_ali " in shown


def test_own_data_checks_lang_folders_and_archives_and_takes_any_speaker_id(finished):
    run("cp -r work/data/{train,test} .; cp -r work/data/lang lang_test")
    for file in ("utt2spk", "cmvn.scp"):
        path = Path("train", file)
        path.write_bytes(re.sub(rb"\bs2\b(?!-)", "s2\u00a0x".encode(), path.read_bytes()))
    command = f"{OWN} --train train --test test --lang work/data/lang"
    command += " --lang-test lang_test --work own"
    write("lang_test/tmp/LG.fst", "a cache of another grammar")
    run(command)
    assert "\ns2\u00a0x " in Path("own/data/train/spk2utt").read_text("utf-8")
    assert (
        Path("own/exp/stock/final.mdl").read_bytes()
        == Path("work/exp/stock/final.mdl").read_bytes()
    )
    archives = "work/data/all/feats.ark", "work/data/train/data/cmvn_train.ark"
    for file in map(Path, ("lang_test/G.fst", *archives)):
        before = file.read_bytes()
        file.write_bytes(before[:-1] + b"?")
        assert f"{file}: has changed" in refusal(f"{command} --stage 4")
        file.write_bytes(before)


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
    assert "valid/one.wav: has changed" in refusal(command)


def test_a_download_keeps_corrected_files(here):
    write("an4/etc/text", "wrong\n")
    write("an4/etc/words", "words\n")
    write("corpus/an4/etc/text", "right\n")
    run("tar czf corpus/an4.tar.gz an4")
    download = f". {COMMON}/data.sh; download unused $PWD/corpus/an4.tar.gz"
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
