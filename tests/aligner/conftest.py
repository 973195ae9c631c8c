import os
import shutil
import subprocess
from pathlib import Path

import pytest
from support import REPO, unavailable


@pytest.fixture(scope="session")
def mfa():
    """Runs our command, or else the plain `mfa`, in a folder and in the aligner's environment."""
    if not (plain := shutil.which("mfa", path=os.environ.get("MFA_BIN"))):
        unavailable("needs the Montreal Forced Aligner; put it on PATH, or its folder in MFA_BIN")
    programs = Path(plain).parent

    def start(folder, *words, ours=True, before=""):
        program = ["-c", f"{before}\nfrom kaldi_mdl.cli.main import run; run()", "mfa"]
        settings = {
            "PATH": f"{programs}{os.pathsep}{os.environ['PATH']}",
            "MFA_ROOT_DIR": f"{folder}/a",
            "PYTHONPATH": str(REPO) * ours,
        }
        return subprocess.run(
            [programs / "python", *program, *words] if ours else [plain, *words],
            cwd=folder, env=os.environ | settings, capture_output=True, text=True, timeout=900,
        )  # fmt: skip

    return start
