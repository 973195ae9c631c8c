"""The entry point of `kaldi-mdl`: it sets the process up, and then runs the command."""

import gc
import os
import sys

# What terminals, schedulers and resource limits end a job with. Windows has only the first two.
_STOP_SIGNALS = "SIGINT SIGTERM SIGHUP SIGQUIT SIGXCPU SIGALRM SIGUSR1 SIGUSR2"
_LARGE_BLOCK = 16 << 20  # bytes; glibc raises its threshold for blocks of up to 32 MiB
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def run() -> None:
    """Run the command that the arguments name, and exit with its status."""
    # An empty entry of PYTHONPATH would let a file in the recipe's folder shadow any module.
    here = os.path.realpath(".")
    sys.path[:] = [folder for folder in sys.path if os.path.realpath(folder) != here]
    _tune_process()
    _prepare_signals_and_streams()
    from kaldi_mdl.cli.commands import main

    status = main(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # already reported; the interpreter must not try again
        os._exit(status or 1)
    if sys.argv[1:2] in (["gmm-est"], ["gmm-acc-stats-ali"]):
        os._exit(status)  # they run in every iteration, and leave nothing to tidy up
    gc.freeze()  # spares the interpreter a last search for cycles
    sys.exit(status)


def _tune_process() -> None:
    """Set what NumPy and the allocator read when they start."""
    # Our products are small, so BLAS threads would only fight ours and the node's other jobs.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    # Freeing one large block tells glibc to keep NumPy's temporaries, not fault them in again.
    bytes(_LARGE_BLOCK)
    gc.set_threshold(100_000)  # trees are many small tuples, and hold no cycles


def _prepare_signals_and_streams() -> None:
    import signal

    # Unwinding removes a half-written file.
    for name in _STOP_SIGNALS.split():
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice stands
            signal.signal(number, lambda number, _: sys.exit(128 + number))
    if sys.stdout is None:  # it was closed; whatever is printed must fail, not vanish
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")
