"""What a later run of the aligner takes over from an earlier one."""

from pathlib import Path

import pytest

from kaldi_mdl.aligner.progress import Progress, fingerprint, named_paths
from kaldi_mdl.model.records import StageSizes

SIZES = StageSizes("sat", 6, 12, 20, 900.0)


def test_any_change_to_an_input_changes_the_fingerprint(tmp_path):
    (tmp_path / "corpus").mkdir()
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "corpus/ann").symlink_to(tmp_path / "elsewhere")
    said, words = tmp_path / "elsewhere/1.lab", tmp_path / "words"
    inputs, seen = {"corpus": tmp_path / "corpus", "words": words, "beam": "10"}, []
    for change in (
        lambda: said.write_text("cat"), lambda: said.write_text("cot"),
        lambda: said.rename(said.with_name("2.lab")), lambda: words.write_text("a"),
        lambda: words.write_text("b"), lambda: inputs.update(beam="11"),
    ):  # fmt: skip
        change()
        seen.append(fingerprint(inputs))
    assert len(set(seen)) == len(seen)
    words.write_text("b")
    assert fingerprint(inputs) == seen[-1]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.yaml", "training:\n - sat: {rules: [a]}\naudio_directory: b\nout: c\nbeam: 10"),
        ("c.json", '{\t"x": [{"y": "a"}], "audio_directory": "b", "out": "c", "beam": 10}'),
    ],
)
def test_the_files_that_a_configuration_names_are_found(tmp_path, monkeypatch, name, text):
    monkeypatch.chdir(tmp_path)
    for file in ("a", "c", name):
        Path(file).write_text(text)
    assert list(named_paths(Path(name), {"out"})) == [Path("a"), Path("b")]


@pytest.mark.parametrize(
    ("inputs", "clean", "is_used"), [("a", False, True), ("b", False, False), ("a", True, False)]
)
def test_a_stage_is_used_again_only_for_the_same_inputs(tmp_path, inputs, clean, is_used):
    (tmp_path / "final.mdl").write_text("model")
    Progress(tmp_path / "home", "a", False).keep(SIZES, tmp_path)
    later = Progress(tmp_path / "home", inputs, clean)
    assert later.restore("sat", tmp_path / "sat") == (SIZES if is_used else None)
    assert list((tmp_path / "sat").glob("*")) == [Path(tmp_path, "sat/final.mdl")] * is_used
    assert later.restore("sat_2", tmp_path / "sat_2") is None
