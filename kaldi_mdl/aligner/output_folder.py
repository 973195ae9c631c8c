"""Replacing results in a folder without losing a file that the user has changed."""

from __future__ import annotations

import contextlib
import itertools
import json
import logging
import shutil
from collections.abc import Iterator
from pathlib import Path

from kaldi_mdl.aligner.progress import checksum
from kaldi_mdl.errors import KaldiMdlError, some
from kaldi_mdl.formats.streams import write_files

log = logging.getLogger(__name__)

_RECORD = ".kaldi_mdl_checksums"
_VERSION = 1


class OutputFolder:
    """Records a checksum of each file written, and backs up a file that does not match its own.

    Enter it, and write each file inside `replacing`. Backups go to NAME_backup_1, _2 and so on,
    where NAME is `backup_beside`, or else the folder. They lie outside the folder, so that no
    script finds two TextGrids for one recording.
    """

    def __init__(self, path: Path, backup_beside: Path | None = None) -> None:
        self.path = path
        stem = (backup_beside or path).resolve()
        names = (Path(f"{stem}_backup_{number}") for number in itertools.count(1))
        self.backup = next(name for name in names if not name.exists())
        self._checksums: dict[str, str] = {}
        self._moved: list[str] = []

    def __enter__(self) -> OutputFolder:
        self.path.mkdir(parents=True, exist_ok=True)
        self._checksums, self._moved = _read_record(self.path / _RECORD), []
        return self

    def __exit__(self, *_: object) -> None:
        if self._moved:
            log.warning(
                "%s: files that you may have changed were moved to %s, to make room for the new "
                "ones: %s", self.path, self.backup, some(self._moved, separator=", "),
            )  # fmt: skip
        record = {"version": _VERSION, "sha256": self._checksums}
        write_files((self.path / _RECORD, json.dumps(record, indent=1, sort_keys=True).encode()))

    @contextlib.contextmanager
    def replacing(self, file: Path) -> Iterator[None]:
        """Make `file` safe to overwrite, and record what the caller writes there."""
        self._make_room(file)
        yield
        if file.is_file():
            self._checksums[file.relative_to(self.path).as_posix()] = checksum(file)

    def copy_in(self, source: Path, file: Path) -> None:
        """Put a file of the user's in a result's place. It stays theirs, so it has no record."""
        if not (file.is_file() and checksum(file) == checksum(source)):
            self._make_room(file)
            shutil.copyfile(source, file)
        self._checksums.pop(file.relative_to(self.path).as_posix(), None)

    def _make_room(self, file: Path) -> None:
        name = file.relative_to(self.path).as_posix()
        if file.is_file() and checksum(file) != self._checksums.get(name):
            try:
                (self.backup / name).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy2(file, self.backup / name)
            except OSError as error:
                raise KaldiMdlError(
                    f"{file}: may hold your changes, and cannot be saved in {self.backup}: "
                    f"{error.strerror}; name a new output folder"
                ) from None
            self._moved.append(name)
            file.unlink()  # if it is a link, what it leads to must not be overwritten


def unchanged_files(folder: Path) -> set[Path]:
    """List the files in a folder that are still as we wrote them."""
    written = ((folder / name, own) for name, own in _read_record(folder / _RECORD).items())
    return {path for path, own in written if path.is_file() and checksum(path) == own}


def _read_record(path: Path) -> dict[str, str]:
    """Read the checksums. Without a usable record, every file counts as changed."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
        if (record := json.loads(path.read_bytes()))["version"] == _VERSION:
            return dict(record["sha256"])
    return {}
