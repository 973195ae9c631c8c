"""kaldi-mdl bin-dir. Every Kaldi step runs it again, so it imports next to nothing."""

import os
import shlex
import sys
import zlib

import kaldi_mdl
from kaldi_mdl.cli.option_syntax import Parser, separate
from kaldi_mdl.errors import KaldiMdlError

_FOR_THE_TREE = ("acc-tree-stats", "sum-tree-stats", "build-tree", "build-tree-two-level")
_FOR_THE_GAUSSIANS = ("gmm-est", "gmm-acc-stats-ali", "align-equal-compiled")
_SMALL_JOB_TO_KALDI = """
if [ -z "$KALDI_MDL_HANDED_TO" ] && has_small_job "$@" && find_kaldis gmm-acc-stats-ali; then
  KALDI_MDL_HANDED_TO=$kaldi_mdl_next exec "$kaldi_mdl_next" "$@"
fi
"""
_OTHER_JOBS_TO_KALDI = """
find_kaldis run.pl || { echo "run.pl: not found; put Kaldi's utils/ on PATH" >&2; exit 127; }
is_our_array "$@" || exec "$kaldi_mdl_next" "$@"
[ "$3" = gmm-acc-stats-ali ] && has_small_job "$@" && kaldi_mdl_size=small || kaldi_mdl_size=large
"""
# Faulting memory in by small pages takes a tenth of an iteration. glibc reads this as it starts.
_LARGE_PAGES = "GLIBC_TUNABLES=glibc.malloc.hugetlb=1${GLIBC_TUNABLES:+:$GLIBC_TUNABLES}"


def main(words: list[str]) -> None:
    """Print the folder of our programs. Without `--smooth` it has only those that build trees."""
    parser = Parser(
        'export PATH="$(%(prog)s bin-dir --smooth):$PATH"     (the last line of path.sh)',
        "Print a folder of executables under Kaldi's own names, bound to this install.",
    )
    parser.add("smooth", bool, f"Also stand in for {', '.join(_FOR_THE_GAUSSIANS)}, run.pl")
    parser.add("help", bool, "Print this message")
    flags, others = separate(words)
    given, unknown = parser.read(flags + others)
    parser.refuse(unknown)
    if given.get("help"):
        parser.print_help(sys.stderr)
    else:
        print(_folder(smooth=given.get("smooth", False)))


def _folder(smooth: bool) -> str:
    scripts = _scripts(smooth)
    own_name = f"{'smooth' if smooth else 'bin'}-{zlib.crc32(b''.join(scripts.values())):08x}"
    # A job inherits its recipe's PATH, which spares it the slow import.
    known = (one for one in os.get_exec_path() if one.endswith(f"/kaldi-mdl/{own_name}"))
    if not (folder := next(known, "")):
        import platformdirs

        folder = os.path.join(platformdirs.user_cache_dir("kaldi-mdl"), own_name)
    cure = "set XDG_CACHE_HOME to the full path of a folder that you can write in"
    if ":" in folder or not os.path.isabs(folder):
        raise KaldiMdlError(f"{folder}: cannot stand on PATH; {cure}")
    try:
        _provide(folder, scripts)
    except (OSError, KaldiMdlError):
        raise KaldiMdlError(f"{folder}: cannot be written; {cure}") from None
    return folder


def _scripts(smooth: bool) -> dict[str, bytes]:
    names = _FOR_THE_TREE + _FOR_THE_GAUSSIANS * smooth
    scripts = {name: _script(name) for name in names} | {"kaldi-mdl": _script("")}
    if smooth:
        with open(os.path.join(os.path.dirname(__file__), "shortcuts.sh")) as stream:
            shortcuts = stream.read()
        scripts["build-tree"] = _script("build-tree ${1+--smoothed}")
        scripts["gmm-acc-stats-ali"] = _script("gmm-acc-stats-ali", shortcuts + _SMALL_JOB_TO_KALDI)
        # Other shells would drop the functions that the user has exported for the jobs.
        scripts["run.pl"] = _script(
            '$kaldi_mdl_size "$kaldi_mdl_next"', shortcuts + _OTHER_JOBS_TO_KALDI, "job_array",
            "/usr/bin/env bash",
        )  # fmt: skip
    return scripts


def _script(command: str, before: str = "", module: str = "main", shell: str = "/bin/sh") -> bytes:
    """The first entry of sys.path is the recipe's folder, which must not shadow any module."""
    home = os.path.dirname(os.path.dirname(os.path.abspath(kaldi_mdl.__file__)))
    program = (
        f"import sys; sys.path[:] = [p for p in sys.path if p]; home = {home!a}; "
        "sys.path[:0] = [home] * (home not in sys.path); "
        f"from kaldi_mdl.cli.{module} import run; run()"
    )
    start = shlex.join([sys.executable, "-c", program])
    return os.fsencode(f'#!{shell}\n{before}{_LARGE_PAGES} exec {start} {command} "$@"\n')


def _provide(folder: str, scripts: dict[str, bytes]) -> None:
    os.makedirs(folder, exist_ok=True)
    for name, script in scripts.items():
        path = os.path.join(folder, name)
        if os.access(path, os.X_OK):
            with open(path, "rb") as stream:
                if stream.read() == script:
                    continue
        from kaldi_mdl.formats.streams import open_output

        with open_output(path) as output:
            output.write(script)
            os.fchmod(output.fileno(), 0o755)
