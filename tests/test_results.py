"""The parts of the recipes that need no Kaldi."""

import csv
import sys

import pytest
from support import REPO, run


@pytest.mark.parametrize("recipe", ["an4", "mini_librispeech"])
@pytest.mark.parametrize(
    ("words", "root", "cause"),
    [
        ("", "", "KALDI_ROOT is not set"),
        ("", "/nowhere", "no built Kaldi in /nowhere"),
        ("--systems stock,best", "", "unknown system 'best'"),
        ("--nj '4; true'", "", "takes a positive number"),
    ],
)
def test_what_is_missing_takes_one_line(tmp_path, recipe, words, root, cause):
    done = run(f"! {REPO}/egs/{recipe}/run.sh {words}", cwd=tmp_path, env={"KALDI_ROOT": root})
    (line,) = done.stderr.splitlines()
    assert cause in line


def test_scores_intervals_and_the_sweep(tmp_path):
    def write(name, text):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)

    write("data/test/text", "".join(f"u{n} a b c d\n" for n in range(100)))
    wrong = {"stock": range(40), "sweep-9-50": range(30), "auto": range(10), "mdl": range(2, 41)}
    for name, utterances in wrong.items():
        write(
            f"exp/{name}/decode/text",
            "".join(f"u{n} a b c {'x' if n in utterances else 'd'}\n" for n in range(99)),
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
    assert (tmp_path / "results.png").read_bytes().startswith(b"\x89PNG")
