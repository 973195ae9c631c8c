"""Results are replaced, and the user's changes are never lost."""

import shutil

import pytest
from support import REPO

import kaldi_mdl as km
from kaldi_mdl.aligner.output_folder import OutputFolder


def write(folder, text, names=("ann/1.TextGrid", "2.json")):
    with OutputFolder(folder) as output:
        for name in names:
            (folder / name).parent.mkdir(exist_ok=True)
            with output.replacing(folder / name):
                (folder / name).write_text(text)


def backups(folder):
    files = (one for one in folder.glob("out_backup_*/**/*") if one.is_file())
    return {one.relative_to(folder).as_posix(): one.read_text() for one in files}


def test_each_round_of_changes_gets_its_own_backup(tmp_path):
    write(tmp_path / "out", "first")
    write(tmp_path / "out", "another corpus", ["3.csv"])
    for correction in ("one", "two"):
        (tmp_path / "out/ann/1.TextGrid").write_text(correction)
        write(tmp_path / "out", "new")
    assert (tmp_path / "out/ann/1.TextGrid").read_text() == "new"
    assert backups(tmp_path) == {
        "out_backup_1/ann/1.TextGrid": "one",
        "out_backup_2/ann/1.TextGrid": "two",
    }


@pytest.mark.parametrize("record", [None, "", "[]", '{"version": 2, "sha256": {}}'])
def test_without_a_usable_record_every_file_is_saved(tmp_path, record):
    write(tmp_path / "out", "old")
    path = tmp_path / "out/.kaldi_mdl_checksums"
    path.unlink() if record is None else path.write_text(record)
    write(tmp_path / "out", "new")
    assert list(backups(tmp_path).values()) == ["old", "old"]


def test_a_record_of_version_1_is_read(tmp_path):
    (tmp_path / "out").mkdir()
    shutil.copy(REPO / "tests/fixtures/checksums-v1.json", tmp_path / "out/.kaldi_mdl_checksums")
    (tmp_path / "out/2.json").write_text("old")
    write(tmp_path / "out", "new")
    assert not backups(tmp_path)


def test_a_linked_file_is_not_written_through(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "mine").write_text("corrected")
    (tmp_path / "out/2.json").symlink_to(tmp_path / "mine")
    write(tmp_path / "out", "new")
    assert (tmp_path / "mine").read_text() == "corrected"


def test_a_file_that_cannot_be_saved_stays(tmp_path):
    (mine := tmp_path / "1.csv").write_text("corrected")
    output = OutputFolder(tmp_path, backup_beside=mine / "below a file")
    with pytest.raises(km.KaldiMdlError, match="cannot be saved"), output, output.replacing(mine):
        mine.write_text("new")
    assert mine.read_text() == "corrected"
