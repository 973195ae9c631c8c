"""Zip and tar archives, read in place: nothing is unpacked, and no link is followed."""

from __future__ import annotations

import contextlib
import functools
import itertools
import lzma
import posixpath
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from kaldi_mdl.errors import KaldiMdlError, quoted, some
from kaldi_mdl.formats.streams import PackedFile
from kaldi_mdl.model import limits

_DAMAGE = (
    zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError,
    NotImplementedError, RuntimeError, UnicodeError, OverflowError,
)  # fmt: skip
_LARGEST_TAR = 4 << 30  # it is unpacked in passing, just to be listed
_UNPACK = "unpack it and give the folder"


def model_files(path: str, is_zip: bool) -> dict[str, PackedFile]:
    """The files in and below the archive's folder that holds `tree`, by their names in it."""
    with _damage_named(path):
        listing = _zip_sizes(path) if is_zip else _tar_sizes(path)
        sizes = dict(itertools.islice(listing, limits.MAX_PACKED_FILES + 1))
    if len(sizes) > limits.MAX_PACKED_FILES:
        raise KaldiMdlError(f"{path}: has over {limits.MAX_PACKED_FILES:,} files; {_UNPACK}")
    members = {posixpath.normpath(name.replace("\\", "/")): name for name in sizes}
    trees = sorted(name for name in members if posixpath.basename(name) == "tree")
    if not trees:
        raise KaldiMdlError(f"{path}: has no file named tree; give an acoustic model's archive")
    trees = [name for name in trees if name.count("/") == min(t.count("/") for t in trees)]
    if len(trees) > 1:
        raise KaldiMdlError(f"{path}: has several trees, {some(map(quoted, trees), 3)}; {_UNPACK}")
    folder = trees[0].removesuffix("tree")
    return {
        name.removeprefix(folder): PackedFile(
            f"{path}:{name if name.isprintable() else quoted(name)}",
            functools.partial(_open_member, path, is_zip, member, sizes[member]),
        )
        for name, member in members.items()
        if name.startswith(folder)
    }


def _zip_sizes(path: str) -> Iterator[tuple[str, int]]:
    with zipfile.ZipFile(path) as archive:
        yield from ((m.filename, m.file_size) for m in archive.infolist() if m.filename[-1:] != "/")


def _tar_sizes(path: str) -> Iterator[tuple[str, int]]:
    with tarfile.open(path) as archive:
        for number, member in enumerate(archive):
            if (
                member.offset_data + member.size > _LARGEST_TAR
                or number > 2 * limits.MAX_PACKED_FILES
            ):
                raise KaldiMdlError(f"{path}: is too large to read in place; {_UNPACK}")
            if member.isfile():
                yield member.name, member.size


@contextlib.contextmanager
def _open_member(path: str, is_zip: bool, member: str, size: int) -> Iterator[IO[bytes]]:
    """Both libraries stop at the size that the listing gave."""
    if size > limits.MAX_PACKED_FILE:
        raise KaldiMdlError(
            f"{path}: {quoted(member)} is above the limit of {limits.MAX_PACKED_FILE >> 20} MiB "
            f"for a file in an archive; {_UNPACK}"
        )
    with _damage_named(path):
        if is_zip:
            with zipfile.ZipFile(path) as zipped, zipped.open(member) as stream:
                yield stream
                while stream.read(1 << 20):  # the checksum is tested at the end
                    pass
        else:
            with tarfile.open(path) as tarred:
                found = tarred.extractfile(
                    next(m for m in tarred if m.name == member and m.isfile())
                )
                assert found is not None
                yield found


@contextlib.contextmanager
def _damage_named(path: str) -> Iterator[None]:
    try:
        yield
    except KaldiMdlError:
        raise
    except (*_DAMAGE, ValueError) as error:
        cause = quoted(str(error).partition("\n")[0], 80)
        raise KaldiMdlError(
            f"{path}: the archive is damaged or encrypted ({cause}); download it again"
        ) from None
