"""Runs the manual's `sh` blocks as written, in a recipe made from part of AN4. Needs steps/."""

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


def test_the_tutorial(recipe):
    for block in blocks("kaldi.md")[2:]:  # the first two download what the fixture has
        follow(recipe, block)
    both = (recipe / "both.html").read_text()
    assert "In exp/tri1_stock, kaldi-mdl was not used" in both
    assert "In exp/tri1, kaldi-mdl was used" in both
    assert re.search(r"exp/tri1 (makes fewer word errors than|ties with) exp/tri1_stock", both)
    for name in ("tri1_stock", "tri1"):
        best = (recipe / f"exp/{name}/decode/scoring_kaldi/best_wer").read_text()
        assert f">{best.split()[1]}%<" in both


@pytest.mark.slow
def test_the_step_scripts(recipe):
    (recipe / "exp/tri2_ali").symlink_to("stock")
    line = next(block for block in blocks("kaldi.md") if "kaldi-mdl enable" in block)
    for block in (line, *blocks("other-methods.md")[1:]):
        follow(recipe, block)
    for name in ("tri1", "tri3", "tri1_sss"):
        assert "Criterion: cv" in (recipe / f"exp/{name}/log/build_tree.log").read_text()
        assert km.read_model(recipe / f"exp/{name}/final.mdl").num_gaussians > 100
