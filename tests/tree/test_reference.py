"""Against the files that Kaldi and other people wrote, and against independent judges."""

import importlib.util
import re

import kaldi_hmm_gmm
import pytest

import kaldi_mdl as km

# Held-out log-likelihood of the best stock tree in a sweep of --max-leaves.
BEST_OF_SWEEP = {"an4": -97.392, "libri": -102.295}


def inputs(folder):
    return [folder / name for name in ("treeacc", "roots.int", "questions.qst", "topo")]


@pytest.fixture(scope="module")
def referee(shared):
    spec = importlib.util.spec_from_file_location("treecheck", shared / "tools/treecheck.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("number", range(1, 18))
def test_ml_writes_kaldis_tree(shared, cli, tmp_path, number):
    line = (shared / "cases/cases.tsv").read_text().splitlines()[number]
    name, folder, roots, questions, options, leaves = line.split("\t")
    case = shared / "cases" / folder
    files = [case / "treeacc", case / roots, case / questions, case / "topo"]
    log = cli("build-tree", "--criterion=ml", *options.split(), *files, tmp_path / "tree").err
    assert (tmp_path / "tree").read_bytes() == (case / f"expected/{name}.tree").read_bytes()
    assert f"The tree has {leaves} leaves" in log


def test_plain_questions_and_named_roots_give_kaldis_tree(shared, cli, tmp_path):
    case = shared / "cases/an4"
    names = {str(number): name for name, number in km.read_phones(case / "phones.txt").items()}
    named = re.sub(r"\d+", lambda found: names[found[0]], (case / "roots.int").read_text())
    (tmp_path / "roots.txt").write_text(named)
    files = [case / "treeacc", tmp_path / "roots.txt", case / "questions.int", case / "topo"]
    cli("build-tree", "--criterion=ml", f"--phones={case}/phones.txt", *files, tmp_path / "tree")
    assert (tmp_path / "tree").read_bytes() == (case / "expected/an4-recipe.tree").read_bytes()


def test_two_level_tree(shared, cli, tmp_path):
    case = shared / "cases/punjabi"
    options = [
        "--criterion=ml",
        "--binary=false",
        "--max-leaves-first=2000",
        "--max-leaves-second=10000",
    ]
    cli("build-tree-two-level", *options, *inputs(case), tmp_path / "tree", tmp_path / "map")
    assert (tmp_path / "tree").read_bytes() == (case / "two-level.tree").read_bytes()


def test_sum_starts_with_kaldis_bytes(shared, cli, tmp_path):
    case = shared / "cases/an4"
    cli("sum-tree-stats", tmp_path / "sum", *sorted(case.glob("?.treeacc")))
    assert (tmp_path / "sum").read_bytes().startswith((case / "summed.acc").read_bytes())
    assert len(km.read_tree_stats(tmp_path / "sum").folds) == 4


@pytest.mark.parametrize(
    ("pattern", "read", "write"),
    [
        ("public/*/tree", km.read_tree, km.write_tree),
        ("cases/an4*/expected/*.tree", km.read_tree, km.write_tree),
        ("*/*/*.qst", km.read_questions, km.write_questions),
        ("cases/an4-*/treeacc", km.read_tree_stats, km.write_tree_stats),
        ("**/final.mdl", km.read_model, km.write_model),
    ],
)
def test_files_are_written_back_byte_for_byte(shared, tmp_path, pattern, read, write):
    paths = sorted(shared.glob(pattern))
    assert len(paths) >= 3
    for path in paths:
        write(read(path), tmp_path / "copy", path.read_bytes().startswith(b"\0B"))
        assert (tmp_path / "copy").read_bytes() == path.read_bytes(), path


def test_public_roots_and_topologies_agree(shared):
    folder = shared / "public/indonesian"
    topology = km.read_topology(folder / "topo")
    assert set(km.read_roots(folder / "roots.int").phones) == set(topology.pdf_classes_by_phone())
    assert topology.is_hmm
    assert not km.read_topology(shared / "cases/an4-chain/topo").is_hmm


@pytest.mark.parametrize(
    ("corpus", "criteria"), [("an4", ["mdl", "pic", "cv"]), ("libri", ["mdl", "pic"])]
)
def test_untuned_criteria_are_near_the_best_sweep(shared, referee, cli, tmp_path, corpus, criteria):
    case = shared / "cases" / corpus
    train, heldout = (referee.read_stats(case / name) for name in ("treeacc", "heldout.acc"))
    folds = [f"--fold={path}" for path in sorted(case.glob("?.treeacc"))]
    stock = referee.check(case / f"expected/{corpus}-recipe.tree", train, heldout)
    for criterion in criteria:
        cli("build-tree", f"--criterion={criterion}", *folds, *inputs(case), tmp_path / "tree")
        verdict = referee.check(tmp_path / "tree", train, heldout, case / "roots.int")
        assert verdict["heldout"] > BEST_OF_SWEEP[corpus] - 0.04, criterion
        assert verdict["heldout"] > stock["heldout"] + 0.01, criterion


def test_compare_agrees_with_the_referee(shared, referee, cli):
    case = shared / "cases/an4"
    table = cli("compare", f"--heldout={case}/heldout.acc", "--sweep=400", *inputs(case)).out
    train, heldout = (referee.read_stats(case / name) for name in ("treeacc", "heldout.acc"))
    verdict = referee.check(case / "expected/an4-recipe.tree", train, heldout)
    ours = next(line for line in table.splitlines() if line.startswith("stock ")).split()[1:5]
    assert list(map(float, ours)) == pytest.approx(list(verdict.values()), abs=1e-3)


def test_kaldi_hmm_gmm_reads_our_tree_as_we_do(system, tmp_path):
    tree = km.build_tree(*system)
    km.write_tree(tree, tmp_path / "tree")
    theirs = kaldi_hmm_gmm.ContextDependency.__new__(kaldi_hmm_gmm.ContextDependency)
    raw = (tmp_path / "tree").read_bytes()[2:]
    theirs.__setstate__(([byte - 256 * (byte > 127) for byte in raw],))
    assert theirs.num_pdfs == tree.num_leaves
    for pdf_class, *window in system.stats.events[::7].clip(0).tolist():
        assert theirs.compute(window, pdf_class) == (True, tree.pdf_id(window, pdf_class))
