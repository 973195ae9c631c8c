"""Each thing that a report says, on a folder where it is true and on one where it is false."""

import html
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import FIXTURES
from synthetic_stages import align, score, trained, update, write

from kaldi_mdl.reports.differences import paired_difference
from kaldi_mdl.reports.stages import read_stages


@pytest.fixture
def said(cli, files):
    def report(*names):
        log = cli("report", *names, "page.html").err
        text = Path("page.html").read_text("utf-8")
        opening = re.search(r'<section id="summary">(.*?)</section>', text, re.S)[1]
        sentences = [re.sub("</?code>", "", p) for p in re.findall("<p>(.*?)</p>", opening)]
        assert html.unescape(sentences[0]) in log
        return html.unescape("\n".join(sentences))

    return report


def table():
    rows = re.findall("<tr>(.*?)</tr>", Path("page.html").read_text("utf-8"))
    head, *rest = (re.findall(r">([^<]+)</t", row) for row in rows)
    return [dict(zip(head, row, strict=True)) for row in rest]


@pytest.mark.parametrize(
    ("sentence", "true", "false"),
    [
        ("used kaldi-mdl: the tree is kaldi-mdl's", {}, {"ours": False, "smoothed": False}),
        ("Training did not use kaldi-mdl", {"ours": False, "smoothed": False}, {"smoothed": False}),
        ("the Gaussians were smoothed", {}, {"smoothed": False}),
        ("asked for up to 40 leaves, and the data chose 24.", {}, {"ours": False}),
        ("asked for up to 40 leaves, and Kaldi's rule made 24.", {"ours": False}, {}),
        ("the data chose 90, which the ceiling cut to 24", {"chosen": 90}, {}),
        ("--max-leaves=0", {"chosen": 90}, {}),
        ("a leaf has 70 frames, and a Gaussian 70", {"frames": 70}, {}),
        ("No utterance failed the last alignment, of 400", {}, {"failed": ["a"]}),
        ("2 of 400 utterances failed the last alignment: a, b.", {"failed": ["a", "b"]}, {}),
        ("Check their transcripts", {"failed": list("abcde")}, {"failed": list("abcd")}),
        ("smoothing is made for them", {"frames": 50, "smoothed": False}, {"frames": 50}),
        ("smoothing is made for them", {"frames": 50, "smoothed": False}, {"smoothed": False}),
        ("To try kaldi-mdl", {"ours": False, "smoothed": False}, {"smoothed": False}),
    ],
)
def test_a_sentence_follows_from_the_folder(said, system, sentence, true, false):
    assert sentence in said(trained("true", system, **true))
    assert sentence not in said(trained("false", system, **false))


def test_the_data_chose_the_gaussians_only_if_the_log_is_the_models(said, system):
    folder = trained("exp", system)
    update(folder, 9, True, chosen_gaussians=24)
    assert "24 Gaussians, which the data chose under the recipe's 3,000" in said(folder)
    update(folder, 9, True, chosen_gaussians=25)
    assert read_stages("exp")[0].update is None


def test_version_1_of_the_logs_records_is_read_and_no_sentence_is(files, system):
    folder = trained("exp", system)
    of_tree, of_update = (FIXTURES / "records-v1.log").read_text().splitlines()
    write(folder / "log/build_tree.log", f"{of_tree}\nLOG (build-tree) mdl chose 99 leaves\n")
    update(folder, 9, False, f"{of_update}\n")
    (stage,) = read_stages("exp")
    assert (stage.provenance, stage.update.chose_gaussians) == (("either", 40, 0.0, 27), True)
    write(folder / "log/build_tree.log", "LOG (build-tree) Wrote tree\n")
    update(folder, 9, False, "LOG (gmm-est) Smoothed 24 Gaussians\n")
    (stage,) = read_stages("exp")
    assert (stage.tree_is_ours, stage.provenance, stage.smoothed) == (True, None, None)


def test_what_the_files_lack_is_not_claimed(said, system):
    folder = trained("exp", system)
    assert "24 Gaussians, where the recipe asked for about 3,000" in said(folder)
    assert "nothing shows whether kaldi-mdl helps" in said(folder)
    (folder / "log/align.5.2.log").unlink()
    assert read_stages("exp")[0].alignment is None
    assert "has not finished" not in said(folder)
    shutil.rmtree(folder / "log")
    assert said(folder).startswith("No log shows whether training used kaldi-mdl.\nThe tree has 24")
    (folder / "final.mdl").rename(folder / "1.mdl")
    assert "has not finished" in said(folder)


def test_logs_of_an_earlier_and_longer_run_are_passed_over(said, system):
    folder = trained("exp", system)
    before = said(folder)
    update(folder, 34, False, "LOG () split #Gauss from 90 to 99\n")
    for job in (1, 2):
        align(folder, 30, job, ["stale"])
    align(folder, 5, 3, ["of-a-third-job"])
    assert said(folder) == before
    assert said(shutil.make_archive("packed", "gztar", ".", "exp")) == before


ALIGNED = "Did not successfully decode file a, len = 9\nDone 7, errors on 1"
LATTICES = "Not producing output for utterance a since no final\nDone 7 utterances, failed for 1"


@pytest.mark.parametrize(
    ("stem", "text"),
    [("align", ALIGNED), ("align_pass2", ALIGNED), ("generate_lattices", LATTICES)],
)
def test_the_failures_of_an_alignment_script_are_those_of_its_last_pass(files, system, stem, text):
    folder = trained("ali", system)
    shutil.rmtree(folder / "log")
    for job in (1, 2):
        write(folder / f"log/{stem}.{job}.log", text)
        write(folder / f"log/align_pass1.{job}.log", "Done 5, errors on 3")
    assert read_stages("ali")[0].alignment == (16, 2, ["a", "a"])


def test_statistics_that_were_left_alone_draw_no_advice(said, system):
    folder = trained("exp", system, frames=50)
    update(folder, 9, True, why_not_smoothed="--smoothing-frames is 0")
    assert "were not smoothed (--smoothing-frames is 0)" in said(folder)
    assert "kaldi-mdl enable" not in said(folder)


@pytest.mark.parametrize("ours", [True, False])
def test_the_hint_to_keep_statistics_has_the_line_if_the_recipe_lacks_it(cli, files, system, ours):
    hint = cli("compare", trained("exp", system, ours), ok=False).error
    assert "--keep-stats" in hint
    assert ("kaldi-mdl enable" in hint) != ours


def test_a_whole_experiment_has_a_row_for_each_stage(said, system):
    score(trained("exp/tri2", system, leaves=16, chosen=16), [1] * 10)
    score(Path("exp/tri2"), [5] * 10, "decode.si")
    trained("exp/tri10", system, ours=False, smoothed=False, failed=["a"])
    for copy in ("exp/tri2_ali", "exp/chain/tdnn"):
        Path(copy).mkdir(parents=True)
        shutil.copy("exp/tri2/tree", copy)
    Path("exp/tri2_ali/ali.1.gz").touch()
    write(
        "exp/chain/tdnn/decode/score_7/ctm.filt.sys",
        "| Sum/Avg |  192   1000 | 93.0  5.0  2.0  1.5  8.5  60.0 |\n",
    )
    opening = said("exp")
    lowest = "On the test in the folder decode, chain/tdnn is lowest"
    assert f"{lowest}: 8.50% word errors in 1,000 words" in opening
    assert "used in tri2, chain/tdnn, and not used in tri10" in opening
    columns = ("Stage", "Tree by", "Leaves", "Smoothed", "Failed to align", "Word errors, decode")
    dash = "\N{EN DASH}"
    assert [[row[name] for name in columns] for row in table()] == [
        ["tri2", "kaldi-mdl", "16", "yes", "0 of 400", "10.00%"],
        ["tri10", "Kaldi", "24", "no", "1 of 400", dash],
        ["chain/tdnn", "kaldi-mdl", "16", dash, dash, "8.50%"],
    ]
    assert "Word errors, decode.si" not in table()[0]


@pytest.mark.parametrize(
    ("errors", "details", "verdict"),
    [
        ([1, 2] * 20, True, "new makes fewer word errors than old: 15.00% against 20.00% in 400"),
        ([3, 2] * 20, True, "new makes more word errors than old"),
        ([0, 4] * 19 + [0, 2], True, "new ties with old: 19.50% against 20.00%"),
        ([1] * 40, False, "may or may not be chance, so there is no verdict"),
        ([1] * 30, True, "not scored on the same words, so there is no verdict"),
        (None, True, "No stage has word errors in both"),
    ],
)
def test_two_experiments(said, system, errors, details, verdict):
    score(trained("old/tri1", system, ours=False, smoothed=False, frames=50), [2] * 40)
    trained("old/tri2", system, leaves=16)
    if errors:
        score(Path("new/tri1"), errors, details=details)
    trained("new/tri1", system)
    opening = said("old", "new")
    assert verdict in opening
    assert len(re.findall("makes fewer|makes more|ties with|no verdict", opening)) == bool(errors)
    assert "kaldi-mdl enable" not in opening, "the control is meant to lack the line"
    assert [(row["Stage"], row["Experiment"]) for row in table()] == [
        ("tri1", "old"), ("tri1", "new"), ("tri2", "old"),
    ]  # fmt: skip


def test_a_tie_says_that_the_test_is_too_small_and_what_else_differs(said, system):
    score(trained("stock", system, ours=False), [2] * 40)
    score(trained("ours", system, leaves=16), [0, 4] * 19 + [0, 2])
    opening = said("stock", "ours")
    assert "too small to decide" in opening
    assert "ours has 16 leaves and 16 Gaussians, and stock has 24 leaves" in opening
    assert "Nothing here calls for a change" not in opening
    assert "A star" not in Path("page.html").read_text("utf-8")


def test_a_threshold_is_named_as_the_reason_for_the_size(said, cli, files):
    Path("exp").mkdir()
    cli("build-tree", "--thresh=600", "--keep-stats", *files, "exp/tree")
    opening = said("--curve=false", "exp")
    assert "The threshold of 600 left" in opening
    assert "data chose" not in opening


def test_a_model_of_ours_is_known_by_its_record_of_version_1(said, cli, system):
    folder = trained("model", system, frames=20)
    record = (FIXTURES / "aligner-meta-v1.json").read_text()
    write(folder / "meta.json", record)
    opening = said(folder)
    assert "kaldi-mdl trained it" in opening
    assert "843 of 991 in monophone; 1,453 of 10,000 in triphone" in opening
    assert not re.search("little speech|smaller|decod", opening)
    for old, new, cause in (('"version": 1', '"version": 2', "upgrade"), ("843", "[]", "damaged")):
        write(folder / "meta.json", record.replace(old, new))
        assert cause in cli("report", folder, "page.html", ok=False).error


def test_two_lone_stages_and_stale_details(said, system):
    score(trained("stock", system, ours=False), [2] * 40)
    score(trained("line", system), [1, 2] * 20)
    assert "On the test in the folder decode, line makes fewer" in said("stock", "line")
    score(Path("line"), [0] * 40, details=False)
    assert "no verdict" in said("stock", "line")


def test_a_tuned_score_is_not_judged_against_an_untuned_one(said, system):
    def as_our_recipes_score(name, errors):
        for table in Path(name, "decode").glob("wer_*"):
            table.unlink()
        write(f"{name}/decode/scoring_kaldi/best_wer", f"%WER 1 [ {errors} / 400 ] [UNTUNED]\n")

    score(trained("stock", system, ours=False), [2] * 40)
    score(trained("line", system), [1, 2] * 20)
    as_our_recipes_score("stock", 80)
    assert "chosen on the test set, so there is no verdict" in said("stock", "line")
    assert [row["Word errors, decode"] for row in table()] == ["20.00%*", "15.00%"]
    assert "A star" in Path("page.html").read_text("utf-8")
    as_our_recipes_score("line", 60)
    assert "line makes fewer" in said("stock", "line")


def test_mistakes_on_the_command_line(cli, files, system):
    trained("one", system)
    packed = Path(shutil.make_archive("two", "zip", ".", "one"))
    before = packed.read_bytes()
    for forgotten in ("one", packed):
        assert "end with the page" in cli("report", "one", forgotten, ok=False).error
    assert packed.read_bytes() == before
    assert "one tree" in cli("report", "--stats=treeacc", "one", "one", "page", ok=False).error
    assert "absent" in cli("report", "one", "absent", "page", ok=False).error
    assert not Path("page").exists()


@pytest.mark.parametrize(
    ("training", "sentence"),
    [
        (
            {"audio_duration": 480.5, "num_speakers": 16, "num_utterances": 160},
            "learnt from 8 minutes of speech in 160 utterances by 16 speakers",
        ),
        ({"audio_duration": 12}, "That is little speech for so many templates"),
        ({"audio_duration": [], "num_speakers": "nan"}, "does not record how much speech"),
    ],
)
def test_an_aligners_own_record(said, system, training, sentence):
    folder = trained("model", system)
    (folder / "final.occs").unlink()
    write(folder / "meta.json", json.dumps({"training": training}))
    opening = said(folder)
    assert sentence in opening
    assert ("little speech" in opening) == ("little speech" in sentence)
    assert "Nothing here shows how good its boundaries are" in opening


def test_the_interval_covers_the_truth_19_times_in_20():
    random, covered = np.random.default_rng(0), []
    for _ in range(2000):
        sizes = random.integers(5, 15, 40).astype(float)
        gap = paired_difference(0.3 * sizes + random.normal(size=40) * np.sqrt(sizes), 0, sizes)
        covered.append(gap.low < 0.3 < gap.high)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)
    assert paired_difference([4, 0], [1, 0], [6, 0]) == (0.5, None, None)


@pytest.mark.parametrize("readings", [1, 9])
def test_readings_of_one_sentence_do_not_narrow_the_interval(said, system, readings):
    for name, errors in (("one", [1, 2, 3, 4]), ("other", [1, 1, 1, 3])):
        score(folder := trained(name, system), errors * readings)
        lines = (
            f"u{n} ref  w{n % 4} {'*** ' * n}\nu{n} #csid {10 - e} {e} 0 0\n"
            for n, e in enumerate(errors * readings)
        )
        write(folder / "decode/scoring_kaldi/wer_details/per_utt", "".join(lines))
    assert "-10.00 points (95% interval -22.99 to +2.99)" in said("one", "other")


def test_compare_calls_a_tie_a_tie(cli, shared):
    case = shared / "cases/an4"
    inputs = [case / name for name in ("treeacc", "roots.int", "questions.qst", "topo")]
    words = "compare", f"--heldout={case}/heldout.acc", "--sweep=60,400", *inputs
    rows = {row["system"]: row for row in json.loads(cli(*words, "--json").out)}
    gap = rows["mdl"]["vs_stock"]
    assert gap["change"] == pytest.approx(
        rows["mdl"]["heldout"] - rows["stock"]["heldout"], abs=2e-4
    )
    assert (gap["low"] < 0 < gap["high"], gap["verdict"]) == (True, "tie")
    assert rows["stock-60"]["vs_sweep"]["verdict"] == "worse"
    assert re.search(r"^stock-60 .*  worse$.*'mdl' ties", cli(*words).out, re.M | re.S)
