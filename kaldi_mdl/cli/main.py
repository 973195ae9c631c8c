"""`kaldi-mdl COMMAND`: finds the command, and turns failures into one ERROR line."""

import gc
import importlib
import os
import signal
import sys

from kaldi_mdl import __version__
from kaldi_mdl.cli.console import discard, say
from kaldi_mdl.errors import KaldiMdlError, quoted

# Where each command is, and what it is for. It is imported only when it runs, as start-up counts.
COMMANDS = {
    "build-tree": ("cli.build_tree", "build a tree whose size the data chooses"),
    "build-tree-two-level": ("cli.build_tree", "the same, for SGMM recipes"),
    "acc-tree-stats": ("cli.acc_tree_stats", "gather tree statistics, in folds of sentences"),
    "sum-tree-stats": ("cli.sum_tree_stats", "sum them, keeping the folds for cross-validation"),
    "gmm-est": ("cli.gmm_est", "update the Gaussians under a prior, and choose how many"),
    "gmm-acc-stats-ali": ("cli.gmm_acc_stats_ali", "accumulate GMM statistics, faster"),
    "align-equal-compiled": ("cli.align_equal_compiled", "make a flat start's first alignment"),
    "mfa": ("cli.mfa", "train the Montreal Forced Aligner with Gaussians that suit the corpus"),
    "compare": ("cli.reports", "compare the criteria with stock thresholds on held-out data"),
    "report": ("cli.reports", "write a page on a model, or list the aligned recordings to check"),
    "contexts": ("cli.listings", "list contexts and their pdf-ids"),
    "transitions": ("cli.listings", "list transition-ids with their phone, state and pdf-id"),
    "demo": ("cli.demo", "build and compare trees on an embedded example"),
    "bin-dir": ("cli.bin_dir", "print the folder to put on PATH, at the end of path.sh"),
    "steps-dir": ("steps.commands", "print the folder of the step scripts"),
}
STEP_COMMANDS = {
    "check-alignments": ("steps.commands", "say why features and alignments do not go together"),
    "collect-frames": ("mixtures.commands", "sort one job's frames by leaf"),
    "fit-mixtures": ("mixtures.commands", "grow the mixtures of one job's roots"),
    "join-mixtures": ("mixtures.commands", "write their tree and model"),
    "collect-segments": ("sss.commands", "sort one job's phone segments by root"),
    "search-topology": ("sss.commands", "find the HMM lengths of one job's roots"),
    "join-topology": ("sss.commands", "write the topology, and print the lengths"),
    "convert-alignments": ("sss.commands", "carry one job's alignments over to the new topology"),
}
# What terminals, schedulers and resource limits end a job with.
_STOP_SIGNALS = [
    getattr(signal, name)
    for name in (
        "SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGALRM", "SIGUSR1", "SIGUSR2",
    )
    if hasattr(signal, name)  # Windows has only the first two
]  # fmt: skip
_LARGE_BLOCK = 16 << 20  # bytes; glibc raises its threshold for blocks of up to 32 MiB
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def usage() -> str:
    def listed(commands: dict[str, tuple[str, str]]) -> str:
        return "".join(f"  {name:<22}{purpose}\n" for name, (_, purpose) in commands.items())

    return (
        "Kaldi decision trees whose size the data chooses.\n"
        "Usage:  kaldi-mdl COMMAND [options] ...    (COMMAND --help gives its options)\n\n"
        f"{listed(COMMANDS)}\nOnly the step scripts need these:\n{listed(STEP_COMMANDS)}"
    )


def command_named(name: str) -> object:
    """The class BuildTree for build-tree, and so on. Where there is none, it is a `main`."""
    module = importlib.import_module(f"kaldi_mdl.{(COMMANDS | STEP_COMMANDS)[name][0]}")
    return getattr(module, name.title().replace("-", ""), None) or module.main


def _run(name: str, words: list[str]) -> None:
    if isinstance(command := command_named(name), type):
        from kaldi_mdl.cli.command_line import parse

        parse(name, command, words, _stand_in_options).run()
    elif callable(command):
        command(words)


def _stand_in_options() -> set[str]:
    from kaldi_mdl.options import options_in

    names = ("build-tree", "build-tree-two-level", "gmm-est")  # these have the others' options too
    return {keyword for name in names for keyword in options_in(command_named(name))}


def main(arguments: list[str]) -> int:
    """Run a command and return its exit status."""
    name = arguments[0] if arguments else ""
    if name in ("--help", "-h", "help", "--version"):
        say(f"kaldi-mdl {__version__}" if name == "--version" else usage(), sys.stdout)
        return 0
    if not name:
        say(usage(), sys.stderr)
        return 1
    known = name in COMMANDS or name in STEP_COMMANDS
    try:
        if not known:
            raise KaldiMdlError(f"there is no command {quoted(name)}; see kaldi-mdl --help")
        _run(name, arguments[1:])
        sys.stdout.flush()
        return 0
    except SystemExit as stop:
        return int(stop.code or 0)
    except BrokenPipeError:  # the reader has seen enough, and commands print after writing files
        discard(sys.stdout)
        return 0
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except KaldiMdlError as error:
        message = str(error)
    except ModuleNotFoundError as error:
        message = f"{sys.executable} lacks {error.name}; in the checkout run: pip install ."
    except MemoryError:
        message = "out of memory; ask the scheduler for more, or check the input for damage"
    except OSError as error:
        message = (
            f"{error.filename or 'output'}: {error.strerror}; check permissions and free space"
        )
    say(f"ERROR ({name if known else 'kaldi-mdl'}) {message}", sys.stderr)
    return 1


def tune_process() -> None:
    """Before NumPy is imported."""
    # Our products are small, so BLAS threads would only fight ours and the node's other jobs.
    os.environ.update(dict.fromkeys(_BLAS_THREADS, "1"))
    # Freeing one large block tells glibc to keep NumPy's temporaries, not fault them in again.
    bytes(_LARGE_BLOCK)
    gc.set_threshold(100_000)  # trees are many small tuples, and hold no cycles


def prepare_signals_and_streams() -> None:
    # Unwinding removes a half-written file.
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup's choice stands
            signal.signal(number, lambda number, _: sys.exit(128 + number))
    if sys.stdout is None:  # it was closed; whatever is printed must fail, not vanish
        sys.stdout = os.fdopen(os.open(os.devnull, os.O_RDONLY), "w")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="surrogateescape")


def run() -> None:
    """The executable's entry point."""
    tune_process()
    prepare_signals_and_streams()
    status = main(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError:  # already reported; the interpreter must not try again
        os._exit(status or 1)
    if sys.argv[1:2] in (["gmm-est"], ["gmm-acc-stats-ali"]):
        os._exit(status)  # they run in every iteration, and leave nothing to tidy up
    gc.freeze()  # spares the interpreter a last search for cycles
    sys.exit(status)
