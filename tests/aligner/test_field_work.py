"""A default training with corrections, and then our own align, in the real aligner."""

import csv
import json
import shutil
import zipfile
from types import SimpleNamespace

import numpy as np
import pytest
from praatio import textgrid
from support import FIXTURES
from synthetic_speech import write_tone_corpus

import kaldi_mdl as km
from kaldi_mdl.aligner.corrections import Corrections
from kaldi_mdl.aligner.tiers import refuse_parallel_tiers
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.records import OFFSETS_KEY, parse_offsets

LEXICON = {
    "ash": ["a", "\u0283"], "na": ["n_", "a"], "shee": ["\u0283", "i\u02d0"],
    "knee": ["n_", "i\u02d0"],
}  # fmt: skip
CORRECTED, HESITANT, UNKNOWN, EDITED = range(12), 12, 13, 14
HABIT = 0.02  # seconds by which this person puts every boundary late
INPUTS = ["corpus", "my words", "model.zip"]


@pytest.fixture(scope="module")
def study(mfa, tmp_path_factory):
    folder = tmp_path_factory.mktemp("field")
    made = write_tone_corpus(folder, 30, LEXICON)
    for name, _, phones, seconds in (made[number] for number in CORRECTED):
        grid, late = textgrid.Textgrid(), [(a + HABIT, b + HABIT, p) for a, b, p in phones]
        grid.addTier(textgrid.IntervalTier("phones", late, 0, seconds))
        (path := folder / f"corrected/{name}.TextGrid").parent.mkdir(parents=True, exist_ok=True)
        grid.save(str(path), "short_textgrid", True)
        path.write_text(path.read_text("utf-8"), "utf-16")  # as Praat saves phonetic symbols
    name, words, *_ = made[HESITANT]
    (folder / f"corpus/{name}.lab").write_text(" ".join(words[:-2]))
    name, words, *_ = made[UNKNOWN]
    (folder / f"corpus/{name}.lab").write_text(" ".join([*words[:-1], "=new"]))

    def run(*words):
        done = mfa(folder, *words)
        assert done.returncode == 0, done.stderr[-3000:]

    run("train", *INPUTS, "--output_directory", "out", "--reference_directory", "corrected")
    shutil.copytree(folder / "out", folder / "later")
    (folder / f"later/{made[EDITED][0]}.TextGrid").write_text("mine")
    shutil.copy(folder / f"corpus/{name}.wav", folder / "corpus/no_transcript.wav")
    run("align", *INPUTS, "later")
    return SimpleNamespace(folder=folder, made=made)


def tier(study, output, number, name="phones"):
    path = study.folder / output / f"{study.made[number][0]}.TextGrid"
    return textgrid.openTextgrid(path, False).getTier(name).entries


def table(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines(), delimiter="\t"))


def test_a_small_corpus_trains_only_monophones(study):
    assert km.read_tree(study.folder / "model.zip").context_width == 1


def test_corrected_textgrids_come_out_as_they_are_and_stay_the_users(study):
    for path in (study.folder / "corrected").rglob("*.TextGrid"):
        name = path.relative_to(study.folder / "corrected")
        for output in ("out", "later_backup_1"):
            assert (study.folder / output / name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("output", ["out", "later"])
def test_the_others_follow_the_habit_and_the_model_keeps_it(study, output):
    lateness = [
        found.start - own[0]
        for number in range(15, 30)
        for found, own in zip(tier(study, output, number), study.made[number][2], strict=True)
    ]
    assert np.mean(np.abs(np.array(lateness) - HABIT)) < 0.005


def test_aligning_saves_a_file_that_the_user_changed(study):
    name = f"{study.made[EDITED][0]}.TextGrid"
    assert (study.folder / "later_backup_1" / name).read_text() == "mine"
    assert tier(study, "later", EDITED) == tier(study, "out", EDITED)


def test_the_table_has_a_row_for_each_phone(study):
    rows = table(study.folder / "out/phones.tsv")
    for number in (0, 20):
        own = [row for row in rows if row["recording"] == str(study.made[number][0])]
        found = [(float(row["start"]), float(row["end"]), row["phone"]) for row in own]
        for row, wanted in zip(found, tier(study, "out", number), strict=True):
            assert row == pytest.approx(tuple(wanted), abs=1e-4)
        assert [row["next"] for row in own] == [*(row["phone"] for row in own[1:]), ""]
        assert {row["corrected"] for row in own} == {"no" if number else "yes"}
    assert own[0]["word"] == study.made[20][1][0]
    assert 5 < np.median([float(row["start_uncertainty_ms"]) for row in own]) < 50


def test_an_unknown_word_keeps_its_label(study):
    assert tier(study, "out", UNKNOWN, "words")[-1].label.endswith("new")
    assert tier(study, "out", UNKNOWN)[-1].label == "spn"


def test_untranscribed_speech_is_left_blank_and_named_with_its_time(study):
    name, words, phones, _ = study.made[HESITANT]
    said = sum(len(LEXICON[word]) for word in words[:-2])
    assert tier(study, "out", HESITANT)[-1].end == pytest.approx(phones[said][0], abs=0.25)
    rows = table(study.folder / "out/recordings_to_check.tsv")
    (row,) = (one for one in rows if one["recording"] == f"{name}.TextGrid")
    assert row["check"] == "yes"
    assert phones[said][0] - 0.25 < float(row["listen_at"]) < phones[-1][1]
    assert row["listen_at"] in row["reason"]


def test_stored_offsets_are_read_and_later_ones_refused(study):
    stored = json.loads((FIXTURES / "offsets-v1.json").read_text("utf-8"))[OFFSETS_KEY]
    assert parse_offsets(stored, "m")["class * stop"] == 0.004
    with zipfile.ZipFile(study.folder / "model.zip") as archive:
        assert json.loads(archive.read("model/meta.json"))[OFFSETS_KEY].keys() == stored.keys()
    with pytest.raises(km.KaldiMdlError, match="version 2; upgrade"):
        parse_offsets(stored | {"version": 2}, "m")


def test_only_changed_files_of_an_output_folder_are_corrections(study):
    assert len(Corrections(study.folder / "out").tiers) == len(CORRECTED)
    with pytest.raises(km.KaldiMdlError, match="is no folder"):
        Corrections(study.folder / "absent")


def test_a_recording_without_a_transcript_is_listed(study):
    first = table(study.folder / "later/recordings_to_check.tsv")[0]
    assert "no_transcript" in first["recording"]
    assert first["check"] == "yes"


@pytest.mark.parametrize("command", [["dictionary", *INPUTS[:2]], ["train", *INPUTS]])
def test_a_tier_of_translations_is_refused(mfa, tmp_path, command):
    name, words, _, seconds = write_tone_corpus(tmp_path, 4, LEXICON)[0]
    (tmp_path / f"corpus/{name}.lab").unlink()
    grid, before = textgrid.Textgrid(), (tmp_path / "my words").read_bytes()
    for title, text in (("Phrase", " ".join(words)), ("English", "a house")):
        grid.addTier(textgrid.IntervalTier(title, [(0.1, seconds - 0.1, text)], 0, seconds))
    grid.save(str(tmp_path / f"corpus/{name}.TextGrid"), "long_textgrid", True)
    done = mfa(tmp_path, *command)
    assert done.returncode
    assert "Traceback" not in done.stderr
    assert f"{name}.TextGrid: two tiers" in done.stderr
    assert (tmp_path / "my words").read_bytes() == before


def test_speakers_may_overlap_or_each_have_the_whole_recording():
    refuse_parallel_tiers("chorus", [(1, 2), (1, 2), (3, 4), (3.5, 5)])
    refuse_parallel_tiers("two channels", [(0, 9), (0, 9)])
    with pytest.raises(KaldiMdlError, match="partly translated"):
        refuse_parallel_tiers("partly translated", [(0, 2), (0, 2), (3, 4), (3, 4), (5, 6)])


_SAME_ENERGIES = """
import numpy as np, sys
from librosa.feature import rms
from kaldi_mdl.aligner.energy import rms_in_blocks
for samples in (1000, 960_000, 2_000_123):
    given = dict(y=np.random.default_rng(0).normal(size=samples), frame_length=400, hop_length=160)
    np.testing.assert_allclose(rms_in_blocks(rms, **given), rms(**given), 1e-5)
sys.exit()
"""


def test_energies_in_blocks_are_librosas(mfa, tmp_path):
    done = mfa(tmp_path, before=_SAME_ENERGIES)
    assert done.returncode == 0, done.stderr
