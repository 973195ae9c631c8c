"""Our run.pl, for an array of our own jobs: Python starts once, and forks for each job.

Starting is half the time of a job on a quarter of an hour of speech. The jobs get the arguments and
logs that Kaldi's run.pl would give them. shortcuts.sh chooses the calls that come here.

Where a job is small enough for Kaldi's program, all run as programs and nothing is imported for
them. That still spares the several processes that Kaldi's run.pl starts to write each log.
"""

import contextlib
import os
import re
import signal
import sys
import time
from collections.abc import Callable
from typing import NoReturn

from kaldi_mdl.cli.main import command_named, main, prepare_signals_and_streams, tune_process

_RANGE = re.compile(r"JOB=1:([1-9][0-9]{0,5})")
# Kaldi's run.pl gives the words to bash, in double quotes if they have a space. These stay as is.
_LITERAL = re.compile(r"[\w./+@:=,-]+|(?=.* )[\w./+@:=,| -]+", re.ASCII)
_LOG = re.compile(r"(?=.*JOB)[\w./+@:=,-]+", re.ASCII)
_OVERBOOKING = 1.4  # as in Kaldi, a few more jobs than cores all run at once
_IGNORED_BY_PYTHON = signal.SIGPIPE, signal.SIGXFSZ  # other programs would inherit that

Work = Callable[[list[str]], int]  # from a command to its exit status


def run() -> NoReturn:
    """The arguments are `small` or `large`, the path of Kaldi's run.pl, and those meant for it."""
    size, kaldis, span, log, *command = sys.argv[1:]
    # Python could lose an interrupt while it forks, so let that end us at once.
    if signal.getsignal(signal.SIGINT) == signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    found = _RANGE.fullmatch(span)
    if found and _LOG.fullmatch(log) and all(map(_LITERAL.fullmatch, command)):
        with contextlib.suppress(ImportError):
            work = _as_a_program
            if size == "large":
                tune_process()
                command_named(command[0])  # the imports that the jobs share
                work = _in_this_process
            if _all_succeed(int(found[1]), work, log, command):
                os._exit(0)
    # After a failure too, so that it is reported in Kaldi's way.
    for number in _IGNORED_BY_PYTHON:
        signal.signal(number, signal.SIG_DFL)
    os.execv(kaldis, sys.argv[2:])


def _in_this_process(command: list[str]) -> int:
    prepare_signals_and_streams()
    return main(command)


def _as_a_program(command: list[str]) -> int:
    process = os.posix_spawnp(command[0], command, os.environ, setsigdef=_IGNORED_BY_PYTHON)
    return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])


def _all_succeed(jobs: int, work: Work, log: str, command: list[str]) -> bool:
    cores = os.cpu_count() or 1
    at_once = jobs if jobs < _OVERBOOKING * cores else cores
    running: set[int] = set()
    statuses = []

    def leave_running(most: int) -> None:
        while len(running) > most:
            process, status = os.wait()
            running.discard(process)
            statuses.append(status)

    for job in range(1, jobs + 1):
        leave_running(at_once - 1)
        if any(statuses):
            break
        try:
            if not (process := os.fork()):
                _be_job(work, *(word.replace("JOB", str(job)) for word in (log, *command)))
        except OSError:  # no process is to be had
            break
        running.add(process)
    leave_running(0)
    return statuses == [0] * jobs


def _be_job(work: Work, log: str, *command: str) -> NoReturn:
    status, began = 1, time.time()
    try:
        os.makedirs(os.path.dirname(log) or ".", exist_ok=True)
        output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND, 0o666)
        for standard, own in enumerate((os.open(os.devnull, os.O_RDONLY), output, output)):
            os.dup2(own, standard)
        quoted = "".join(f'"{word}" ' if " " in word else f"{word} " for word in command)
        os.write(output, f"# {quoted}\n# Started at {_date()}\n#\n".encode())
        code = work(list(command))
        seconds = int(time.time()) - int(began)
        ending = f"# Ended (code {code}) at {_date()}, elapsed time {seconds} seconds\n"
        os.write(output, f"# Accounting: time={seconds} threads=1\n{ending}".encode())
        status = code
    finally:
        os._exit(status)  # it must never return into its parent's loop


def _date() -> str:
    return time.strftime("%a %b %e %H:%M:%S %Z %Y")
