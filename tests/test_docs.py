"""Runs the manual's `bash` and `python` blocks. test_docs_in_kaldi.py has the `sh` ones."""

import re
import runpy
import shutil
import sys
from pathlib import Path

import pytest
from support import REPO, run
from synthetic import flat_model

import kaldi_mdl as km
from kaldi_mdl.cli.commands import COMMANDS, command_named
from kaldi_mdl.options import options_in

PAGES = {
    path: path.read_text("utf-8") for path in sorted([*REPO.glob("*.md"), *REPO.glob("docs/*.md")])
}
EXAMPLES = [
    pytest.param(language, code, id=f"{path.stem}-{number}")
    for path, text in PAGES.items()
    for number, (language, code) in enumerate(re.findall(r"```(bash|python)\n(.*?)```", text, re.S))
]


def check_own_criterion(shown, system):
    """Hannan and Quinn's penalty is below BIC's, and above none."""
    free = km.build_tree(*system, criterion="bic", penalty_scale=0)
    assert km.build_tree(*system, criterion="bic").num_leaves <= int(shown) < free.num_leaves


def check_report(shown, system):
    assert f'"leaves":{km.read_tree("exp/tri1").num_leaves},' in Path("tree.html").read_text()


def check_comparison(shown, system):
    rows = [line.split() for line in shown.partition("\n\n")[0].splitlines()[1:]]
    leaves = {row[0]: int(row[1]) for row in rows}
    assert {"cv", "mdl", "stock"} < leaves.keys()
    assert leaves["stock"] < leaves["stock-200"] <= 200


def check_mdl_tree(shown, system):
    assert km.read_tree("tree") == km.build_tree(*system, criterion="mdl")


def check_tree_from_frames(shown, system):
    """The frames differ by state and by one class of left phones, in each of four roots."""
    leaves, pdf = map(int, shown.split())
    assert 0 <= pdf < leaves == 3 * 2 * 4


# By a word of the example. Each example must have one.
CHECKS = {
    "HannanQuinn": check_own_criterion,
    "kaldi-mdl report": check_report,
    "kaldi-mdl compare": check_comparison,
    "--criterion=mdl": check_mdl_tree,
    "from_frames": check_tree_from_frames,
}


@pytest.mark.parametrize(("language", "code"), EXAMPLES)
def test_examples_run(cli, files, system, language, code):
    (check,) = (check for word, check in CHECKS.items() if word in code)
    km.write_tree_stats(system.stats, "treeacc")
    Path("exp/tri1").mkdir(parents=True)
    cli("build-tree", "--keep-stats", *files, "exp/tri1/tree")
    km.write_model(flat_model(km.read_tree("exp/tri1"), system.topology, 1), "exp/tri1/final.mdl")
    shutil.copy("phones.txt", "exp/tri1")
    before = {path: path.stat().st_mtime_ns for path in Path().iterdir()}
    done = run(code if language == "bash" else [sys.executable, "-c", code])
    written = {
        path.name for path in Path().iterdir() if before.get(path) != path.stat().st_mtime_ns
    }
    assert written <= set(re.findall(r"[\w.-]+", code)), "it writes only the files that it names"
    check(done.stdout, system)


def test_the_reference_is_what_the_commands_say():
    page = runpy.run_path(str(REPO / "docs/make_reference.py"))["page"]()
    assert page == PAGES[REPO / "docs/reference.md"], "run docs/make_reference.py"
    for command in {*COMMANDS, "fit-mixtures", "search-topology"} - {"bin-dir", "mfa"}:
        section = page.split(f"### {command}\n")[1].partition("###")[0]
        for name in options_in(command_named(command)):
            assert f"`--{name.replace('_', '-')}`" in section


def test_links_lead_somewhere():
    links = [
        (path.parent / target, anchor)
        for path, text in PAGES.items()
        for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", text)
    ]
    assert len(links) > 10
    assert [target for target, _ in links if not target.exists()] == []
    for target, anchor in links:
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub("[,']", "", one.lower()).replace(" ", "-") for one in headings]
