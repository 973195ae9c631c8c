"""Zip and tar archives of models, which are unpacked into a temporary folder."""

import lzma
import os
import shutil
import stat
import tarfile
import tempfile
import weakref
import zipfile
import zlib
from pathlib import Path

from kaldi_mdl import limits
from kaldi_mdl.errors import KaldiMdlError, quoted

_DAMAGE = (
    zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError,
    RuntimeError, ValueError, OverflowError, KeyError,
)  # fmt: skip
_UNPACK = "unpack it and give the folder"
_NEVER_READ = (".fst", ".gz", ".ark", ".carpa", ".raw", ".cegs")  # and often large
_NOWHERE = ".no such file"


class Unpacked:
    """The folder lasts as long as this object."""

    def __init__(self, archive: str, is_zip: bool) -> None:
        self._archive, self._files, self._bytes = archive, 0, 0
        self.folder = Path(tempfile.mkdtemp(prefix="kaldi-mdl-"))
        weakref.finalize(self, shutil.rmtree, self.folder, ignore_errors=True)
        try:
            self._unzip() if is_zip else self._untar()
        except KaldiMdlError:
            raise
        except _DAMAGE as error:
            cause = quoted(str(error).partition("\n")[0], 80)
            raise KaldiMdlError(
                f"{self._archive}: the archive is damaged or encrypted ({cause}); download it "
                "again, and check that TMPDIR has free space"
            ) from None

    def _unzip(self) -> None:
        with zipfile.ZipFile(self._archive) as archive:
            members = [m for m in archive.infolist() if self._wanted(m.filename, m.file_size)]
            for member in members:
                if stat.S_ISLNK(member.external_attr >> 16):  # as zip -y stores one
                    raise KaldiMdlError(f"{self._archive}: holds links; {_UNPACK}")
                member.filename = member.filename.replace("\\", "/")  # as old Windows tools write
                archive.extract(member, self.folder)

    def _untar(self) -> None:
        with tarfile.open(self._archive) as archive:
            archive.extractall(self.folder, filter=self._safe)

    def _safe(self, member: tarfile.TarInfo, folder: str) -> tarfile.TarInfo | None:
        """Filter a member. A link that leads out is left dangling, so that no file stands in."""
        if not self._wanted(member.name, member.size) or member.isdev():
            return None
        if member.issym():
            target = os.path.normpath(os.path.join(os.path.dirname(member.name), member.linkname))
            if target.startswith(("/", "..")):
                member = member.replace(linkname=_NOWHERE)
        return tarfile.data_filter(member, folder)

    def _wanted(self, name: str, size: int) -> bool:
        """Check a file's listed size, at which both libraries stop, and say whether to unpack."""
        self._files, self._bytes = self._files + 1, self._bytes + size
        if self._files > limits.MAX_PACKED_FILES:
            raise KaldiMdlError(
                f"{self._archive}: has over {limits.MAX_PACKED_FILES:,} files; {_UNPACK}"
            )
        if self._bytes > limits.MAX_PACKED_BYTES:
            raise KaldiMdlError(
                f"{self._archive}: is above the limit of {limits.MAX_PACKED_BYTES >> 30} GiB for "
                f"the contents of an archive; {_UNPACK}"
            )
        if size > limits.MAX_PACKED_FILE and not name.endswith(_NEVER_READ):
            raise KaldiMdlError(
                f"{self._archive}: {quoted(name)} is above the limit of "
                f"{limits.MAX_PACKED_FILE >> 20} MiB for a file in an archive; {_UNPACK}"
            )
        return not name.endswith(_NEVER_READ)
