"""Kaldi's option syntax, in front of argparse."""

import argparse
import math
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NoReturn

from kaldi_mdl.errors import KaldiMdlError, quoted

_DASHES = "-\u2013\u2014"  # word processors turn two hyphens into one long dash
_BOOLEANS = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}
_WANTED = {
    bool: "true or false", int: "a 32-bit whole number", float: "a finite number", tuple: "a name",
}  # fmt: skip


class _Help(argparse.RawDescriptionHelpFormatter):
    def _format_action_invocation(self, action: argparse.Action) -> str:
        """Show an option in Kaldi's syntax, with no space between a name and its value."""
        return action.option_strings[0] + "=VALUE" * (action.nargs is None)


class Parser(argparse.ArgumentParser):
    """A parser of flags alone, each of which is one word. It gives only those that were given."""

    def __init__(self, usage: str = "", description: str = "") -> None:
        super().__init__(
            "kaldi-mdl", usage, description, formatter_class=partial(_Help, width=100),
            argument_default=argparse.SUPPRESS, add_help=False, allow_abbrev=False,
        )  # fmt: skip
        self.keywords: list[str] = []
        self._sections: dict[str, Any] = {"": self}

    def add(
        self, keyword: str, kind: type, help: str = "", any_case: bool = False, section: str = ""
    ) -> None:
        """Add an option of bool, int, float or str, or of tuple for a name that may be repeated."""
        forms: dict[type, Any] = {bool: {"nargs": "?", "const": True}, tuple: {"action": "append"}}
        convert = partial(_converted, kind, any_case)
        if section not in self._sections:
            self._sections[section] = self.add_argument_group(f"options {section}")
        add = self._sections[section].add_argument
        add(flag_of(keyword), type=convert, help=help, **forms.get(kind, {}))
        self.keywords.append(keyword)

    def error(self, message: str) -> NoReturn:
        bare = message.replace(": expected one argument", " needs a value; write it after an =")
        raise KaldiMdlError(bare.removeprefix("argument "))

    def read(self, flags: Iterable[str]) -> tuple[dict[str, Any], list[str]]:
        """Give the values by keyword, and the flags that are not known here."""
        given, unknown = self.parse_known_args([_respelt(flag) for flag in flags])
        return {k: tuple(v) if isinstance(v, list) else v for k, v in vars(given).items()}, unknown

    def refuse(self, unknown: Sequence[str]) -> None:
        if unknown:
            import difflib

            near = difflib.get_close_matches(keyword_of(unknown[0]), self.keywords, 1)
            cure = f"did you mean {flag_of(near[0])}?" if near else "see --help"
            raise KaldiMdlError(f"there is no option {quoted(unknown[0])}; {cure}")


def separate(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """Part the flags from the positional arguments."""
    end = words.index("--") if "--" in words else len(words)
    before = ["--help" if word == "-h" else word for word in words[:end]]
    flags = [word for word in before if word.startswith("--")]
    return flags, [word for word in before if not word.startswith("--")] + list(words[end + 1 :])


def keyword_of(flag: str) -> str:
    """Turn --Some-name=value into some_name."""
    return flag.partition("=")[0].lstrip(_DASHES).strip().lower().replace("-", "_")


def flag_of(keyword: str, value: object = None) -> str:
    flag = f"--{keyword.replace('_', '-')}"
    return flag if value is None else f"{flag}={shown(value)}"


def shown(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")


def _respelt(flag: str) -> str:
    _, equals, text = flag.partition("=")
    respelt = flag_of(keyword_of(flag)) + equals + text.strip()
    if not flag.startswith("--") or not keyword_of(flag):
        wanted = respelt if equals else "--name=value"
        raise KaldiMdlError(f"{quoted(flag)} is no option; write {quoted(wanted)}")
    return respelt


def _converted(kind: type, any_case: bool, text: str) -> object:
    # An empty file name would mean standard input, and a wait for it.
    if kind is str or (kind is tuple and text):
        return text.lower() if any_case else text
    try:
        value = _BOOLEANS[text.lower()] if kind is bool else kind(text)
        if abs(value) < (2**31 if kind is int else math.inf):
            return value
    except (KeyError, ValueError, TypeError):
        pass
    raise argparse.ArgumentTypeError(f"got {quoted(text)}; it takes {_WANTED[kind]}")
