"""What new users run into: closed logs, misspelt options, edited files, mixed lang folders."""

import logging
import os
import resource
import signal
import subprocess
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import PROGRAM, run
from synthetic import CHAIN

import kaldi_mdl as km
from kaldi_mdl import limits
from kaldi_mdl.formats import text
from kaldi_mdl.tree.summing import select_folds


@pytest.mark.parametrize("log", ["closed pipe", "/dev/full", "closed"])
def test_the_tree_is_written_though_nobody_reads_the_log(files, system, log):
    reader, writer = os.pipe()
    os.close(reader)
    redirect = {"closed pipe": f"2>&{writer}", "/dev/full": "2>/dev/full", "closed": "2>&-"}[log]
    run(f"kaldi-mdl build-tree {' '.join(map(str, files))} tree {redirect}", pass_fds=[writer])
    os.close(writer)
    assert km.read_tree("tree") == km.build_tree(*system)


@pytest.mark.parametrize(
    "words", ["build-tree treeacc roots.int questions.qst topo -", "steps-dir"]
)
def test_output_that_goes_nowhere_is_a_failure(files, words):
    assert "ERROR" in run(f"! kaldi-mdl {words} >&-").stderr


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGXCPU, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_leaves_no_partial_file(files, number):
    os.mkfifo("blocked")  # opening it holds the command while its first output is half made
    before = set(Path().iterdir())
    with subprocess.Popen(
        [*PROGRAM, "build-tree", "--map-stats=map", *files, "blocked"],
        # Under nohup the command would inherit an ignored signal, and wait for ever.
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as process:
        while not list(Path().glob(".*.part")) and process.poll() is None:
            time.sleep(0.02)
        process.send_signal(number)
    assert (process.returncode, set(Path().iterdir())) == (128 + number, before)


@pytest.mark.parametrize(
    ("environment", "option", "cause"),
    [
        ("criterion=ml", "--binary", "write '--criterion=ml'"),
        ("-max-leaves=0", "--binary", "write '--max-leaves=0'"),
        ("\u2013num-folds=2", "--binary", "write '--num-folds=2'"),
        ("", "--config=", "--config: got ''; it takes a name"),
        ("", "--fold=", "--fold: got ''; it takes a name"),
        ("", "--config=nested", "nested, line 1: names another --config"),
        ("", "--map-stats=./tree", "named for two outputs"),
    ],
)
def test_options_are_never_dropped_in_silence(cli, files, monkeypatch, environment, option, cause):
    Path("nested").write_text("--config=nested")
    monkeypatch.setenv("KALDI_MDL_OPTS", environment)
    assert cause in cli("build-tree", option, *files, "tree", ok=False).error


def test_idle_options_are_named(cli, files, monkeypatch):
    monkeypatch.setenv("KALDI_MDL_OPTS", "--max-leaves=0 --max-leaves-first=9")
    idle = ["--fold=x", "--pic-forgetting=0.5", "--penalty-scale=2"]
    log = cli(
        "build-tree",
        "--criterion=ml",
        "--prefer-command-line",
        "--max-leaves=16",
        *idle,
        *files,
        "tree",
    ).err
    assert log.count("has no effect under") == 3
    assert "not applied here: --max-leaves-first --max-leaves" in log
    assert km.read_tree("tree").num_leaves <= 16


def test_pooled_folds_and_mixed_floors_are_mentioned(cli, files, system):
    for job in range(4):
        km.write_tree_stats(
            replace(select_folds(system.stats, [job]), var_floor=0.01 + (job == 3)), f"{job}.acc"
        )
    named = [f"--fold={job}.acc" for job in range(4)]
    assert (
        "Pooling the 4 --fold files into 3"
        in cli("build-tree", "--num-folds=3", *named, *files, "tree").err
    )
    assert "3.acc has the variance floor 1.01" in cli("sum-tree-stats", "sum", "0.acc", "3.acc").err


EDITS = {
    "comments": lambda said: "# made by hand\n" + said.replace("\n", " # a note: 5 <b>\n"),
    "close comments": lambda said: said.replace("\n", "#x\n") if " 0\n" not in said else said,
    "no-break spaces": lambda said: said.replace(" ", "\xa0"),
    "both spaces": lambda said: said.replace(" ", "\xa0 "),
    "wide spaces": lambda said: said.replace(" ", "\u3000"),
    "old line ends": lambda said: said.replace("\n", " # note\r"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_every_text_reader_takes_the_same_edits(files, system, monkeypatch, edit):
    monkeypatch.setattr(text, "CHUNK", 7)  # so that every edit also falls across two reads
    km.write_questions(system.questions, "questions.qst", binary=False)
    km.write_questions([[1, 2], [3]], "questions.int")
    km.write_tree(km.build_tree(*system, max_leaves=16), "tree", binary=False)
    readers = {
        "roots.int": km.read_roots, "questions.qst": km.read_questions, "topo": km.read_topology,
        "questions.int": km.read_questions, "tree": km.read_tree, "phones.txt": km.read_phones,
    }  # fmt: skip
    for name, read in readers.items():
        expected = read(name)
        Path(name).write_bytes(EDITS[edit](Path(name).read_text("utf-8")).encode())
        assert read(name) == expected, name


def test_names_may_look_like_comments_or_spaces(tmp_path):
    (tmp_path / "phones").write_bytes(b"<eps> 0\nh# 1\n#x 2\n\xc2\xa0\xd2\xf4 3\n# 4 phones\n")
    (tmp_path / "roots").write_bytes(b"shared split h# #x \xc2\xa0\xd2\xf4 # three\n")
    assert km.read_roots(tmp_path / "roots", phones=tmp_path / "phones") == km.Roots([[1, 2, 3]])


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_errors_name_the_line_of_the_fault(tmp_path, ending):
    (tmp_path / "topo").write_bytes(f"# note{ending}<Topology>{ending}<Topo{ending * 3}x".encode())
    with pytest.raises(km.KaldiMdlError, match="line 3: expected <TopologyEntry>"):
        km.read_topology(tmp_path / "topo")


@pytest.mark.parametrize(
    ("name", "phone", "said"), [("a.int.d/roots.txt", 2, "names"), ("a.int.d/roots.int", 1, "ids")]
)
def test_the_suffix_decides_between_ids_and_numeric_names(tmp_path, caplog, name, phone, said):
    (tmp_path / name).parent.mkdir()
    (tmp_path / name).write_text("shared split 1")
    with caplog.at_level(logging.INFO):
        assert km.read_roots(tmp_path / name, phones={"2": 1, "1": 2}).phones == [phone]
    assert f"reading it as {said}" in caplog.text


def test_each_empty_root_is_named(cli, files, system):
    kept = np.isin(system.stats.events[:, 2], [1, 4])
    km.write_tree_stats(km.TreeStats(system.stats.events[kept], system.stats.sums[kept]), "treeacc")
    log = cli("build-tree", "--phones=phones.txt", *files, "tree").err
    assert "for phones that training never saw: a, c d, e, f, unseen, g." in log


def test_files_of_different_lang_folders(cli, files, system):
    def warnings(*words):
        return [
            line for line in cli(*words).err.splitlines() if "WARN" in line and "Empty" not in line
        ]

    assert warnings("build-tree", "--phones=phones.txt", *files, "tree") == []
    assert (
        warnings("contexts", "--phones=phones.txt", "--topo=topo", "--stats=treeacc", "tree") == []
    )
    Path("foreign.int").write_text("101 102\n")
    Path("few.txt").write_text("<eps> 0\na 1\nb 2\n")
    Path("many.txt").write_text("".join(f"p{n} {n}\n" for n in range(90)))
    km.write_topology(CHAIN, "chain")
    km.write_topology(km.Topology.left_to_right(dict.fromkeys(range(1, 11), 5)), "long")
    km.write_roots([[phone] for phone in range(1, 11)], "plain.int")
    cases = {
        "names no phone of the second": "build-tree treeacc roots.int foreign.int topo t",
        "second lacks (3 4": "build-tree --phones=few.txt treeacc roots.int questions.qst topo t",
        "has pdf-class 2 for phone 1": "build-tree treeacc plain.int questions.qst chain t",
        "no phone reaches its last pdf-class": "build-tree treeacc plain.int questions.qst long t",
        "cannot part all 5 pdf-classes": "build-tree treeacc plain.int questions.qst long t",
        "tree and few.txt do not belong together": "report --phones=few.txt tree page",
        "asks about no phone above 10": "report --phones=many.txt tree page",
        "asks about pdf-class 2": "contexts --phone=1 --topo=chain tree",
    }  # fmt: skip
    for cause, words in cases.items():
        assert cause in "\n".join(warnings(*words.split())), words
    lacking = cli("contexts", "--phones=many.txt", "--topo=topo", "--phone=p50", "tree", ok=False)
    assert "topo: has no phone 'p50'" in lacking.error


def test_limits_hold_in_two_gigabytes_and_refuse_beyond(cli, files, monkeypatch):
    def asking(pdf_class):
        nodes = f"SE -1 [ {pdf_class} ] {{ SE 0 [ 200 ] {{ CE 0 CE 1 }} CE 2 }}"
        Path("tree").write_text(f"ContextDependency 3 1 ToPdf {nodes} EndContextDependency")

    asking(limits.MAX_PDF_CLASS - 1)
    first = run(
        "kaldi-mdl contexts tree | head -n 1",
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30)),
    )
    assert len(first.stdout.split()) == 3 + limits.MAX_PDF_CLASS + 1
    asking(limits.MAX_PDF_CLASS + 1)
    assert "a pdf-class is 1001" in cli("contexts", "tree", ok=False).error
    Path("many.int").write_text("".join(f"{n}\n" for n in range(limits.MAX_QUESTIONS + 1)))
    Path("long.int").write_text("1 " * (limits.MAX_LINE_FILE // 2 + 1))
    for name, cause in (
        ("many.int", "number of questions"),
        ("long.int", "above the limit of 8 MiB"),
    ):
        assert cause in cli("build-tree", *files[:2], name, "topo", "tree", ok=False).error
    monkeypatch.setattr(limits, "MAX_ANSWERS", 100)
    assert "questions times the phones" in cli("build-tree", *files, "tree", ok=False).error
    monkeypatch.setattr(limits, "MAX_PHONES_SEEN", 8)
    assert "distinct phones is 9" in cli("build-tree", *files, "tree", ok=False).error
