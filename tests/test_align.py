"""egs/align: its readers and its scoring, and with Kaldi's scripts the whole recipe."""

import csv
import importlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from made_up_speech import write_tone_corpus
from praatio import textgrid
from support import REPO, run

RECIPE = REPO / "egs/align"
sys.path += [str(RECIPE / "local"), str(REPO / "egs/common")]
alignments, boundaries, corpus, dictionary, prepare_data, references, text_grids = map(
    importlib.import_module,
    "alignments boundaries corpus dictionary prepare_data references text_grids".split(),  # noqa: SIM905
)
judge_aligner = importlib.import_module("judge_aligner")
Interval = text_grids.Interval
PHONES = [Interval(0.1, 0.2, "\u0283"), Interval(0.2, 0.35, '"a'), Interval(0.5, 0.6, "t")]


def save_grid(path, tiers, seconds=1.0, form="long_textgrid"):
    grid = textgrid.Textgrid(0, seconds)
    grid.addTier(textgrid.PointTier("tones", [(0.1, "H")], 0, seconds))
    for name, intervals in tiers.items():
        grid.addTier(textgrid.IntervalTier(name, intervals, 0, seconds))
    grid.save(str(path), form, includeBlankSpaces=True)


def save_sound(path, seconds=1.0, rate=16000, channels=1, subtype="PCM_16"):
    path.parent.mkdir(parents=True, exist_ok=True)
    tone = 0.5 * np.sin(2 * np.pi * 440 * np.arange(round(seconds * rate)) / rate)
    soundfile.write(path, np.tile(tone[:, None], channels), rate, subtype, format="WAV")


def read(folder, words="", reference="", half="both"):
    return corpus.read_corpus(str(folder), str(words), str(reference), half, "1")


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_text_grids_are_read_as_praat_saves_them(tmp_path, form, encoding, newline):
    save_grid(path := tmp_path / "a.TextGrid", {"phones": PHONES, "empty": []}, form=form)
    path.write_bytes(path.read_text("utf-8").replace("\n", newline).encode(encoding))
    assert text_grids.read_tiers(path) == {"phones": PHONES, "empty": []}


@pytest.mark.parametrize("form", ["long_textgrid", "short_textgrid"])
def test_a_text_grid_that_lacks_its_last_lines_is_refused(tmp_path, form):
    save_grid(path := tmp_path / "a.TextGrid", {"words": PHONES, "phones": PHONES}, form=form)
    lines = path.read_text("utf-8").rstrip().split("\n")
    for kept in range(len(lines)):
        path.write_text("\n".join(lines[:kept]), "utf-8")
        with pytest.raises(SystemExit, match=r"a\.TextGrid: .*; "):
            text_grids.read_tiers(path)


def test_dictionaries_and_transcripts_meet(tmp_path):
    lines = [";;; notes", "READ  R IY1 D", "read(2)  R EH1 D", "'em\t0.5\t0.1\t1.0\t1.0\tAH0 M"]
    lines += ["cafe\u0301\t1\tk 2 #", "don't d o n t", "<noise> spn"]
    (tmp_path / "words").write_text("\r\n".join(lines), "utf-16")
    lexicon = dictionary.read_dictionary(tmp_path / "words")
    assert lexicon["read"] == {("R", "IY1", "D"), ("R", "EH1", "D")}
    assert lexicon["'em"] == {("AH0", "M")}
    assert lexicon["caf\u00e9"] == {("k", "2", "%23")}
    said = "\u201cRead 'em, -- Don\u2019t read-read <noise> new!"
    wanted = ["read", "'em", "don't", "read", "read", "<noise>", "new"]
    assert dictionary.words_of(said, lexicon) == wanted


def test_kindred_phones_share_a_root_and_a_question_parts_them(tmp_path):
    phones = (
        "a",
        "a\u02d0",
        "\u00e3",
        "AH0",
        "AH1",
        "t",
        "t\u02b0",
        "t\u0361s",
        "ts",
        "%31",
        "%32",
    )
    dictionary.write_dict_folder(tmp_path, {"word": {phones}})
    roots, questions = (
        [set(line.split()) for line in (tmp_path / name).read_text("utf-8").splitlines()]
        for name in ("nonsilence_phones.txt", "extra_questions.txt")
    )
    assert {"a", "a\u02d0", "\u00e3"} in roots
    assert {"AH0", "AH1"} in roots
    assert max(len(root & question) for root in roots for question in questions) == 1


def test_timits_closures_join_their_stops_unless_the_dictionary_has_them(tmp_path):
    labels = "h# tcl t ux q dcl pau ax-h h#".split()  # noqa: SIM905
    lines = (f"{n * 100} {n * 100 + 100} {label}\n" for n, label in enumerate(labels))
    (path := tmp_path / "sa1.PHN").write_text("".join(lines))
    assert references.read_phones(path, "", 100, True) == [
        (1, 2, "cl"), (2, 3, "t"), (3, 5, "uw"), (5, 6, "vcl"), (7, 8, "ax")
    ]  # fmt: skip
    assert references.read_phones(path, "", 100, False) == [
        (1, 3, "t"), (3, 5, "uw"), (5, 6, "d"), (7, 8, "ax")
    ]  # fmt: skip


@pytest.fixture
def small(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "a corpus"
    save_sound(folder / "Zo\u00eb $(x)/one; two.WAV", rate=44100, channels=2, subtype="PCM_24")
    (folder / "Zo\u00eb $(x)/one; two.lab").write_text("Yes, maybe.")
    save_sound(folder / "talk/talk.wav", seconds=3)
    turns = {"Ann": [(0.5, 1.5, "no no")], "Bo": [(1, 2, "yes")], "notes": [(0, 1, "loud")]}
    save_grid(folder / "talk/talk.TextGrid", turns, seconds=3)
    save_sound(folder / "talk/untold.wav")
    (folder / "talk/._talk.wav").write_text("what a Mac leaves")
    Path("words").write_text("yes j e s\nno n o\n")
    return folder


def test_a_corpus_becomes_a_data_folder_with_plain_names(small, capsys):
    prepare_data.main([str(small), "words", "", "both", "1"])
    text = [line.split() for line in Path("data/train/text").read_text().splitlines()]
    assert [words[1:] for words in text] == [["no", "no"], ["yes"], ["yes", "<UNK>"]]
    for key, *_ in text:
        assert key.replace("-", "_").isidentifier()
        sound, rate = soundfile.read(f"data/local/wav/{key}.wav")
        assert (sound.shape, rate) == ((16000,), 16000)
        assert np.abs(np.fft.rfft(sound)).argmax() == 440
    assert Path("unknown_words.txt").read_text() == "maybe\t1\n"
    assert "for want of a transcript: 1" in capsys.readouterr().out
    assert [one.speaker for one in read(small, "words", half="2").utterances] == ["Bo"]


@pytest.mark.parametrize(
    ("path", "content", "cause"),
    [
        ("words", b"yes j e s\nno\n", "words, line 2: has no phones"),
        ("words", b"no n o\ncaf\xe9 k a f e\n", "words, line 2: is neither UTF-8 nor"),
        ("a corpus/talk/talk.wav", b"RIFF", "talk.wav: cannot be read as sound"),
        ("a corpus/talk/talk.TextGrid", b"ooBinaryFile\x08TextGrid", "is no TextGrid in text"),
        ("a corpus/talk/talk.phn", b"", "has no phones for any sound"),
    ],
)
def test_bad_input_is_named(small, path, content, cause):
    Path(path).write_bytes(content)
    Path("reference").mkdir()
    with pytest.raises(SystemExit, match=f"{cause}.*; "):
        read(small, "words", "reference" if path.endswith(".phn") else "")


def utterance_of(reference, words=(), start=0.0):
    recording = corpus.Recording(Path("a.wav"), Path("a"), 9.0, 16000)
    return corpus.Utterance(recording, "Ann", start, start + 1, list(words), reference)


def test_frames_become_phones_and_words():
    lengths = [("SIL", 10), ("n_B", 5), ("%23_E", 20), ("SPN_S", 30), ("SIL", 5), ("a_S", 31)]
    found = alignments.in_seconds(lengths, utterance_of(None, ["no", "hm", "a"], start=2.0))
    assert found.words == [(2.1, 2.35, "no"), (2.35, 2.65, "hm"), (2.7, 3.0, "a")]
    assert found.phones[1:3] == [(2.15, 2.35, "#"), (2.35, 2.65, "spn")]


def test_each_boundary_counts_once_and_other_phones_are_paired():
    found = [Interval(0.11, 0.18, "\u0283"), Interval(0.18, 0.4, "A1"), Interval(0.4, 0.6, "T")]
    assert boundaries.boundary_errors(utterance_of(PHONES), found).tolist() == [
        10,
        -20,
        50,
        -100,
        0,
    ]
    extra = [Interval(0.0, 0.11, "x"), *found]
    assert boundaries.boundary_errors(utterance_of(PHONES), extra).tolist() == [
        10,
        -20,
        50,
        -100,
        0,
    ]
    whole = [Interval(0, 0.5, "a"), Interval(0.5, 1, "b")]
    assert boundaries.boundary_errors(utterance_of(whole), whole).tolist() == [0]


def test_differences_are_paired_over_what_both_aligned():
    errors = list(np.random.default_rng(0).uniform(0, 60, (40, 9)))
    own = boundaries.Scores([-one - 2 for one in errors[:-1]] + [np.empty(0)])
    other = boundaries.Scores([*errors[:-1], np.full(9, 900.0)])
    np.testing.assert_allclose(own.difference(other)[0], [2, 2, 2])
    assert boundaries.Scores([np.array([10, -20, 50, -80.0])]).measures.tolist() == [40, 25, 50, 75]


def test_the_aligners_runs_are_judged_with_their_spread(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in "abc":
        save_sound(tmp_path / f"reference/Ann/{name}.wav")
        save_grid(f"reference/Ann/{name}.TextGrid", {"phones": PHONES})
    judge_aligner.main(["prepare", "reference", "both", "0", "words", "made"])
    assert Path("made/words.dict").read_text("utf-8") == 'w0\t\u0283 "a\nw1\tt\n'
    sounds = sorted(path.relative_to("made/corpus") for path in Path("made").rglob("*.wav"))
    for late in (10, 20, 30, 40):
        Path(f"{late}", sounds[0].parent).mkdir(parents=True)
        phones = [(start + late / 1000, end + late / 1000, label) for start, end, label in PHONES]
        for sound in sounds[late == 20 :]:
            save_grid(Path(f"{late}", sound.with_suffix(".TextGrid")), {"phones": phones})

    score = ["score", "reference", "both", "0"]
    judge_aligner.main([*score, "40", "10,20,30"])
    row = capsys.readouterr().out.splitlines()[-1]
    assert row.split()[1:4] == ["0,1,0", "10.00,20.00,30.00", "20.00"]
    arm = 4.303 * 10 / 3**0.5  # Student's t for three runs; the utterances are all alike
    assert row.endswith(f"-20.00 [{-20 - arm:+.2f}, {-20 + arm:+.2f}] tie")
    with pytest.raises(SystemExit, match="made: has no TextGrid of this corpus; "):
        judge_aligner.main([*score, "40", "10,made"])


@pytest.mark.parametrize(
    ("words", "cause"),
    [("--half 3", "takes 1, 2 or both"), ("--scoring lattice", "unknown option --scoring")],
)
def test_options_are_checked(words, cause):
    done = subprocess.run([RECIPE / "run.sh", *words.split()], capture_output=True, text=True)
    assert done.returncode == 1
    assert cause in done.stderr


def test_the_recipe_finds_the_boundaries_of_made_up_speech(kaldi_scripts, tmp_path):
    for name, words, phones, seconds in write_tone_corpus(tmp_path):  # noqa: B007
        (tmp_path / "reference" / name.parent).mkdir(parents=True, exist_ok=True)
        save_grid(tmp_path / f"reference/{name}.TextGrid", {"phones": phones}, seconds)
    save_sound(tmp_path / "corpus/speaker 0/short.wav", seconds=0.1)
    (tmp_path / "corpus/speaker 0/short.lab").write_text("na " * 9)

    command = f"{RECIPE}/run.sh --corpus corpus --dictionary 'my words' --last-model tri1 --nj 2"
    run(f"{command} --schedule quick", cwd=tmp_path)
    grids = tmp_path / "work/textgrids/sized_tri1"
    assert (grids / "failed.txt").read_text() == "speaker 0/short\t0\t0.1\n"
    tiers = text_grids.read_tiers(grids / f"{name}.TextGrid")
    assert [one.label for one in tiers["words"]] == words
    assert [one.label for one in tiers["phones"]] == [label for _, _, label in phones]

    run(f"{command} --reference reference --systems stock,sized", cwd=tmp_path)
    with (tmp_path / "work/results.tsv").open() as table:
        last = list(csv.DictReader(table, delimiter="\t"))[-1]
    assert (last["system"], last["failed"], last["boundaries"]) == ("sized", "1", "440")
    assert float(last["mean_ms"]) < 25
    assert "[" in last["within_20_vs_stock"]
    assert (tmp_path / "work/results.png").stat().st_size > 10_000
