"""Two real trainings on one untidy corpus, with the user's edits between them."""

import shutil
from types import SimpleNamespace

import pytest
from praatio import textgrid
from synthetic_speech import write_tone_corpus

import kaldi_mdl as km

LONG = "i\u02d0"
LEXICON = {
    "ha'": ["a", "\u0283"], "ka": ["n_", "a"], "ka:": ["n_", LONG], "tha": ["\u0283", "a"],
    "t\u02b0a": ["\u0283", LONG], "?a'": ["a", "n_"], "l'": ["n_"],
}  # fmt: skip
EMPTY, PAUSE, DECORATED, COMPOUND, SOMETIMES_SILENT = (0, 5, 6, 11), 1, 2, 3, 4
CONFIG = """topology_path: topology.yaml
training:
  - monophone: {num_iterations: 12, max_gaussians: 100, subset: 15}
"""
TRAIN = [
    "train", "corpus", "my words", "model.zip", "--config_path", "config.yaml", "--num_jobs", "1",
    "--output_directory", "out", "--include_original_text", "--bean", "20",
    "--beam", "20",
]  # fmt: skip


@pytest.fixture(scope="module")
def study(mfa, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    made = write_tone_corpus(folder, 20, LEXICON)
    names, words = [one[0] for one in made], [one[1] for one in made]
    texts = [" ".join(one) for one in words]
    for number in EMPTY:
        texts[number] = ""
    texts[PAUSE] = " ".join([*words[PAUSE][:2], "pause", *words[PAUSE][2:], "{sl}"])
    texts[DECORATED] = " ".join(f'"{one.upper()}",' for one in words[DECORATED]).replace(
        "'", "\u2019"
    )
    texts[COMPOUND] = "-".join(words[COMPOUND])
    texts[SOMETIMES_SILENT] += " um"
    words[SOMETIMES_SILENT].append("um")
    for name, text in zip(names, texts, strict=True):
        (folder / f"corpus/{name}.lab").write_text(text, "utf-8-sig")
    entries = (folder / "my words").read_text("utf-8")
    (folder / "my words").write_text(f"{entries}pause sil\n{{sl}} sil\num sil\num a\n", "utf-8-sig")
    (folder / "config.yaml").write_text(CONFIG)

    def train(states):
        (folder / "topology.yaml").write_text(f"a: {{min_states: 2, max_states: {states}}}")
        done = mfa(folder, *TRAIN)
        assert done.returncode == 0, done.stderr[-3000:]
        return done

    first = train(3)
    shutil.copytree(folder / "out", folder / "first")
    changed = [f"{names[7]}.TextGrid", "recordings_to_check.tsv"]
    for name in changed:
        with (folder / "out" / name).open("a") as file:
            file.write("\n")
    shutil.copytree(folder / "out", folder / "edited")
    second = train(4)
    return SimpleNamespace(
        folder=folder, names=names, words=words, texts=texts, changed=changed, first=first,
        second=second,
    )  # fmt: skip


def labels(study, number, tier):
    grid = textgrid.openTextgrid(study.folder / f"first/{study.names[number]}.TextGrid", False)
    return [one.label for one in grid.getTier(tier).entries]


def test_each_recording_has_its_own_transcript(study):
    for number, text in enumerate(study.texts):
        if text:
            assert labels(study, number, "utterances") == [text]
    assert len(list(study.folder.glob("first/*/*.TextGrid"))) == len(study.texts) - len(EMPTY)


def test_words_keep_their_spelling_and_their_phones(study):
    assert {word for words in study.words[12:] for word in words} == set(LEXICON)
    for number in (DECORATED, COMPOUND, *range(12, 20)):
        words = study.words[number]
        assert labels(study, number, "words") == words
        assert labels(study, number, "phones") == [one for word in words for one in LEXICON[word]]


@pytest.mark.parametrize("number", [PAUSE, SOMETIMES_SILENT])
def test_a_recording_with_a_silent_word_aligns(study, number):
    assert labels(study, number, "words") == study.words[number]


def test_what_is_not_used_is_named(study):
    warnings = " ".join(line for line in study.first.stderr.split("\n") if "WARNING (mfa)" in line)
    assert all(one in warnings for one in ("--bean", "um sil", "ka:", "t\u02b0a"))
    assert "--beam" not in warnings


def test_the_files_that_the_user_changed_are_saved_and_no_others(study):
    backup = study.folder / "out_backup_1"
    saved = {str(one.relative_to(backup)): one.read_bytes() for one in backup.rglob("*.*")}
    assert saved == {name: (study.folder / "edited" / name).read_bytes() for name in study.changed}
    assert str(backup) in study.second.stderr
    assert all((study.folder / "out" / name).exists() for name in study.changed)


def test_a_file_that_the_configuration_names_is_an_input(study):
    entries = km.read_topology(study.folder / "model.zip").entries
    assert sorted(len(entry.states) - 1 for entry in entries) == [3, 4, 5]
