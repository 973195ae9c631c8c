"""Our run.pl, against Kaldi's."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import kaldiio
import numpy as np
import pytest
from made_up import trained_system
from support import LINE, run

import kaldi_mdl as km

JOBS = 5
ARRAY = f"JOB=1:{JOBS} log/acc.JOB.log"
ACCUMULATE = "gmm-acc-stats-ali 1.mdl ark:feats 'ark,s,cs:gunzip -c ali.JOB.gz|' JOB.acc"
WITH_OURS = f"PATH=$PWD/utils:$PATH; {LINE}; {LINE};"


def align(model, job, frames):
    ids = np.random.default_rng(job).integers(1, len(model.transitions.log_probs), frames)
    kaldiio.save_ark(f"ali.{job}", {f"of{frames}": ids.astype(np.int32)})
    run(f"gzip -f ali.{job}")


@pytest.fixture
def model(kaldi, kaldi_scripts, tmp_path, monkeypatch):
    """Kaldi's run.pl leaves the file `asked` behind whenever it runs."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(kaldi("gmm-copy").parent), prepend=":")
    Path("utils/parallel").mkdir(parents=True)
    Path("utils/parallel/run.pl").write_text(
        f'#!/bin/bash\ntouch asked; exec {kaldi_scripts}/utils/run.pl "$@"\n'
    )
    Path("utils/parallel/run.pl").chmod(0o755)
    Path("utils/run.pl").symlink_to("parallel/run.pl")
    model = trained_system(sizes=(3, 1, 4, 3, 2, 1), dim=2)[0]
    km.write_model(model, "1.mdl")
    random = np.random.default_rng(0)
    sizes = (10, 80_000)
    kaldiio.save_ark("feats", {f"of{n}": random.normal(size=(n, 2)).astype("f") for n in sizes})
    for job in range(1, JOBS + 1):
        align(model, job, 80_000)
    return model


def results(run_pl, words):
    """The status, the messages, and each file that was made, with its times masked."""
    before = set(Path().rglob("*"))
    done = run(f"{WITH_OURS} {run_pl} {words} || echo $?")
    made = {path: path.read_bytes() for path in set(Path().rglob("*")) - before if path.is_file()}
    for path, data in made.items():
        path.unlink()
        if path.suffix == ".log":
            made[path] = re.sub(rb"(?<= at )[\w :]+|(?<=time[= ])\d+", b"*", data)
    return made.pop(Path("asked"), None) is not None, (done.stdout, done.stderr, made)


@pytest.mark.parametrize(
    ("words", "is_kaldis"),
    [
        (f"{ARRAY} {ACCUMULATE}", False),
        (f"JOB=1:1 a/b/JOB.log {ACCUMULATE}", False),
        (f"JOB=2:3 log/JOB.log {ACCUMULATE}", True),
        (f"--max-jobs-run 1 {ARRAY} {ACCUMULATE}", True),
        (f"JOB=1:2 one.log {ACCUMULATE}", True),
        (f"{ARRAY} {ACCUMULATE} '&&' touch JOB.done", True),
        (f"{ARRAY} {ACCUMULATE.replace('1.mdl', repr('cat $PWD/1.mdl |'))}", True),
        (f"{ARRAY} {ACCUMULATE.replace('1.mdl', repr('*.mdl'))}", True),
        (f"{ARRAY} {ACCUMULATE.replace('1.mdl', '2.mdl')}", True),
        (f"JOB=1:{JOBS + 1} log/JOB.log {ACCUMULATE}", True),
        (f"{ARRAY} echo JOB", True),
        ("", True),
    ],
)
def test_files_logs_and_messages_are_those_of_kaldis_run_pl(model, words, is_kaldis):
    was_asked, ours = results("run.pl", words)
    assert was_asked == is_kaldis
    assert ours == results("utils/run.pl", words)[1]
    assert any(ours)


def test_tree_statistics_share_a_start_too(model):
    words = f"{ARRAY} {ACCUMULATE.replace('gmm-acc-stats-ali', 'acc-tree-stats')}"
    loops = model.transitions.ids.is_loop
    for job in range(1, JOBS + 1):  # one phone, through its states
        path = np.flatnonzero(~loops & (model.transitions.ids.phone == 1))
        assert len(path)
        kaldiio.save_ark("feats", {"u": np.ones((len(path), 2), "f")})
        kaldiio.save_ark(f"ali.{job}", {"u": path.astype(np.int32)})
        run(f"gzip -f ali.{job}")
    was_asked, ours = results("run.pl", words)
    assert not was_asked
    assert ours == results("utils/run.pl", words)[1]
    assert Path(f"{JOBS}.acc") in ours[2]


def test_a_small_job_still_goes_to_kaldis_program(model):
    align(model, 3, 10)
    was_asked, ours = results("run.pl", f"{ARRAY} {ACCUMULATE}")
    assert not was_asked
    assert ours == results("utils/run.pl", f"{ARRAY} {ACCUMULATE}")[1]
    made = ours[2]
    is_ours = [b"LOG (gmm-acc-stats-ali) " in made[Path(f"log/acc.{n}.log")] for n in (2, 3)]
    assert is_ours == [True, False]


def test_a_run_pl_or_a_program_of_the_users_own_is_never_passed_over(model):
    Path("own").mkdir()
    Path("own/gmm-acc-stats-ali").symlink_to("/bin/true")
    assert results("PATH=$PWD/own:$PATH run.pl", f"{ARRAY} {ACCUMULATE}")[0]
    run("cp utils/parallel/run.pl utils/parallel/queue.pl; ln -sf parallel/queue.pl utils/run.pl")
    assert results("run.pl", f"{ARRAY} {ACCUMULATE}")[0]


def test_other_jobs_keep_the_users_functions_and_variables(model):
    names = ["rest", "folder", "word", "last", "file", "most"]
    said = " ".join(f"${name}" for name in names)
    exports = f"say() {{ echo {said}; }}; export -f say; export {'=x '.join(names)}=x;"
    run(f"{WITH_OURS} {exports} run.pl JOB=1:1 JOB.log say")
    assert "\nx x x x x x\n" in Path("1.log").read_text()


def test_without_kaldis_run_pl_the_message_says_so(tmp_path):
    done = run(f"{LINE}; run.pl log true || echo $?", cwd=tmp_path)
    assert (done.stdout, "utils/ on PATH" in done.stderr) == ("127\n", True)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_stop_is_no_failure_to_try_again(model, stop):
    os.mkfifo("slow")
    words = f"{ARRAY} {ACCUMULATE.replace('ark:feats', 'ark:slow')}"
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    runner = subprocess.Popen(
        ["bash", "-c", f"{WITH_OURS} exec run.pl {words}"], env=os.environ | {"PATH": path},
        start_new_session=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    while not Path("log/acc.1.log").exists():
        assert runner.poll() is None
        time.sleep(0.02)
    os.killpg(runner.pid, stop)
    assert runner.wait(60) == -stop
    assert not Path("asked").exists()
    assert not list(Path().glob("*.acc"))
