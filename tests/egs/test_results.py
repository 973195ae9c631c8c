"""The parts of the recipes that need no Kaldi."""

import csv
import sys

import pytest
from support import FIXTURES, REPO, run


@pytest.mark.parametrize(
    "recipe", ["an4", "mini_librispeech", "voxforge_ru", "quechua", "mboshi", "own_data"]
)
@pytest.mark.parametrize(
    ("words", "root", "cause"),
    [
        ("", "", "KALDI_ROOT is not set"),
        ("", "/nowhere", "they are not in /nowhere/egs/wsj/s5"),
        ("--systems stock,best", None, "unknown system 'best'"),
        ("--systems sweep-5", None, "unknown system 'sweep-5'"),
        ("--systems stock.sh", None, "cannot name a system"),
        ("--last-model tri4", None, "takes tri1, tri2 or tri3"),
        ("--python x", None, "unknown option --python"),
        ("--nj", None, "needs a value"),
        ("--nj '4; true'", None, "takes a positive number"),
        ("--work '$(touch ran)'", None, "cannot use the path"),
    ],
)
def test_what_is_missing_takes_one_line(request, tmp_path, recipe, words, root, cause):
    if root is None:
        root = request.getfixturevalue("kaldi_scripts").parents[2]
    (tmp_path / "stock.sh").touch()
    done = run(f"! {REPO}/egs/{recipe}/run.sh {words}", cwd=tmp_path, env={"KALDI_ROOT": str(root)})
    (line,) = done.stderr.splitlines()
    assert cause in line
    assert [path.name for path in tmp_path.iterdir()] == ["stock.sh"]


def test_scores_intervals_and_the_sweep(tmp_path):
    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    write("data/test/text", "".join(f"u{n} a{n} b c d\n" for n in range(100)))
    wrong = {"stock": range(40), "sweep-9-50": range(30), "auto": range(10), "mdl": range(2, 41)}
    for name, utterances in wrong.items():
        write(
            f"exp/{name}/decode/text",
            "".join(f"u{n} a{n} b c {'x' if n in utterances else 'd'}\n" for n in range(99)),
        )
        write(f"exp/{name}/decode/model_info", "number of pdfs 8\nnumber of gaussians 50\n")
        write(f"done/{name}.train", "3.0 4.0 1.0\n")
        write(f"done/{name}.decode", "1.0 1.0 0.0\n")
    run([sys.executable, REPO / "egs/common/results.py", tmp_path])
    rows = {
        row["system"]: row
        for row in csv.DictReader((tmp_path / "results.tsv").open(), delimiter="\t")
    }
    assert rows["stock"]["wer"] == "11.00"  # the missing utterance counts as four deletions
    auto = rows["auto"]
    assert (auto["vs_stock"], auto["verdict"], auto["rival"], auto["vs_rival"]) == (
        "-7.50",
        "better",
        "sweep-9-50",
        "-5.00",
    )
    assert (float(auto["ci_low"]), float(auto["ci_high"])) == pytest.approx(
        (-9.75, -5.25), abs=0.26
    )
    assert rows["mdl"]["verdict"] == "tie"
    assert (rows["sweep"]["wer"], rows["sweep"]["seconds"], rows["sweep"]["cpu_seconds"]) == (
        "8.50",
        "8",
        "12",
    )
    scores = tmp_path / "exp/stock/decode/scoring_kaldi"
    best = (scores / "best_wer").read_text()
    assert best == "%WER 11.00 [ 44 / 400, 0 ins, 4 del, 40 sub ] [UNTUNED]\n"
    assert "u0 #csid 3 1 0 0\n" in (scores / "wer_details/per_utt").read_text()
    assert (tmp_path / "results.png").read_bytes().startswith(b"\x89PNG")


def test_weights_are_tuned_on_the_other_speakers_and_rows_say_their_stage(tmp_path):
    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    write("data/test/text", "a1 x y\na2 x y\nb1 x y\nb2 x y\n")
    write("data/test/utt2spk", "a1 a\na2 a\nb1 b\nb2 b\n")
    # Speaker a is best at weight 9 and b at 12, so each gets the weight that suits the other.
    heard = {"9_0.0": "a1 x y\na2 x y\nb1 x\nb2 x\n", "12_0.5": "a1 x\na2 x y\nb1 x y\nb2 x y\n"}
    for folder in ("stock", "stock_tri2", "stock_tri3"):
        write(f"done/{folder}.train", "3.0 4.0 1.0\n")
    for name, text in heard.items():
        write(f"exp/stock_tri3/decode/scoring/{name}.txt", text)
    write("exp/stock_tri3/decode/model_info", "number of pdfs 8\nnumber of gaussians 50\n")
    write("done/stock_tri3.align", "1 1 1\n")
    write("done/stock_tri3.decode", "1 1 0\n")
    run([sys.executable, REPO / "egs/common/results.py", tmp_path])
    (row,) = csv.DictReader((tmp_path / "results.tsv").open(), delimiter="\t")
    assert [row[name] for name in ("system", "stage", "wer", "weights", "cpu_seconds")] == [
        "stock", "tri3", "37.50", "12/0.5,9/0.0", "17",
    ]  # fmt: skip


def test_a_work_folder_of_the_first_release_is_scored_but_not_added_to(kaldi_scripts, tmp_path):
    run("mkdir -p an4 work/done; touch work/done/{data,lang,alignments}", cwd=tmp_path)
    (tmp_path / "work/settings").write_text(
        f"source={tmp_path}/an4 every=1 nj=4 leaves=1800 gaussians=9000\n"
    )
    for name, text in {
        "data/test/text": "u a b\n", "exp/stock/decode/text": "u a\n",
        "exp/stock/decode/model_info": "number of pdfs 8\nnumber of gaussians 50\n",
        "done/stock.train": "1 1 0", "done/stock.decode": "1 1 0",
    }.items():  # fmt: skip
        (tmp_path / "work" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "work" / name).write_text(text)
    command = f"{REPO}/egs/an4/run.sh --corpus an4 --systems stock"
    options = {"cwd": tmp_path}
    assert "another --work" in run(f"! {command}", **options).stderr
    assert "50.00" in run(f"python {REPO}/egs/common/results.py work", **options).stdout


def decoded(work, folder, wrong, leaves=8, gaussians=50):
    """Writes a decoding in which so many of 100 utterances, of one word each, are wrong."""
    sizes = f"number of pdfs {leaves}\nnumber of gaussians {gaussians}\n"
    for name, text in {
        "data/test/text": "".join(f"u{n} a{n}\n" for n in range(100)),
        f"exp/{folder}/decode/text": "".join(f"u{n} {'ax'[n < wrong]}{n}\n" for n in range(100)),
        f"exp/{folder}/decode/model_info": sizes,
        f"done/{folder}.train": "1 1 0",
        f"done/{folder}.decode": "1 1 0",
    }.items():
        (work / name).parent.mkdir(parents=True, exist_ok=True)
        (work / name).write_text(text)


def test_an_interval_includes_the_spread_between_seeds(tmp_path):
    seeds = {"stock": (40, 40, 40), "even": (20, 20, 20), "spread": (10, 20, 30)}
    for system, wrongs in seeds.items():
        for seed, wrong in enumerate(wrongs, 1):
            decoded(tmp_path, f"{system}_chain{seed}", wrong)
        (tmp_path / f"done/{system}_chain.train").write_text("1 1 0")
        for step in ("", "_tri2", "_tri3", "_lats"):
            (tmp_path / f"done/{system}{step}.train").write_text("1 1 0")
    run([sys.executable, REPO / "egs/common/results.py", tmp_path])
    _, steady, spread = csv.DictReader((tmp_path / "results.tsv").open(), delimiter="\t")
    assert (steady["system"], steady["stage"], steady["seconds"]) == ("even", "chain", "6")
    assert (steady["vs_stock"], steady["verdict"]) == ("-20.00", "better")
    assert (spread["vs_stock"], spread["verdict"]) == ("-20.00", "tie")
    # Student's t has two degrees of freedom. Ten utterances each gain 1/3, 2/3 and 1 error.
    of_seeds, of_utterances = 4.303 * 10 / 3**0.5, 1.96 * 100 * (14 / 90 - 0.04) ** 0.5 / 10
    arm = (of_seeds**2 + of_utterances**2) ** 0.5
    assert float(spread["ci_high"]) == pytest.approx(-20 + arm, abs=0.3)
    scores = tmp_path / "exp/spread_chain3/decode/scoring_kaldi/best_wer"
    assert scores.read_text().startswith("%WER 30.00")


def test_the_runs_of_a_system_make_one_row(tmp_path):
    for folder, wrong in (("stock", 40), ("smooth", 10), ("smooth.2", 20), ("smooth.3", 30)):
        decoded(tmp_path, folder, wrong)
    run([sys.executable, REPO / "egs/common/results.py", tmp_path])
    _, ours = csv.DictReader((tmp_path / "results.tsv").open(), delimiter="\t")
    assert (ours["system"], ours["wer"], ours["verdict"]) == ("smooth", "20.00", "tie")


def test_a_sweep_says_where_its_best_is_at_an_edge(tmp_path):
    def shown(*points):
        for leaves, gaussians, wrong in points:
            decoded(tmp_path, f"sweep-{leaves}-{gaussians}", wrong, leaves, gaussians)
        return run([sys.executable, REPO / "egs/common/results.py", tmp_path]).stdout

    said = "At tri1, no stock system has fewer leaves or more Gaussians than the best one."
    assert said in shown((20, 200, 5), (40, 100, 6), (19, 210, 7))
    assert "no stock system" not in shown((10, 400, 6))


TREE, UPDATE = (FIXTURES / "records-v1.log").read_text().splitlines()  # of the criterion either
UNSMOOTHED = UPDATE.replace("null", '"--smoothing-frames is 0"')


@pytest.mark.parametrize(
    ("system", "tree", "update", "culprit"),
    [
        ("stock", "", "", None),
        ("stock", TREE, "", "build_tree.log"),
        ("sweep-9-50", "", UPDATE, "update.1.log"),
        ("smooth", TREE, UPDATE, None),
        ("smooth", "", UPDATE, "build_tree.log"),
        ("smooth.2", TREE, "", "update.1.log"),
        ("smooth", TREE, UNSMOOTHED, "update.1.log"),
        ("smooth", "LOG (build-tree) Wrote tree", "", None),  # as releases before 0.7.0 logged
        ("either", TREE, "", None),
        ("either", TREE, UPDATE, "update.1.log"),
        ("mdl", TREE, "", "build_tree.log"),
        ("auto", "", "", "build_tree.log"),
        ("sss", "", "", "build_tree.log"),
        ("mine", "", UPDATE, None),
    ],
)
def test_a_system_is_reported_only_if_trained_as_named(tmp_path, system, tree, update, culprit):
    """The logs are those of tri1, and the system was decoded at tri2."""
    decoded(tmp_path, f"{system}_tri2", 10)
    (logs := tmp_path / f"exp/{system}/log").mkdir(parents=True)
    (logs / "build_tree.log").write_text(tree)
    (logs / "update.1.log").write_text(update)
    command = f"python {REPO}/egs/common/results.py {tmp_path}"
    if culprit:
        assert run(f"! {command}").stderr.startswith(f"{logs / culprit}: ")
    else:
        run(command)
    assert (tmp_path / "results.tsv").exists() == (not culprit)
