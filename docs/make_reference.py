"""Writes the commands' part of reference.md from the commands themselves.

python docs/make_reference.py
"""

import inspect
from pathlib import Path
from typing import Any

from kaldi_mdl.cli.command_line import Standard, help_of, synopsis
from kaldi_mdl.cli.commands import COMMANDS, STEP_COMMANDS, command_named
from kaldi_mdl.cli.option_syntax import flag_of
from kaldi_mdl.options import KALDIS, STUDY, options_in

PAGE = Path(__file__).with_name("reference.md")
_MARK = "<!-- make_reference.py writes everything below. -->\n"
_WITH_USERS_OPTIONS = ("fit-mixtures", "search-topology")  # the scripts alone set the others'


def option_lines(kind: Any, listed: set[str], heading: str = "") -> list[str]:
    """List the options under one heading. One that is `listed` already is only named."""
    lines = {
        f"- `{flag_of(keyword)}`: {help_of(one)}.": f"`{flag_of(keyword)}`"
        for keyword, one in options_in(kind).items()
        if one.metadata["section"] == heading
    }
    new = [line for line in lines if line not in listed]
    again = ", ".join(flag for line, flag in lines.items() if line in listed)
    listed.update(lines)
    return new + [f"- As above: {again}."] * bool(again)


def section(name: str, listed: set[str]) -> list[str]:
    kind: Any = command_named(name)
    if not isinstance(kind, type):
        return [f"### {name}", inspect.cleandoc(kind.__doc__)]
    usage = "\n".join(f"    {name} {form}".rstrip() for form in synopsis(kind).split(" | "))
    about = inspect.cleandoc(kind.__doc__ or "")
    parts = [f"### {name}", usage, about]
    for heading in ("", KALDIS, STUDY):
        if lines := option_lines(kind, listed, heading):
            parts += [f"Options {heading}:" * bool(heading), "\n".join(lines)]
    return parts


def page() -> str:
    listed: set[str] = set()
    parts = ["Every command but `bin-dir` and `mfa` takes these options:"]
    parts.append("\n".join(option_lines(Standard, listed)))
    for name in (*COMMANDS, *_WITH_USERS_OPTIONS):
        parts += section(name, listed)
    others = ", ".join(f"`{name}`" for name in STEP_COMMANDS if name not in _WITH_USERS_OPTIONS)
    parts += ["### Other pieces of the step scripts", f"{others}. Each has a `--help`."]
    head = PAGE.read_text("utf-8").partition(_MARK)[0]
    return f"{head}{_MARK}\n" + "\n\n".join(filter(None, parts)) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
