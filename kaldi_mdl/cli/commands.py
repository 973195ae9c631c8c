"""The list of commands. `main` runs one, and turns its failure into one ERROR line."""

import pkgutil
import signal
import sys
from typing import Any

from kaldi_mdl import __version__
from kaldi_mdl.cli.console import discard, say
from kaldi_mdl.errors import KaldiMdlError, quoted

# Where each command is, and what it is for. It is imported only when it runs, as start-up counts.
# A class declares its arguments (see options.py), and a function takes the words as they are.
COMMANDS = {
    "enable": ("cli.enable:Enable", "add our line to a recipe's path.sh"),
    "build-tree": ("cli.build_tree:BuildTree", "build a tree whose size the data chooses"),
    "build-tree-two-level": ("cli.build_tree:BuildTreeTwoLevel", "the same, for SGMM recipes"),
    "acc-tree-stats": ("cli.acc_tree_stats:AccTreeStats", "gather tree statistics, in folds"),
    "sum-tree-stats": ("cli.sum_tree_stats:SumTreeStats", "sum them, and keep the folds"),
    "gmm-est": ("cli.gmm_est:GmmEst", "update the GMMs by MAP, and choose their sizes"),
    "gmm-acc-stats-ali": ("cli.gmm_acc_stats_ali:GmmAccStatsAli", "accumulate GMM statistics"),
    "align-equal-compiled": ("cli.align_equal_compiled:AlignEqualCompiled", "align a flat start"),
    "mfa": ("cli.mfa:main", "train the Montreal Forced Aligner to suit a small corpus"),
    "compare": ("cli.reports:Compare", "compare the criteria with stock thresholds"),
    "report": ("cli.reports:Report", "write a page on a model, or list the recordings to check"),
    "contexts": ("cli.listings:Contexts", "list contexts and their pdf-ids"),
    "transitions": ("cli.listings:Transitions", "list transition-ids and what they stand for"),
    "demo": ("cli.demo:Demo", "build and compare trees on an embedded example"),
    "bin-dir": ("cli.bin_dir:main", "print the folder of the programs that stand in for Kaldi's"),
    "steps-dir": ("steps.commands:StepsDir", "print the folder of the step scripts"),
}
STEP_COMMANDS = {
    "check-alignments": ("steps.commands:CheckAlignments", "match features with alignments"),
    "collect-frames": ("mixtures.commands:CollectFrames", "sort one job's frames by leaf"),
    "fit-mixtures": ("mixtures.commands:FitMixtures", "grow the mixtures of one job's roots"),
    "join-mixtures": ("mixtures.commands:JoinMixtures", "write their tree and model"),
    "collect-segments": ("sss.commands:CollectSegments", "sort one job's phone segments by root"),
    "search-topology": ("sss.commands:SearchTopology", "find the HMM lengths of one job's roots"),
    "join-topology": ("sss.commands:JoinTopology", "write the topology, and print the lengths"),
    "convert-alignments": ("sss.commands:ConvertAlignments", "align to the new topology"),
}


def usage() -> str:
    def listed(commands: dict[str, tuple[str, str]]) -> str:
        return "".join(f"  {name:<22}{purpose}\n" for name, (_, purpose) in commands.items())

    return (
        "Kaldi decision trees whose size the data chooses.\n"
        "Usage:  kaldi-mdl COMMAND [options] ...    (COMMAND --help gives its options)\n\n"
        f"{listed(COMMANDS)}\nOnly the step scripts need these:\n{listed(STEP_COMMANDS)}"
    )


def command_named(name: str) -> Any:
    return pkgutil.resolve_name(f"kaldi_mdl.{(COMMANDS | STEP_COMMANDS)[name][0]}")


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
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        message += "; check permissions and free space" * bool(error.errno)
    say(f"ERROR ({name if known else 'kaldi-mdl'}) {message}", sys.stderr)
    return 1


def _run(name: str, words: list[str]) -> None:
    if isinstance(command := command_named(name), type):
        from kaldi_mdl.cli.command_line import parse

        parse(name, command, words, _stand_in_options).run()
    else:
        command(words)


def _stand_in_options() -> set[str]:
    """List the options that KALDI_MDL_OPTS may hold."""
    from kaldi_mdl.options import options_in

    names = ("build-tree", "build-tree-two-level", "gmm-est")  # these have the others' options too
    return {keyword for name in names for keyword in options_in(command_named(name))}
