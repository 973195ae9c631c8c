"""Kaldi's extended file names: files, `-`, `command |`, `| command` and `file:offset`."""

import contextlib
import os
import re
import stat
import sys
from collections.abc import Iterator
from typing import IO

from kaldi_mdl.errors import KaldiMdlError

# A str is read by Kaldi's rules. A Path is always a plain file, whatever its name holds.
FileName = str | os.PathLike[str]

PATH_SECOND = "; the path comes second"
_KILLED_BY_CLOSED_PIPE = (-13, 141)
_SECONDS_TO_EXIT = 2  # for a command whose pipe we have closed, before it is killed
_WRITE_BUFFER = 1 << 18  # bytes; a model is written a pdf at a time


class PackedFile(os.PathLike[str]):
    """A file that was unpacked from an archive. It keeps its folder alive."""

    def __init__(self, path: os.PathLike[str], shown: str, owner: object) -> None:
        self._path, self.shown, self._owner = os.fspath(path), shown, owner

    def __fspath__(self) -> str:
        return self._path


def _check_name(name: object) -> None:
    """Refuse what is no path. A number would be taken for a file descriptor, and closed."""
    if not isinstance(name, str | bytes | os.PathLike):
        raise KaldiMdlError(f"the path is a {type(name).__name__}; it must be a str or a Path")
    if "\0" in os.fsdecode(name):
        raise KaldiMdlError("the path holds a NUL character; give a file's name, not its content")


def display_name(name: FileName) -> str:
    if isinstance(name, PackedFile):
        return name.shown
    return "standard input" if name in ("-", "") else os.fsdecode(name)


def split_offset(name: FileName) -> tuple[FileName, int | None]:
    found = re.fullmatch(r"(.+):([0-9]{1,18})", name) if isinstance(name, str) else None
    return (found[1], int(found[2])) if found and not os.path.exists(name) else (name, None)


@contextlib.contextmanager
def open_input(name: FileName) -> Iterator[IO[bytes]]:
    _check_name(name)
    try:
        if name in ("-", ""):
            if sys.stdin is None:
                raise OSError("it is closed")
            yield sys.stdin.buffer
        elif isinstance(name, str) and name.rstrip().endswith("|"):
            with _pipe(name, name.rstrip()[:-1], reading=True) as stream:
                yield stream
        else:
            path, offset = split_offset(name)
            with open(path, "rb") as stream:
                if offset:
                    stream.seek(offset)
                yield stream
    except OSError as error:
        raise KaldiMdlError(
            f"{display_name(name)}: cannot be read: {error.strerror or error}; "
            "check the name and the order of the arguments"
        ) from None


@contextlib.contextmanager
def open_output(name: FileName) -> Iterator[IO[bytes]]:
    """Open for writing. A file takes its name only once complete, so a failure spares the old."""
    _check_name(name)
    shown = "standard output" if name in ("-", "") else os.fsdecode(name)
    try:
        if name in ("-", ""):
            if sys.stdout is None:
                raise OSError("it is closed")
            yield sys.stdout.buffer
            sys.stdout.buffer.flush()
        elif isinstance(name, str) and name.lstrip().startswith("|"):
            with _pipe(name, name.lstrip()[1:], reading=False) as stream:
                yield stream
        elif isinstance(name, str) and name.rstrip().endswith("|"):
            raise KaldiMdlError(f"{name}: is an input pipe; write an output pipe as '| command'")
        elif _is_device(name):
            with open(name, "wb") as stream:
                yield stream
        else:
            with _replacing(os.path.realpath(shown)) as stream:
                yield stream
    except OSError as error:
        raise KaldiMdlError(
            f"{shown}: cannot be written: {error.strerror or error}; "
            "check that the folder exists, is writable and has free space"
        ) from None


def write_files(*outputs: tuple[FileName, bytes]) -> None:
    """Write files that belong together: none is replaced unless all could be written."""
    check_distinct(*(name for name, _ in outputs))
    with contextlib.ExitStack() as stack:
        for name, data in outputs:
            stream = stack.enter_context(open_output(name))
            stream.write(data)
            stream.flush()


def check_distinct(*outputs: FileName) -> None:
    """Refuse two outputs under one name, of which only the last would be left."""
    for name in outputs:
        _check_name(name)
    files = [os.path.realpath(name) for name in outputs if not is_stream(name)]
    if twice := [name for name in files if files.count(name) > 1]:
        raise KaldiMdlError(f"{twice[0]}: is named for two outputs; give each its own file")


def is_stream(output: FileName) -> bool:
    is_pipe = isinstance(output, str) and output.lstrip().startswith("|")
    return output in ("-", "") or is_pipe or _is_device(output)


@contextlib.contextmanager
def scratch_file(beside: FileName) -> Iterator[IO[bytes]]:
    """Open a file that has no name on disk, so nothing is left behind however the run ends.

    It lies beside an output if it can, as a node's own temporary folder may be small.
    """
    import tempfile  # few runs need it, and start-up time counts

    folder = None
    if not is_stream(beside):
        folder = os.path.dirname(os.path.realpath(beside))
        folder = folder if os.access(folder, os.W_OK) else None
    try:
        with tempfile.TemporaryFile(dir=folder) as scratch:
            yield scratch
    except OSError as error:
        cure = "free some space there" if folder else "set TMPDIR to a folder with free space"
        raise KaldiMdlError(
            f"{folder or tempfile.tempdir}: cannot hold a scratch file: {error.strerror}; {cure}"
        ) from None


def _is_device(name: FileName) -> bool:
    if re.match(r"/dev/(std|fd/)|/proc/", os.fsdecode(name)):
        return True
    return os.path.exists(name) and not os.path.isfile(name)


@contextlib.contextmanager
def _replacing(path: str) -> Iterator[IO[bytes]]:
    partial = os.path.join(os.path.dirname(path), f".kaldi-mdl-{os.urandom(6).hex()}.part")
    try:
        with open(partial, "xb", _WRITE_BUFFER) as stream:
            if os.path.exists(path):
                os.chmod(partial, stat.S_IMODE(os.stat(path).st_mode))
            yield stream
        os.replace(partial, path)
    finally:
        with contextlib.suppress(OSError):
            os.unlink(partial)


@contextlib.contextmanager
def _pipe(name: str, command: str, reading: bool) -> Iterator[IO[bytes]]:
    import subprocess  # few runs need it, and start-up time counts

    process = subprocess.Popen(
        command,
        shell=True,
        stdin=None if reading else subprocess.PIPE,
        stdout=subprocess.PIPE if reading else None,
    )
    stream = process.stdout or process.stdin
    assert stream is not None

    def failure(status: int) -> KaldiMdlError:
        return KaldiMdlError(
            f"'{name}': the command failed with status {status}; run it alone to see why"
        )

    try:
        with stream:
            yield stream
    except BaseException as error:
        try:
            status = process.wait(_SECONDS_TO_EXIT)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()
            status = 0
        # A failed command explains missing data better than the parser can.
        if isinstance(error, Exception) and status not in (0, *_KILLED_BY_CLOSED_PIPE):
            raise failure(status) from None
        raise
    status = process.wait()
    if status and not (reading and status in _KILLED_BY_CLOSED_PIPE):
        raise failure(status)
