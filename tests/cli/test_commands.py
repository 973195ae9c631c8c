import fcntl
import json
import os
import pty
import re
import struct
import subprocess
import sys
import termios
from dataclasses import replace
from pathlib import Path

import pytest
from support import PROGRAM, REPO, run
from synthetic import System

import kaldi_mdl as km
from kaldi_mdl.cli.commands import COMMANDS, STEP_COMMANDS
from kaldi_mdl.tree.summing import select_folds


@pytest.mark.parametrize("command", [*COMMANDS, *STEP_COMMANDS])
def test_every_command_has_help(cli, command):
    assert f"kaldi-mdl {command}" in cli(command, "--help").err


def test_kaldis_option_syntax_and_config_files(cli, files, system):
    Path("conf").write_text(
        "# sizes\n--max_leaves=30  # few\n\n--criterion=aic\r\n--binary=false\n"
    )
    log = cli(
        "build-tree",
        "--config=conf",
        "--CRITERION=bic",
        "--binary",
        "--print-args=f",
        *files,
        "tree",
    ).err
    assert log.startswith("LOG")
    assert Path("tree").read_bytes().startswith(b"\0B")
    assert km.read_tree("tree") == km.build_tree(*system, criterion="bic", max_leaves=30)


def test_the_environment_overrides_the_recipe(cli, files, system, monkeypatch):
    monkeypatch.setenv("KALDI_MDL_OPTS", "--max-leaves=0 --criterion='pic' --num-folds=2")
    log = cli("build-tree", "--max-leaves=16", *files, "tree").err
    assert "KALDI_MDL_OPTS: --max-leaves=0 overrides --max-leaves=16" in log
    assert km.read_tree("tree") == km.build_tree(*system, criterion="pic")
    assert "2 folds" in cli("sum-tree-stats", "sum", files[0]).err
    monkeypatch.setenv("KALDI_MDL_OPTS", "--critreion=ml")
    assert (
        "KALDI_MDL_OPTS: there is no option"
        in cli("sum-tree-stats", "sum", files[0], ok=False).error
    )


def test_the_log_tells_the_story(cli, files):
    log = cli("build-tree", "--criterion=mdl", *files, "tree").err
    assert "Criterion: mdl" in log
    assert "stopped because any further split would gain less than its penalty" in log
    assert re.search(r"the data chose \d+ leaves", log)
    assert re.search(r"Including just phones that were split, improvement is [\d.]+ per frame", log)
    assert "Empty leaves: 1, for phones that training never saw: 9." in log
    log = cli("build-tree", "--criterion=ml", "--max-leaves=20", *files, "tree").err
    assert "stopped because it reached --max-leaves=20" in log


@pytest.mark.parametrize("folder", ["$(kaldi-mdl bin-dir)", REPO / "bin"])
def test_stand_ins_under_kaldis_names(files, system, folder):
    Path("numpy.py").write_text("raise SystemExit('the recipe folder shadows a module')")
    run(f"""export PATH="{folder}:$PATH"
        sum-tree-stats sum treeacc
        build-tree sum roots.int questions.qst topo tree
        build-tree-two-level sum roots.int questions.qst topo fine map""")
    assert km.read_tree("tree") == km.build_tree(*system)


def test_only_the_folder_that_smooths_keeps_a_tiny_corpus_states_apart(files):
    System.generate(1, frames=1500, dim=20).write(Path())
    for option in ("", "--smooth"):
        log = run(f"$(kaldi-mdl bin-dir {option})/build-tree {' '.join(map(str, files))} t").stderr
        assert ("states apart" in log) == bool(option)


def test_start_up_imports_little(files):
    def imported(*words):
        return run([sys.executable, "-X", "importtime", *PROGRAM[1:], *words]).stderr

    assert "numpy" not in imported("bin-dir")
    assert not re.search("scipy|kaldiio|matplotlib", imported("build-tree", *files, "tree"))


def test_compare_holds_a_fold_out_and_builds_nothing_on_it(cli, files):
    system = System.generate(1, frames=12_000, width=5, centre=2)  # most contexts are rare
    files = ["--context-width=5", "--central-position=2", *system.write(Path())]
    outcome = cli("compare", "--json", "--min-count=50", "--sweep=30,60", "--plot=plot.svg", *files)
    rows = {row["system"]: row for row in json.loads(outcome.out)}
    assert " ".join(rows) == "mdl bic aic cv pic either stock stock-30 stock-60"
    assert "\r" not in outcome.err
    assert "<svg" in Path("plot.svg").read_text()
    assert rows["mdl"]["train"] > rows["mdl"]["heldout"] > rows["stock-30"]["heldout"]

    held, *kept = sorted(range(4), key=lambda fold: system.stats.folds[fold].frames)
    km.write_tree_stats(select_folds(system.stats, sorted(kept)), "train")
    km.write_tree_stats(select_folds(system.stats, [held]), "dev")
    again = json.loads(
        cli(
            "compare",
            "--json",
            "--sweep=30,60",
            "--min-count=50",
            "--heldout=dev",
            "--stats=train",
            *files,
        ).out
    )
    assert "leak" not in outcome.err
    assert [row | {"seconds": 0} for row in again] == [
        row | {"seconds": 0} for row in rows.values()
    ]


def test_compare_says_what_it_lacks(cli, files, system):
    km.write_tree_stats(replace(system.stats, folds=()), "plain")
    km.write_tree_stats(System.generate(1, frames=100, dim=2).stats, "other")
    assert "--heldout" in cli("compare", "plain", *files[1:], ok=False).error
    assert "other: has dimension 2" in cli("compare", "--heldout=other", *files, ok=False).error
    assert (
        "Leaving out cv"
        in cli("compare", "--heldout=treeacc", "--sweep=20", "plain", *files[1:]).err
    )
    assert ".png" in cli("compare", "--plot=plot.doc", *files, ok=False).error


def test_compare_shows_progress_on_a_terminal(files):
    reader, terminal = pty.openpty()
    fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", 24, 80, 0, 0))
    subprocess.run(
        [*PROGRAM, "compare", "--sweep=20", *files],
        stdout=subprocess.DEVNULL,
        stderr=terminal,
        check=True,
    )
    assert b"building cv" in os.read(reader, 10_000)


def test_contexts(cli, files, system):
    tree = km.build_tree(*system)
    km.write_tree(tree, "tree")
    lines = cli("contexts", "tree").out.splitlines()
    assert len(lines) == 11 * 10 * 11
    for line in lines[::13]:
        window, pdfs = ([int(word) for word in part.split()] for part in line.split("\t"))
        assert (pdfs + pdfs[-1:] * 2)[:3] == [
            tree.pdf_id(window, pdf_class) for pdf_class in range(3)
        ]
    named = cli("contexts", "--phones=phones.txt", "--phone=a", "tree").out.splitlines()
    assert {line.split()[1] for line in named} == {"a_B", "a_E"}
    assert len(named) == 2 * 11 * 11
    seen = cli("contexts", "--phones=phones.txt", "--stats=treeacc", "--topo=topo", "tree").out
    assert seen.startswith("* sil *\t0 1 2\n")
    assert "unseen" not in seen
    assert "no phone 'zz'" in cli("contexts", "--phone=zz", "tree", ok=False).error


def test_contexts_streams_and_ends_quietly(tmp_path):
    (tmp_path / "tree").write_text(
        "ContextDependency 9 4 ToPdf SE 0 [ 300 ] { CE 0 CE 1 } EndContextDependency"
    )
    done = run(f"kaldi-mdl contexts {tmp_path}/tree | head -n 1", timeout=60)
    assert (done.stdout, done.stderr) == ("0 0 0 0 1 0 0 0 0\t1\n", "")


@pytest.mark.parametrize("line", ["--criterion=BIC", '--criterion="bic"', "--Criterion = 'Bic' #"])
def test_names_in_any_case_and_quotes_in_a_config_file(cli, files, line):
    Path("conf").write_text(line)
    assert "Criterion: bic" in cli("build-tree", "--config=conf", *files, "one").err
    cli("build-tree", "--criterion=BIC", "--partition=Questions", *files, "other")
    assert Path("one").read_bytes() == Path("other").read_bytes()


def test_two_hints_both_apply(cli, files):
    hints = cli("build-tree", "--max-leaves=16", *files, "tree").err
    hints += cli("report", "tree", "page.html").err
    lines = re.findall(r'export KALDI_MDL_OPTS=".*?"', hints)
    command = f"kaldi-mdl build-tree --max-leaves=16 {' '.join(map(str, files))} tree"
    run("\n".join(["set -u", *lines, *lines, command]))
    assert km.read_tree("tree").num_leaves > 16
    assert Path("tree_stats/record.json").exists()


def test_the_log_says_which_aim_forced_the_last_merges(cli, files):
    held_back = cli("build-tree", "--criterion=mdl", "--max-leaves=24", *files, "tree").err
    assert re.search(
        r"has 24 leaves, after \d+ more merges to stay within --max-leaves=24", held_back
    )
    rounded = cli("build-tree", "--criterion=mdl", "--max-leaves=999", *files, "tree").err
    assert re.search(r"after [1-7] more merges to reach a multiple of 8", rounded)
