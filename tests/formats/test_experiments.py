"""Experiment folders and model archives, in place of a tree and its four companions."""

import json
import re
import shutil
import tarfile
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import FIXTURES, run
from synthetic import CHAIN, flat_model

import kaldi_mdl as km
from kaldi_mdl import limits
from kaldi_mdl.formats.saved_stats import read_record
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.reports.aligner_meta import read_aligner_phones


@pytest.fixture
def exp(cli, files, system):
    Path("exp").mkdir()
    cli("build-tree", "--criterion=mdl", *files, "exp/tree")
    km.write_model(flat_model(km.read_tree("exp"), system.topology, 1), "exp/final.mdl")
    shutil.copy("phones.txt", "exp")
    return Path("exp")


def page_data(name):
    return json.loads(re.search(r'id="data">(.*?)</script>', Path(name).read_text("utf-8"))[1])


@pytest.mark.parametrize("kind", [None, "zip", "gztar"])
def test_a_folder_or_archive_stands_for_its_files(cli, exp, kind):
    name = shutil.make_archive("model", kind, ".", "exp") if kind else "exp"
    before = set(Path().rglob("*"))
    listed = cli("contexts", "--phones=phones.txt", "--topo=topo", "--phone=a", "exp/tree").out
    assert cli("contexts", "--phone=a", name).out == listed
    assert (
        cli("transitions", name).out
        == cli("transitions", "--phones=phones.txt", "exp/final.mdl").out
    )
    assert km.read_topology(name) == km.read_topology("exp/final.mdl") == km.read_topology("topo")
    assert "--keep-stats" in cli("report", name, "page.html").err
    assert page_data("page.html")["roots"][0][1:4] == ["sil", [1], 3]
    assert "--keep-stats" in cli("compare", name, ok=False).error
    assert set(Path().rglob("*")) - before == {Path("page.html")}


def test_options_override_what_is_found(cli, exp):
    Path("other.txt").write_text(
        Path("phones.txt").read_text("utf-8").replace("sil", "hush"), "utf-8"
    )
    assert "hush" in cli("contexts", "--phones=other.txt", "--phone=hush", exp).out


def test_kept_statistics_serve_compare_and_report(cli, exp, files, monkeypatch):
    def scores(*inputs):
        rows = json.loads(cli("compare", "--json", "--sweep=30", *inputs).out)
        return [(row["system"], row["leaves"], row["heldout"]) for row in rows]

    monkeypatch.setenv("KALDI_MDL_OPTS", "--keep-stats --criterion=mdl")
    cli("sum-tree-stats", "summed", "treeacc")
    cli("build-tree", *files, "exp/tree")
    assert scores(exp) == scores(*files)
    cli("report", "--curve=false", exp, "page.html")
    assert page_data("page.html")["stats"]["criterion"] == "mdl"
    km.write_tree(km.build_tree(*files, max_leaves=16), "exp/tree")
    assert "saved for another tree" in cli("report", "--curve=false", exp, "page.html").err
    assert "write the tree to a file" in cli("build-tree", *files, "-", ok=False).error


def test_roots_and_questions_are_inferred_from_the_tree(cli, exp):
    rows = json.loads(cli("compare", "--json", "--sweep=30", "--stats=treeacc", exp).out)
    assert rows[0]["leaves"] > km.read_tree(exp).num_leaves / 2


def test_version_1_of_the_kept_folder_still_opens(cli, tmp_path):
    folder = FIXTURES / "kept-v1"
    found = read_record(folder / "tree_stats/record.json", km.read_tree(folder))
    assert found == ("mdl", 50, 0.0, 2)
    cli("report", folder, tmp_path / "page.html")
    assert page_data(tmp_path / "page.html")["framesOfPdf"] == {"0": 40, "1": 40}
    newer = (folder / "tree_stats/record.json").read_text().replace('"version": 1', '"version": 2')
    (tmp_path / "record").write_text(newer)
    with pytest.raises(km.KaldiMdlError, match="upgrade"):
        read_record(tmp_path / "record", km.read_tree(folder))


def test_transitions_of_a_chain_model(cli, tmp_path):
    (tmp_path / "tree").write_text(
        "ContextDependency 1 0 ToPdf TE -1 2 ( CE 0 CE 1 ) EndContextDependency"
    )
    km.write_model(flat_model(km.read_tree(tmp_path), CHAIN, 1), tmp_path / "final.mdl")
    with (tmp_path / "final.mdl").open("r+b") as model:  # a network follows, in place of mixtures
        model.seek(model.read().index(b"<DIMENSION>"))
        model.write(b"<Nnet3> ")
    assert cli("transitions", "--phone=2", tmp_path).out.splitlines() == [
        "transition_id\tphone\thmm_state\tpdf_id\tpdf_class\tto_state\tprobability",
        "3\t2\t0\t1\t1\t0\t0.5",
        "4\t2\t0\t0\t0\t1\t0.5",
    ]


def test_transitions_agree_with_kaldi(kaldi, cli, exp):
    shown = run([kaldi("show-transitions"), "phones.txt", "exp/final.mdl"]).stdout
    theirs = [
        [number, *re.search(r"phone = (\S+) hmm-state = (\d+) pdf = (\d+)", state).groups()]
        for state in shown.split("Transition-state")[1:]
        for number in re.findall(r"Transition-id = (\d+)", state)
    ]
    assert [line.split("\t")[:4] for line in cli("transitions", exp).out.splitlines()[1:]] == theirs


def test_base_names_mean_every_stress_and_position(tmp_path):
    table = {"<eps>": 0, "AA0_B": 1, "AA1_B": 2, "AA1_E": 3, "AAH_B": 4, "7": 5, "#0": 6}
    meanings = [PhoneNames(table).meaning(word) for word in ("AA", "AA1", "AA1_E", "A", "7", "#0")]
    assert meanings == [[1, 2, 3], [2, 3], [3], [], [5], []]
    (tmp_path / "roots").write_text("shared split AA\nshared split AAH 7")
    assert km.read_roots(tmp_path / "roots", phones=table) == km.Roots([[1, 2, 3], [4, 5]])


@pytest.mark.parametrize(
    ("name", "meta"),
    [("meta.yaml", "phones:\n- b\n- 'a'\nversion: 2\n"), ("meta.json", '{"phones": ["b", "a"]}')],
)
def test_an_aligners_phones_are_numbered_only_if_they_fit(cli, tmp_path, name, meta):
    (tmp_path / "tree").write_text("ContextDependency 1 0 ToPdf CE 0 EndContextDependency")
    (tmp_path / name).write_text(meta)
    for phones, last in ((23, "b_S"), (22, "22")):
        topology = km.Topology.left_to_right(dict.fromkeys(range(1, phones + 1), 1))
        km.write_model(flat_model(km.read_tree(tmp_path), topology, 1), tmp_path / "final.mdl")
        assert cli("contexts", tmp_path).out.splitlines()[-1] == f"{last}\t0"


def test_the_aligners_own_model(shared, cli, tmp_path):
    cli("report", shared / "public/mfa-mono", tmp_path / "page.html")
    assert (
        page_data(tmp_path / "page.html")["leaves"]
        == km.read_model(shared / "public/mfa-mono").num_pdfs
    )


def test_bad_archives_and_folders(cli, exp, monkeypatch):
    def refusal(name):
        return cli("report", name, "page.html", ok=False).error

    with zipfile.ZipFile("two.zip", "w") as two, zipfile.ZipFile("none.zip", "w") as none:
        for folder in "ab":
            two.write("exp/tree", f"{folder}/tree")
        none.write("topo")
    with tarfile.open("link.tar", "w") as archive:
        Path("tree").symlink_to(Path("exp/tree").resolve())
        archive.add("tree")
    Path("empty").mkdir()
    whole = Path(shutil.make_archive("model", "zip", ".", "exp"))
    Path("cut.zip").write_bytes(whole.read_bytes()[:300])
    assert "several trees" in refusal("two.zip")
    for name in ("none.zip", "link.tar", "empty"):
        assert f"{name}: has no file named tree" in refusal(name)
    assert "cut.zip: the archive is damaged" in refusal("cut.zip")
    monkeypatch.setattr(limits, "MAX_PACKED_FILE", 100)
    assert "above the limit" in refusal(whole)
    monkeypatch.setattr(limits, "MAX_PACKED_FILES", 2)
    assert "over 2 files" in refusal(whole)
    assert not Path("page.html").exists()


def test_a_folders_name_is_never_a_command(cli, exp):
    exp.rename("| touch hacked; x |")
    assert cli("contexts", "--phone=sil", "| touch hacked; x |").out
    assert not Path("hacked").exists()


@pytest.mark.parametrize(
    ("link", "pack"),
    [
        ("ln -s", "tar cf model.tar exp"),
        ("ln", "tar czf model.tgz --sort=name exp"),
        ("ln -s", "tar cf model.tar -C exp ."),
        ("ln -s", None),
    ],
)
def test_links_in_an_archive_read_as_in_the_folder(cli, exp, link, pack):
    model = km.read_model(exp)
    log_probs = np.r_[0, -0.1, -2.35, model.transitions.log_probs[3:]]
    trained = replace(model, transitions=replace(model.transitions, log_probs=log_probs))
    km.write_model(trained, "exp/40.mdl")
    Path("exp/40.occs").write_text(f"[ {'7 ' * model.num_pdfs}]")
    run(f"""cd exp; mv final.mdl 0.mdl; {link} 40.mdl final.mdl; {link} 40.occs final.occs
        mkdir graph_tg; mv phones.txt graph_tg; ln -s graph_tg graph; cd ..; {pack or ""}""")
    if not pack:
        with zipfile.ZipFile("model.zip", "w") as archive:
            for path in filter(lambda path: path.is_symlink() or path.is_file(), exp.rglob("*")):
                member = zipfile.ZipInfo(str(path))
                member.external_attr = path.lstat().st_mode << 16
                held = str(path.readlink()) if path.is_symlink() else path.read_bytes()
                archive.writestr(member, held)
        assert "holds links; unpack it" in cli("transitions", "model.zip", ok=False).error
        return
    (name,) = Path().glob("model.*")
    assert cli("transitions", name).out == cli("transitions", exp).out
    assert "sil\t0\t0\t0\t0\t0.90" in cli("transitions", name).out
    cli("report", name, "page.html")
    assert set(page_data("page.html")["framesOfPdf"].values()) == {7}


@pytest.mark.parametrize("target", ["gone.mdl", "final.mdl", "$PWD/topo", "../../x"])
def test_no_untrained_model_stands_in_for_a_broken_link(cli, exp, target):
    run(f"mv exp/final.mdl exp/0.mdl; ln -s {target} exp/final.mdl; tar cf model.tar exp")
    assert "final.mdl is a link to a file" in cli("transitions", "model.tar", ok=False).error
    run("rm exp/final.mdl; ln -s gone.mdl exp/final.mdl")
    assert "final.mdl is a link to a file" in cli("transitions", exp, ok=False).error
    Path("exp/final.mdl").unlink()
    assert "reading the untrained 0.mdl" in cli("transitions", exp).err


@pytest.mark.parametrize("name", ["vosk", "vosk/am", "outer.zip", "inner.zip"])
def test_vosks_layout(cli, exp, name):
    listed = cli("transitions", exp).out
    run("mkdir -p vosk/graph; mv exp/phones.txt vosk/graph; mv exp vosk/am")
    shutil.make_archive("outer", "zip", ".", "vosk")
    shutil.make_archive("inner", "zip", "vosk")
    assert cli("transitions", name).out == listed
    cli("report", name, "page.html")
    assert page_data("page.html")["roots"][0][1] == "sil"


@pytest.mark.parametrize(
    "listed",
    [
        """\n- a'\n- '''e'\n- "\\u0283"  # esh\n- no\n- 1\n- 'x,y'\n""",
        """ [a', '''e',\n  "\\u0283", no, 1, 'x,y']\n""",
        " !!set\n  a':\n  '''e':\n  \u0283:\n  no:\n  1:\n  x,y:\n",
    ],
)
def test_yaml_gives_the_names_that_json_does(tmp_path, listed):
    topology = km.Topology.left_to_right(dict.fromkeys(range(1, 9), 1))
    (tmp_path / "meta").write_text(f"\ufeffphones:{listed}version: 1\n", "utf-8")
    names = list(read_aligner_phones(tmp_path / "meta", topology).table)
    assert names == ["<eps>", "sil", "spn", "'e", "1", "a'", "no", "x,y", "\u0283"]
