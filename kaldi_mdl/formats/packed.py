"""Zip and tar archives, read in place: nothing is unpacked, and no link leads out of one."""

from __future__ import annotations

import contextlib
import functools
import itertools
import lzma
import posixpath
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from kaldi_mdl.errors import KaldiMdlError, quoted, some
from kaldi_mdl.formats.streams import PackedFile
from kaldi_mdl.parameters import limits

_DAMAGE = (
    zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError,
    NotImplementedError, RuntimeError, UnicodeError, OverflowError,
)  # fmt: skip
_LARGEST_TAR = 4 << 30  # it is unpacked in passing, just to be listed
_UNPACK = "unpack it and give the folder"
_MOST_LINKS = 40  # in one path, as Linux allows
_LONGEST_LINK = 4096  # bytes; Linux's longest path


class _Member(NamedTuple):
    name: str  # as the archive spells it
    size: int
    link: str | None = None  # the path that it stands for, from the top of the archive


def model_files(path: str, is_zip: bool) -> tuple[str, dict[str, PackedFile | None]]:
    """The archive's folder that holds `tree`, and all its files by their paths.

    A link gives the file that it leads to, or None if that is not in the archive.
    """
    with _damage_named(path):
        listing = _zip_members(path) if is_zip else _tar_members(path)
        listed = list(itertools.islice(listing, limits.MAX_PACKED_FILES + 1))
    if len(listed) > limits.MAX_PACKED_FILES:
        raise KaldiMdlError(f"{path}: has over {limits.MAX_PACKED_FILES:,} files; {_UNPACK}")
    members = {_tidy(member.name): member for member in listed}
    folder = _folder_of_tree(path, members)
    # Beside the tree, graph/ or tree_stats/ may itself be a link.
    names = {*members, *(posixpath.join(folder, name) for name in _through_links(folder, members))}

    def packed(name: str) -> PackedFile | None:
        if (member := _resolve(name, members)) is None:
            return None
        return PackedFile(
            f"{path}:{name if name.isprintable() else quoted(name)}",
            functools.partial(_open_member, path, is_zip, member.name, member.size),
        )

    return folder, {name: packed(name) for name in names}


def _tidy(name: str) -> str:
    return posixpath.normpath(name.replace("\\", "/"))


def _folder_of_tree(path: str, members: dict[str, _Member]) -> str:
    trees = sorted(name for name in members if posixpath.basename(name) == "tree")
    if not (trees := [name for name in trees if _resolve(name, members)]):
        raise KaldiMdlError(
            f"{path}: has no file named tree; give an acoustic model's archive, packed with "
            "tar -h if the tree is a link"
        )
    depth = min(name.count("/") for name in trees)
    trees = [name for name in trees if name.count("/") == depth]
    if len(trees) > 1:
        raise KaldiMdlError(f"{path}: has several trees, {some(map(quoted, trees), 3)}; {_UNPACK}")
    return posixpath.dirname(trees[0])


def _through_links(folder: str, members: dict[str, _Member]) -> Iterator[str]:
    """The names, from `folder`, of the files in those of its subfolders that are links."""
    for subfolder in ("graph", "log", "tree_stats"):
        if (member := members.get(posixpath.join(folder, subfolder))) and member.link:
            inside = (name for name in members if posixpath.dirname(name) == member.link)
            yield from (f"{subfolder}/{posixpath.basename(name)}" for name in inside)


def _resolve(name: str, members: dict[str, _Member]) -> _Member | None:
    for _ in range(_MOST_LINKS):
        head, rest = name, ""
        while head not in members and "/" in head.strip("/"):
            head, _, last = head.rpartition("/")
            rest = f"/{last}{rest}"
        if (member := members.get(head)) is None or member.link is None:
            return None if rest else member
        name = member.link + rest
    return None


def _symbolic_link(name: str, target: str) -> _Member:
    return _Member(name, 0, _tidy(posixpath.join(posixpath.dirname(_tidy(name)), target)))


def _zip_members(path: str) -> Iterator[_Member]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if stat.S_ISLNK(member.external_attr >> 16):  # as zip -y stores one
                with archive.open(member) as stream:
                    target = stream.read(_LONGEST_LINK).decode(errors="replace")
                yield _symbolic_link(member.filename, target)
            elif member.filename[-1:] != "/":
                yield _Member(member.filename, member.file_size)


def _tar_members(path: str) -> Iterator[_Member]:
    with tarfile.open(path) as archive:
        for number, member in enumerate(archive):
            if (
                member.offset_data + member.size > _LARGEST_TAR
                or number > 2 * limits.MAX_PACKED_FILES
            ):
                raise KaldiMdlError(f"{path}: is too large to read in place; {_UNPACK}")
            if member.issym():
                yield _symbolic_link(member.name, member.linkname)
            elif member.islnk():
                yield _Member(member.name, 0, _tidy(member.linkname))
            elif member.isfile():
                yield _Member(member.name, member.size)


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
