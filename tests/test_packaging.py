import ast
import graphlib
import inspect
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import REPO, run

import kaldi_mdl as km
from kaldi_mdl.criteria import CRITERIA

# Each may import only from the layers before its own.
LAYERS = [
    {"errors", "options", "numerics"},
    {"limits", "arguments"},
    {"model"},
    {"formats", "criteria"},
    {"tree", "gmm"},
    {"alignment"},
    {"dropin"},
    {"steps"},
    {"aligner", "mixtures", "sss", "reports", "api"},
    {"cli"},
    {"__main__"},
]
NEED_NO_FILES = {"tree", "criteria", "gmm", "alignment"}


def imports_by_module():
    """Those inside functions, and those for type checkers alone, count too."""
    package = REPO / "kaldi_mdl"
    paths = {
        ".".join(path.relative_to(package).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
        if path != package / "__init__.py"
    }

    def imported(path):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                yield from (one.name.removeprefix("kaldi_mdl.") for one in node.names)
            elif isinstance(node, ast.ImportFrom):
                for one in node.names:
                    name = f"{node.module}.{one.name}".removeprefix("kaldi_mdl.")
                    yield name if name in paths else name.rpartition(".")[0]

    return {name: set(imported(path)) & paths.keys() for name, path in paths.items()}


def test_imports_between_rooms_point_one_way():
    layer = {room: number for number, rooms in enumerate(LAYERS) for room in rooms}
    pairs = {
        (name.split(".")[0], other.split(".")[0])
        for name, others in imports_by_module().items()
        for other in others
    }
    assert {room for pair in pairs for room in pair} == layer.keys()
    assert [(a, b) for a, b in pairs if a != b and layer[a] <= layer[b]] == []
    assert not pairs & {(room, "formats") for room in NEED_NO_FILES}


def test_no_modules_import_each_other_in_a_circle():
    imports = imports_by_module()
    order = list(graphlib.TopologicalSorter(imports).static_order())  # a circle raises CycleError
    assert order.index("tree.rules") < order.index("tree.splitting")


def test_every_public_name_loads_and_is_documented():
    manual = (REPO / "docs/python.md").read_text(encoding="utf-8")
    for name in km.__all__:
        assert inspect.getdoc(getattr(km, name))
        assert f"`{name}`" in manual


@pytest.mark.parametrize("name", [name for name in km.__all__ if name.islower()])
def test_a_public_function_describes_each_argument_its_result_and_its_errors(name):
    said, signature = inspect.getdoc(getattr(km, name)), inspect.signature(getattr(km, name))
    described = ", ".join(re.findall(r"^    ([a-z_, ]+):", said, re.M)).split(", ")
    assert described == list(signature.parameters)
    assert ("Returns:" in said) == (signature.return_annotation not in (None, "None"))
    assert "Raises:" in said


@pytest.mark.parametrize("origin", ["wheel", "git", "editable"])
def test_an_install_works_outside_the_checkout(tmp_path, system, origin):
    source, home = tmp_path / "source", tmp_path / "an odd 'place'"
    shutil.copytree(
        REPO / "kaldi_mdl", source / "kaldi_mdl", ignore=shutil.ignore_patterns("__pycache__")
    )
    shutil.copytree(REPO / "bin", source / "bin")
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(REPO / name, source)
    run(
        "git init -q && git add . && "
        "git -c user.name=test -c user.email=test@localhost commit -qm test",
        cwd=source,
    )
    pip, offline = (
        [sys.executable, "-m", "pip"],
        ["--no-deps", "--no-build-isolation", "--no-index"],
    )
    if origin == "editable":
        build = f"import hatchling.build as b; b.build_editable({str(tmp_path)!r})"
        run([sys.executable, "-c", build], cwd=source)
    else:
        project = source if origin == "wheel" else f"git+file://{source}"
        run([*pip, "wheel", *offline, "-w", tmp_path, project])
    run([sys.executable, "-m", "venv", "--without-pip", home])
    run([*pip, "--python", home / "bin/python", "install", *offline, *tmp_path.glob("*.whl")])
    (packages,) = home.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text(str(Path(np.__file__).parents[1]))
    shutil.rmtree(source / "bin" if origin == "editable" else source)
    assert not (home / "bin/build-tree").exists(), "installing must not shadow Kaldi"
    assert next(tmp_path.glob("*.whl")).stat().st_size < 3e6

    bare = {"cwd": tmp_path, "env": {"PATH": "/nowhere", "LC_ALL": "C"}}
    steps = run([home / "bin/kaldi-mdl", "steps-dir"], **bare).stdout.strip()
    assert steps.startswith(str(source if origin == "editable" else packages))
    run(["test", "-x", f"{steps}/train_deltas_mdl.sh"])
    (tmp_path / "path.sh").touch()
    run([home / "bin/kaldi-mdl", "enable", "path.sh"], **bare)
    build = ["/bin/sh", "-c", '. ./path.sh; build-tree "$@"', "-", *system.write(tmp_path), "tree"]
    run(build, **bare)
    assert km.read_tree(tmp_path / "tree") == km.build_tree(*system)
    run([home / "bin/kaldi-mdl", "report", "--phones=phones.txt", "tree", "page.html"], **bare)
    if origin == "wheel":
        shown = run([home / "bin/kaldi-mdl", "demo"], **bare).stdout
        leaves = km.read_tree(tmp_path / "kaldi-mdl-demo/tree").num_leaves
        assert f"{leaves} leaves to {tmp_path}/kaldi-mdl-demo/tree" in shown
        assert "stock" in shown


def test_it_starts_with_only_the_signals_that_windows_has():
    program = """import signal, sys
for name in set(vars(signal)) - {"SIGINT", "SIGTERM"}:
    if name.startswith("SIG") and name.isalnum():
        delattr(signal, name)
from kaldi_mdl.cli.main import run
run()"""
    assert km.__version__ in run([sys.executable, "-c", program, "--version"]).stdout


def test_the_builder_does_not_know_its_criterion():
    text = "".join(path.read_text("utf-8") for path in (REPO / "kaldi_mdl/tree").glob("*.py"))
    assert set(re.findall(r"kaldi_mdl\.criteria\.(\w+)", text)) == {"base"}


@pytest.mark.parametrize("name", CRITERIA)
def test_a_criterion_under_another_name_builds_the_same_tree(system, monkeypatch, name):
    monkeypatch.setitem(CRITERIA, "copy", type("Copy", (CRITERIA[name],), {"name": "copy"}))
    assert km.build_tree(*system, criterion="copy") == km.build_tree(*system, criterion=name)
