"""Against trees that Kaldi's build-tree (5.5.1172) wrote from the demo's data. Needs no Kaldi."""

import gzip
from dataclasses import replace

import pytest
from support import FIXTURES

import kaldi_mdl as km
from kaldi_mdl.cli.demo import DATA


@pytest.mark.parametrize(
    ("name", "refine_iters", "options"),
    [
        ("default", 0, []),
        ("limited", 0, ["--max-leaves=200", "--thresh=0"]),
        ("refined", 2, ["--max-leaves=120", "--cluster-thresh=900"]),
    ],
)
def test_ml_writes_kaldis_bytes(cli, tmp_path, name, refine_iters, options):
    classes = max(km.read_topology(DATA / "topo").pdf_classes_by_phone().values())
    plain = km.read_questions(DATA / "questions.int").compiled(3, classes).by_key
    questions = {key: replace(asked, refine_iters=refine_iters) for key, asked in plain.items()}
    km.write_questions(km.Questions(questions), tmp_path / "questions")
    inputs = DATA / "treeacc.gz", DATA / "roots.int", tmp_path / "questions", DATA / "topo"
    cli("build-tree", "--criterion=ml", *options, *inputs, tmp_path / "tree")
    theirs = gzip.decompress((FIXTURES / f"kaldi-trees/{name}.gz").read_bytes())
    assert (tmp_path / "tree").read_bytes() == theirs
