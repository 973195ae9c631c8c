"""The line in path.sh: our programs run, or the recipe stops."""

import shutil
import subprocess
from pathlib import Path

import pytest
from support import LINE, REPO, run

import kaldi_mdl as km
from kaldi_mdl.cli.enable import path_line
from kaldi_mdl.formats.records import record_in

BUILD = "build-tree treeacc roots.int questions.qst topo tree"


def bare(command, *shell):
    """As a cluster job runs, with nothing of the terminal's environment."""
    words = [*(shell or ["/bin/bash"]), "-c", command]
    return subprocess.run(words, env={}, capture_output=True, text=True, stdin=subprocess.DEVNULL)


@pytest.mark.parametrize("shell", ["/bin/bash", "/bin/sh"])
def test_it_needs_no_environment_and_no_cache(files, system, shell):
    Path("path.sh").write_text("set -eu; export PATH=/usr/bin:/bin")
    run("kaldi-mdl enable path.sh", env={"XDG_CACHE_HOME": "path.sh/x", "HOME": "path.sh/x"})
    assert record_in(bare(f". ./path.sh; {BUILD}", shell).stderr)
    assert km.read_tree("tree") == km.build_tree(*system)


def test_the_line_that_runs_bin_dir_needs_no_cache(files):
    assert record_in(run(f"{LINE}; {BUILD}", env={"XDG_CACHE_HOME": "treeacc/x"}).stderr)


@pytest.mark.parametrize("sourcing", [". ./path.sh", ". ./path.sh || :", "set -e; . ./path.sh"])
def test_it_stops_a_script_once_the_programs_are_gone_but_not_a_terminal(files, sourcing):
    folder = Path(shutil.copytree(REPO / "bin", "it's a $place")).absolute()
    Path("path.sh").write_text(f"{path_line(str(folder))}\n")
    assert bare(f"{sourcing}; command -v build-tree").stdout == f"{folder}/build-tree\n"
    shutil.rmtree(folder)
    stopped = bare(f"{sourcing}\necho trained")
    assert (stopped.stdout, bool(stopped.returncode)) == ("", True)
    assert "kaldi-mdl enable" in stopped.stderr
    typed = run(["bash", "--norc", "-i"], input=". ./path.sh\necho still open\n")
    assert typed.stdout == "still open\n"


@pytest.mark.parametrize(
    ("before", "after"),
    [("", "{new}\n"), ("a=\udce9", "a=\udce9\n{new}\n"), ("a=1\n{old}\n", "a=1\n{new}\n"),
     ("{tree}\r\nexport KALDI_MDL_OPTS=x\n", "{new}\nexport KALDI_MDL_OPTS=x\n"),
     ("{old}\nPATH=k:$PATH\n", "{new}\nPATH=k:$PATH\n{new}\n"),
     ("if :; then\n  {old}\nfi\n", "if :; then\n  {new}\nfi\n{new}\n"),
     ("# {old}\n", "# {old}\n{new}\n")],
)  # fmt: skip
def test_it_comes_last_and_once_and_keeps_the_rest(cli, tmp_path, before, after):
    new, tree = (cli("enable", f"--smooth={one}", "-").out.strip() for one in ("true", "false"))
    (path := tmp_path / "path.sh").write_bytes(
        before.format(old=LINE, tree=tree).encode(errors="surrogateescape")
    )
    for _ in range(2):
        run(f"kaldi-mdl enable {path}", errors="replace")
        assert path.read_bytes() == after.format(old=LINE, new=new).encode(errors="surrogateescape")


def test_a_wrong_file_is_left_alone(cli, files):
    before = files[0].read_bytes()
    assert "treeacc: is no shell script" in cli("enable", files[0], ok=False).error
    assert "path.sh: is no file" in cli("enable", "path.sh", ok=False).error
    assert (files[0].read_bytes(), Path("path.sh").exists()) == (before, False)


def test_the_jobs_are_left_to_kaldis_run_pl(kaldi_scripts, files):
    Path("utils").symlink_to(kaldi_scripts / "utils")
    found = run(f"PATH=$PWD/utils:$PATH; {LINE}; command -v run.pl").stdout
    assert found == f"{Path.cwd()}/utils/run.pl\n"


@pytest.mark.parametrize("entry", [":/x", "/x:", "."])
def test_no_file_of_the_recipe_shadows_a_module(files, entry):
    for name in ("shlex", "logging", "signal", "numpy"):
        Path(f"{name}.py").write_text("raise SystemExit('shadowed')")
    assert record_in(run(f"{LINE}; {BUILD}", env={"PYTHONPATH": entry}).stderr)


def test_an_error_of_the_system_without_a_file_keeps_its_own_text(cli, monkeypatch):
    def fail(words):
        raise OSError("sndfile library not found")

    monkeypatch.setattr("kaldi_mdl.cli.mfa.main", fail)
    assert cli("mfa", "train", ok=False).err == "ERROR (mfa) sndfile library not found\n"
