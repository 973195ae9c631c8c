import gzip
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, strategies as st
from support import PROGRAM, run
from synthetic import CHAIN, NAMES, flat_model, mixtures_of

import kaldi_mdl as km
from kaldi_mdl import limits
from kaldi_mdl.formats import source
from kaldi_mdl.model.tree import Leaf, Split, Table

KEYS = st.integers(-1, 2)
SUBTREES = st.recursive(
    st.integers(0, 50).map(lambda pdf: [Leaf(pdf)]),
    lambda below: (
        st.builds(
            lambda key, values, yes, no: [Split(key, tuple(sorted(values))), *yes, *no],
            KEYS,
            st.sets(st.integers(0, 5)),
            below,
            below,
        )
        | st.builds(
            lambda key, entries: [
                Table(key, len(entries)),
                *(node for entry in entries for node in entry),
            ],
            KEYS,
            st.lists(below | st.just([None]), max_size=4),
        )
    ),
)


@given(SUBTREES, st.booleans())
def test_trees_round_trip_and_both_lookups_agree(tmp_path_factory, nodes, binary):
    tree, path = km.Tree(3, 1, tuple(nodes)), tmp_path_factory.getbasetemp() / "tree"
    km.write_tree(tree, path, binary)
    assert km.read_tree(path) == tree
    events = np.random.default_rng(0).integers(7, size=(50, 4))
    one_by_one = [tree.pdf_id(window, pdf_class) for pdf_class, *window in events.tolist()]
    assert tree.map_events(events).tolist() == [-1 if pdf is None else pdf for pdf in one_by_one]
    assert (tree.simplified().map_events(events) == tree.map_events(events)).all()


@pytest.mark.parametrize("binary", [True, False])
@pytest.mark.parametrize("chunk", [700, source.CHUNK])
def test_everything_round_trips(system, tmp_path, monkeypatch, binary, chunk):
    monkeypatch.setattr(source, "CHUNK", chunk)
    path = tmp_path / "file"
    for topology in (system.topology, CHAIN):
        km.write_topology(topology, path, binary)
        assert km.read_topology(path) == topology
        model = flat_model(km.build_tree(*system, max_leaves=16), topology, 2)
        km.write_model(model, path, binary)
        copy = km.read_model(path)
        assert copy.transitions.states.tolist() == model.transitions.states.tolist()
        assert mixtures_of(copy)[-1].gconsts == pytest.approx(-np.log(2 * np.pi))
    km.write_questions(system.questions, path, binary)
    assert km.read_questions(path) == system.questions
    km.write_roots(system.roots, path)
    assert km.read_roots(path) == system.roots

    order = np.random.default_rng(0).permutation(len(system.stats))  # kinds of record interleave
    blank = np.arange(len(order)) % 50 == 0
    stats = km.TreeStats(
        system.stats.events[order], system.stats.sums[order] * ~blank[:, None], 0.5, (), blank
    )
    km.write_tree_stats(stats, path, binary)
    copy = km.read_tree_stats(path)
    assert (copy.events == stats.events).all()
    assert (copy.blank == blank).all()
    assert copy.var_floor == 0.5
    np.testing.assert_allclose(copy.sums, stats.sums, rtol=0 if binary else 1e-6)


SAVED_AS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: f"\ufeff{text}".encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n" + text.replace("\n", "\n \n")).encode(),
    "tabs": lambda text: text.replace(" ", "\t").encode(),
    "no last newline": lambda text: text.rstrip().encode(),
    "capitals": lambda text: text.replace("shared", "Shared").replace("split", "SPLIT").encode(),
    "gzip": lambda text: gzip.compress(text.encode("utf-16")),
}


@pytest.mark.parametrize("variant", SAVED_AS)
def test_files_as_people_save_them(cli, files, system, variant):
    km.write_tree_stats(system.stats, "treeacc", binary=False)
    km.write_questions(system.questions, "questions.qst", binary=False)
    cli("build-tree", *files, "expected")
    km.write_questions(
        km.Questions.from_phone_sets(system.questions.by_key[0].sets), "questions.int"
    )
    named = re.sub(r"\d+", lambda found: NAMES[int(found[0])], Path("roots.int").read_text())
    Path("roots.txt").write_text(named, encoding="utf-8")
    for path in map(Path, [*files, "questions.int", "roots.txt", "phones.txt"]):
        path.write_bytes(SAVED_AS[variant](path.read_text(encoding="utf-8")))
    for inputs in (files, ["--phones=phones.txt", "treeacc", "roots.txt", "questions.int", "topo"]):
        cli("build-tree", *inputs, "tree")
        assert Path("tree").read_bytes() == Path("expected").read_bytes()


@pytest.mark.parametrize("encoding", ["utf-32", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("name", ["roots.int", "topo"])
def test_rare_encodings_are_refused_with_their_cure(cli, files, name, encoding):
    Path(name).write_bytes(Path(name).read_text().encode(encoding))
    assert re.search(f"{name}.*UTF-8", cli("build-tree", *files, "tree", ok=False).error)


def test_pipes_offsets_and_standard_streams(cli, files):
    cli("build-tree", *files, "expected")
    Path("pack").write_bytes(
        b"12345" + b"".join(Path(name).read_bytes() for name in ("questions.qst", "topo"))
    )
    names = ["cat treeacc |", "roots.int", "pack:5", f"pack:{5 + files[2].stat().st_size}"]
    cli("build-tree", *names, "| gzip >tree.gz")
    assert gzip.decompress(Path("tree.gz").read_bytes()) == Path("expected").read_bytes()
    run(
        f"{' '.join(PROGRAM)} build-tree - roots.int questions.qst topo - <treeacc | cmp - expected"
    )


def test_a_path_is_never_a_command(system, tmp_path):
    path = tmp_path / "touch hacked |"
    km.write_roots(system.roots, path)
    assert km.read_roots(path) == system.roots


def test_output_follows_links_and_keeps_permissions(system, tmp_path):
    (tmp_path / "real").touch(0o640)
    (tmp_path / "link").symlink_to("real")
    km.write_roots(system.roots, tmp_path / "link")
    assert km.read_roots(tmp_path / "real") == system.roots
    assert (tmp_path / "real").stat().st_mode & 0o777 == 0o640


def test_depth_has_a_limit_but_no_recursion(tmp_path):
    def nested(depth):
        body = "SE 0 [ 1 ] { CE 0 " * depth + "CE 1 " + "} " * depth
        (tmp_path / "tree").write_text(f"ContextDependency 1 0 ToPdf {body} EndContextDependency")
        return km.read_tree(tmp_path / "tree")

    assert nested(20_000).pdf_id([2], 0) == 1
    with pytest.raises(km.KaldiMdlError, match="nesting depth"):
        nested(limits.MAX_DEPTH + 1)
