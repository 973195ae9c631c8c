"""No command replaces a file of another kind, and every table opens whole."""

import csv
import io
import shutil
from pathlib import Path

import pytest
from support import gmm_est
from synthetic import flat_model, write_trained_system

import kaldi_mdl as km


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def trained(cli, files, system):
    cli("build-tree", *files, "tree")
    km.write_model(flat_model(km.read_tree("tree"), system.topology, 1), "final.mdl")
    shutil.copy("tree", "other")
    Path("notes.png").write_text("a year of notes\n")
    return " ".join(map(str, files))


@pytest.mark.parametrize(
    "command",
    ["report tree other", "report tree notes.png", "build-tree {} final.mdl", "build-tree {} topo",
     "build-tree {} treeacc", "build-tree --map-stats=tree {} new",
     "build-tree --map-stats=treeacc {} new", "build-tree-two-level {} new other",
     "sum-tree-stats tree treeacc", "compare --plot=notes.png {}", "demo --out=.",
     "fit-mixtures tree roots.int topo final.mdl frames.1",
     "search-topology tree roots.int questions.qst topo final.mdl segments.1",
     "join-topology roots.int topo new final.mdl other lengths.1",
     "join-mixtures tree final.mdl occs new topo new.occs mixtures.1",
     "collect-frames tree final.mdl occs final.mdl ark:f ark:a other",
     "collect-segments tree final.mdl occs roots.int final.mdl ark:f ark:a other",
     "acc-tree-stats final.mdl ark:f ark:a other",
     "convert-alignments final.mdl final.mdl ark:f ark:a ark:other"],
)  # fmt: skip
def test_a_slip_in_the_arguments_loses_nothing(cli, trained, command):
    before = contents()
    error = cli(*command.format(trained).split(), ok=False).error
    assert contents() == before
    assert any(cause in error for cause in ("not replaced", "is the input", "not the demo's"))


@pytest.mark.parametrize(
    "command",
    ["report --curve=false tree page.html", "build-tree --keep-stats --map-stats=map {} tree",
     "build-tree-two-level {} tree map", "build-tree-two-level --binary=false {} tree map",
     "sum-tree-stats sum treeacc", "compare --sweep=20 --plot=a.svg {}"],
)  # fmt: skip
def test_a_command_replaces_its_own_output(cli, trained, command):
    cli(*command.format(trained).split())
    first = contents()
    cli(*command.format(trained).split())
    assert contents() == first


def test_a_users_own_tree_stats_folder_stays(cli, trained):
    Path("tree_stats").mkdir()
    Path("tree_stats/topo").write_text("mine")
    assert "move them" in cli("build-tree", "--keep-stats", *trained.split(), "new", ok=False).error
    assert Path("tree_stats/topo").read_text() == "mine"


@pytest.mark.parametrize("outputs", ["1.mdl 1.acc 1.acc", "--write-occs=1.mdl 1.mdl 1.acc 2.mdl"])
def test_an_update_replaces_only_a_model_and_its_occupancies(kaldi, tmp_path, monkeypatch, outputs):
    monkeypatch.chdir(tmp_path)
    write_trained_system()
    before = contents()
    assert "not replaced" in gmm_est(outputs, kaldi("gmm-est").parent).stderr
    assert contents() == before


@pytest.mark.parametrize(
    ("name", "cell"),
    [('"a', '"a'), ('a"', 'a"'), ("@", "@"), ("@U", "@U"), ("=1+1", "'=1+1"), ("-e", "'-e"),
     ("@SUM(1)", "'@SUM(1)")],
)  # fmt: skip
def test_tables_open_whole_and_names_stay_text(cli, trained, name, cell):
    lines = [line.split() for line in Path("phones.txt").read_text("utf-8").splitlines()]
    lines[3][0] = name
    Path("phones.txt").write_text("".join(" ".join(line) + "\n" for line in lines), "utf-8")
    for command, column in (("transitions final.mdl", 1), ("contexts tree", 0)):
        verb, file = command.split()
        text = cli(verb, "--phones=phones.txt", file).out
        rows = list(csv.reader(io.StringIO(text), delimiter="\t"))
        assert len(rows) == text.count("\n")
        assert cell in {row[column].split()[0] for row in rows}
