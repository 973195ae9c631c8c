"""Our run.pl, for an array of our own jobs: Python starts once, and forks for each job.

Starting is half the time of a job on a quarter of an hour of speech. The jobs get the arguments and
logs that Kaldi's run.pl would give them. shortcuts.sh chooses the calls that come here.
"""

import contextlib
import os
import re
import signal
import sys
import time
from typing import NoReturn

from kaldi_mdl.cli.main import command_named, main, prepare_signals_and_streams, tune_process

_RANGE = re.compile(r"JOB=1:([1-9][0-9]{0,5})")
# Kaldi's run.pl gives the words to bash, in double quotes if they have a space. These stay as is.
_LITERAL = re.compile(r"[\w./+@:=,-]+|(?=.* )[\w./+@:=,| -]+", re.ASCII)
_LOG = re.compile(r"(?=.*JOB)[\w./+@:=,-]+", re.ASCII)
_OVERBOOKING = 1.4  # as in Kaldi, a few more jobs than cores all run at once


def run() -> NoReturn:
    """The arguments are the path of Kaldi's run.pl, and then those that were meant for it."""
    kaldis, span, log, *command = arguments = sys.argv[1:]
    # Python could lose an interrupt while it forks, so let that end us at once.
    if signal.getsignal(signal.SIGINT) == signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    found = _RANGE.fullmatch(span)
    if found and _LOG.fullmatch(log) and all(map(_LITERAL.fullmatch, command)):
        tune_process()
        with contextlib.suppress(ImportError):
            if _all_succeed(int(found[1]), log, command):
                os._exit(0)
    # After a failure too, so that it is reported in Kaldi's way.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores them, and so would the jobs
        signal.signal(number, signal.SIG_DFL)
    os.execv(kaldis, arguments)


def _all_succeed(jobs: int, log: str, command: list[str]) -> bool:
    command_named(command[0])  # the imports that the jobs share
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
                _be_job(*(word.replace("JOB", str(job)) for word in (log, *command)))
        except OSError:  # no process is to be had
            break
        running.add(process)
    leave_running(0)
    return statuses == [0] * jobs


def _be_job(log: str, *command: str) -> NoReturn:
    status, began = 1, time.time()
    try:
        os.makedirs(os.path.dirname(log) or ".", exist_ok=True)
        output = os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC | os.O_APPEND, 0o666)
        for standard, own in enumerate((os.open(os.devnull, os.O_RDONLY), output, output)):
            os.dup2(own, standard)
        quoted = "".join(f'"{word}" ' if " " in word else f"{word} " for word in command)
        os.write(output, f"# {quoted}\n# Started at {_date()}\n#\n".encode())
        prepare_signals_and_streams()
        code = main(list(command))
        seconds = int(time.time()) - int(began)
        ending = f"# Ended (code {code}) at {_date()}, elapsed time {seconds} seconds\n"
        os.write(output, f"# Accounting: time={seconds} threads=1\n{ending}".encode())
        status = code
    finally:
        os._exit(status)  # it must never return into its parent's loop


def _date() -> str:
    return time.strftime("%a %b %e %H:%M:%S %Z %Y")
