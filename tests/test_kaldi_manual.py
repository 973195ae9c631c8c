"""Runs the manual's `sh` blocks as written, in a recipe made from part of AN4. Needs steps/."""

import csv
import re

import pytest
from support import REPO, run

import kaldi_mdl as km


def blocks(page):
    return re.findall(r"```(?:sh|bash)\n(.*?)```", (REPO / "docs" / page).read_text("utf-8"), re.S)


@pytest.fixture
def recipe(kaldi_scripts, shared, tmp_path):
    """A stock recipe's folder, as far as exp/mono_ali."""
    options = "--every 8 --test-every 8 --gaussians 500 --schedule quick --systems stock"
    run(f"{REPO}/egs/an4/run.sh --features {shared}/corpora/an4 --work {tmp_path} {options}")
    return tmp_path


def follow(recipe, block):
    """As the manual says: exports go at the end of path.sh, and the rest is typed."""
    if block.startswith("export"):
        with (recipe / "path.sh").open("a") as path:
            path.write(block)
        return
    typed = block.replace("/path/to/checkout", str(REPO))
    run(f"set +e; . ./path.sh; set -e; train_cmd=run.pl; {typed}", cwd=recipe)


def systems_at_tri3(work):
    rows = csv.DictReader((work / "results.tsv").open(), delimiter="\t")
    return [row["system"] for row in rows if row["stage"] == "tri3" and float(row["wer"]) < 50]


def test_the_walk_through(recipe):
    for block in blocks("walkthrough.md")[2:]:  # the first two download what the fixture has
        follow(recipe, block)
    assert "Smoothed" in (recipe / "exp/tri1/log/update.34.log").read_text()
    assert (recipe / "tree.html").stat().st_size > 10_000
    assert systems_at_tri3(recipe / "mdl_comparison") == ["stock", "smooth"]
    stock_log = recipe / "mdl_comparison/exp/stock_tri3/log"
    assert "Criterion" not in (stock_log / "build_tree.log").read_text()
    assert "Smoothed" not in (stock_log / "update.34.log").read_text()


def test_adopting_it(recipe):
    (recipe / "exp/tri2_ali").symlink_to("stock")
    for block in blocks("adopting.md"):
        follow(recipe, block)
    for name in ("tri1", "tri3", "tri1_sss"):
        assert "Criterion: either" in (recipe / f"exp/{name}/log/build_tree.log").read_text()
        assert km.read_model(recipe / f"exp/{name}/final.mdl").num_gaussians > 100
