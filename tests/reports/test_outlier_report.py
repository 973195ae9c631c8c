"""The list of recordings to check, from a synthetic output folder of the aligner."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from praatio import textgrid

from kaldi_mdl.reports.outlier_report import OutlierReport

LIKELIHOODS = ["overall_log_likelihood", "speech_log_likelihood"]
HEADINGS = ["file", "begin", "end", "speaker", *LIKELIHOODS, "snr"]
ODD = "=1+1 \u0283<b>"
# By recording: its phones' lengths, the pause at its end, and its change in fit and in contrast.
FAULTS = {
    "n3": ([0.1] * 12, 0.3, -15, 0),
    "n8": ([0.1] * 6, 1.2, -4, -9),
    "n12": ([0.1] * 5 + [0.03] * 14, 0.3, -6, 0),
    ODD: ([0.1] * 4 + [1.6] + [0.1] * 7, 0.3, -5, 0),
}


def write_csv(path, rows):
    with open(path, "w", newline="", encoding="utf-8") as stream:
        csv.writer(stream).writerows(rows)


def write_tiers(path, tiers, end, speaker, kind):
    if kind == "csv":
        rows = [[*entry, name, speaker] for name in tiers for entry in tiers[name]]
        write_csv(f"{path}.csv", [["Begin", "End", "Label", "Type", "Speaker"], *rows])
    elif kind == "json":
        listed = {name: {"type": "interval", "entries": tiers[name]} for name in tiers}
        Path(f"{path}.json").write_text(json.dumps({"start": 0, "end": end, "tiers": listed}))
    else:
        grid = textgrid.Textgrid(0, end)
        for name, entries in tiers.items():
            grid.addTier(textgrid.IntervalTier(name, entries, 0, end))
        grid.save(f"{path}.TextGrid", kind, True)


def write_output(faults, kind="long_textgrid"):
    random, rows = np.random.default_rng(0), [HEADINGS]
    for number, name in enumerate([*(f"n{number}" for number in range(60)), ODD]):
        usual = np.maximum(random.lognormal(-2.4, 0.45, 12).round(2), 0.03), 0.3, 0, 0
        lengths, pause, fit, contrast = faults.get(name, usual)
        times, speaker = (0.3 + np.cumsum([0, *lengths])).round(2).tolist(), f"s{number % 3}"
        phones = [[*times[at : at + 2], "aiu"[at % 3]] for at in range(len(lengths))]
        if faults and name == "n20":
            phones[0][2] = "spn"
        Path("out", speaker).mkdir(parents=True, exist_ok=True)
        tiers = {"words": [[times[0], times[-1], f"word{number}"]], "phones": phones}
        write_tiers(Path("out", speaker, name), tiers, times[-1] + pause, speaker, kind)
        fit += random.normal(-90 - 10 * (number % 3))
        rows.append([name, 0, times[-1] + pause, speaker, fit, fit, random.normal(15 + contrast)])
    write_csv(
        "out/alignment_analysis.csv", rows + [["lost", 2.5, 4, "s0", "", "", ""]] * bool(faults)
    )


def table():
    with open("out/recordings_to_check.tsv", encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream, delimiter="\t"))


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("kind", ["long_textgrid", "short_textgrid", "json", "csv"])
def test_each_fault_is_named_with_its_reason_and_time(cli, kind):
    write_output(FAULTS, kind)
    cli("report", "out", "page.html")
    named = {Path(row["recording"]).stem: row for row in table() if row["check"] == "yes"}
    assert (len(table()), len(named)) == (62, 5)
    for name, reason, time in (
        ("lost", "could not be aligned", "2.50"),
        ("n3", "sounds unlike its transcript", None),
        ("n8", "may lack words", "0.90"),
        ("n12", "14 of its 19 phones are squeezed", "0.80"),
        (ODD, "The phone [i] lasts 1.60 s", "0.70"),
    ):
        assert reason in named[name]["reason"]
        assert time in (None, named[name]["listen_at"])
    assert "&lt;b&gt;" in Path("page.html").read_text("utf-8")


def test_a_word_without_phones_is_not_said_to_be_missing_from_the_dictionary():
    write_output(FAULTS)
    findings, steps = OutlierReport(Path("out")).summary()
    assert "word20" in findings[-1]
    assert "dictionary" not in findings[-1], "the TextGrids cannot show that"
    assert all(cause in steps[1] for cause in ("missing", "entered as 'spn'", "model"))


def test_a_clean_corpus_has_no_outliers(cli):
    write_output({})
    cli("report", "out")
    assert [row["check"] for row in table()] == ["no"] * 61


def test_files_that_praat_or_windows_saved_give_the_same_list(cli):
    write_output(FAULTS)
    cli("report", "out")
    expected = table()
    for path in Path("out").glob("*/*.TextGrid"):
        path.write_text(path.read_text("utf-8"), "utf-16", newline="\r\n")
    analysis = Path("out/alignment_analysis.csv")
    analysis.write_text(analysis.read_text("utf-8") + "\n", "utf-8-sig", newline="\r\n")
    cli("report", "out")
    assert table() == expected


def test_speakers_share_a_file_and_folders_share_a_name(cli):
    tiers = {"ann - phones": [[0, 1, "a"]], "=bob - phones": [[0.5, 1, "spn"]]}
    tiers["=bob - words"] = [[0.5, 1, "new"]]
    for folder in ("=bob", "other"):
        Path("out", folder).mkdir(parents=True)
        write_tiers(Path("out", folder, "talk"), tiers, 1, "", "long_textgrid")
    rows = [["talk", 0, 1, speaker, -90, -90, 9] for speaker in ("=bob", "ann")]
    write_csv("out/alignment_analysis.csv", [HEADINGS, *rows])
    assert "1 word: new" in cli("report", "out").out
    assert [row["recording"] for row in table()] == ["'=bob/talk.TextGrid", "talk"]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("alignment_analysis.csv", ";".join(HEADINGS), "as when a spreadsheet has saved it"),
        ("alignment_analysis.csv", ",".join(HEADINGS), "lists no recordings"),
        ("alignment_analysis.csv", ",".join(HEADINGS) + "\nn1,0,x,s,1,1,1", "not a number"),
        ("s1/n1.TextGrid", "File type", "n1.TextGrid: is damaged"),
        ("recordings_to_check.tsv", "my notes", "is not replaced"),
    ],
)
def test_bad_input_is_named(cli, name, text, cause):
    write_output({})
    Path("out", name).write_text(text)
    assert cause in cli("report", "out", ok=False).error
    assert Path("out", name).read_text() == text
