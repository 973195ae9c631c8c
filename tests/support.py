import os
import subprocess
import sys
from pathlib import Path

import pytest

from kaldi_mdl.formats.records import parse_record, record_in
from kaldi_mdl.model.records import UpdateRecord

REPO = Path(__file__).resolve().parent.parent
FIXTURES = REPO / "tests" / "fixtures"
PROGRAM = [sys.executable, "-m", "kaldi_mdl"]
CRITERIA = ["ml", "mdl", "bic", "aic", "cv", "pic", "either"]


def unavailable(reason):
    """Skip, except where everything is meant to be installed."""
    (pytest.fail if os.environ.get("KALDI_MDL_NO_SKIPS") else pytest.skip)(reason)


def run(command, **options):
    """Run a program, or a string through bash with this Python's folder on PATH."""
    if isinstance(command, str):
        command = ["bash", "-eo", "pipefail", "-c", command]
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        options["env"] = os.environ | {"PATH": path} | options.get("env", {})
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done


LINE = 'export PATH="$(kaldi-mdl bin-dir --smooth):$PATH"'


def update_record(log):
    """The record in a log of gmm-est, or None if Kaldi's program alone wrote it."""
    return (text := record_in(log)) and parse_record(text, UpdateRecord, "the log")


def gmm_est(words, kaldi="$PWD/kaldi", before=""):
    path = f"{Path(sys.executable).parent}:/usr/bin:/bin"
    return subprocess.run(
        ["bash", "-c", f"PATH={kaldi}:$PATH; {LINE}; {before} gmm-est {words}"],
        capture_output=True, text=True, env=os.environ | {"PATH": path}, timeout=60,
    )  # fmt: skip
