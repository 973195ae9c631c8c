"""Kaldi's option syntax, with config files and the KALDI_MDL_OPTS override."""

from __future__ import annotations

import math
import os
import shlex
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, NamedTuple

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.text import read_lines

OVERRIDE_VARIABLE = "KALDI_MDL_OPTS"
_DASHES = "-\u2013\u2014"  # word processors turn two hyphens into one long dash
_QUOTES = ('""', "''", "\u201c\u201d", "\u2018\u2019")
_BOOLEANS = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}


class Option(NamedTuple):
    """`kind` is bool, int, float, str, or list for a string option that may be repeated."""

    name: str
    kind: type
    default: Any
    help: str
    any_case: bool = False


class OptionReader:
    """Each method gives values by option name. Options that are not known are refused, unless
    `tolerated` has their names, or is None."""

    def __init__(self, known: Iterable[Option]) -> None:
        self._known = {option.name: option for option in known}
        self.config_flags: list[str] = []  # every line of the config files read so far

    def from_flags(self, flags: Sequence[str], tolerated: Collection[str] | None) -> dict[str, Any]:
        given = self._read(flags, "", tolerated)
        return self._from_configs(given, tolerated) | given

    def from_environment(
        self, list_tolerated: Callable[[], Collection[str]]
    ) -> tuple[dict[str, Any], list[str]]:
        """Also gives the names of the options there that are for other commands."""
        try:
            flags = shlex.split(os.environ.get(OVERRIDE_VARIABLE, ""))
        except ValueError as error:
            raise KaldiMdlError(f"{OVERRIDE_VARIABLE}: {error}; correct its quoting") from None
        # Listing the other commands' options imports them, so it waits until one is seen.
        is_own = all(option_name(flag) in self._known.keys() - {"config"} for flag in flags)
        tolerated = () if is_own else list_tolerated()
        given = self._read(flags, f"{OVERRIDE_VARIABLE}: ", tolerated)
        others = [name for name in dict.fromkeys(map(option_name, flags)) if name not in given]
        return self._from_configs(given, tolerated) | given, others

    def _read(
        self, flags: Sequence[str], place: str, tolerated: Collection[str] | None
    ) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for flag in flags:
            name, (_, equals, text) = option_name(flag), flag.partition("=")
            if not flag.startswith("--"):
                spelling = f"--{flag.lstrip(_DASHES)}" if equals else "--name=value"
                raise KaldiMdlError(f"{place}{quoted(flag)} is no option; write {quoted(spelling)}")
            if (option := self._known.get(name)) is None:
                if tolerated is None or name in tolerated:
                    continue
                raise KaldiMdlError(f"{place}{self._unknown(flag, name)}")
            # An empty file name would mean standard input, and a wait for it.
            if (option.kind is not bool and not equals) or (
                option.kind is list and not text.strip()
            ):
                raise KaldiMdlError(f"{place}--{name} needs a value; write --{name}=VALUE")
            value = _convert(option, text.strip(), place)
            values[name] = (*values.get(name, ()), value) if option.kind is list else value
        return values

    def _unknown(self, flag: str, name: str) -> str:
        import difflib

        near = difflib.get_close_matches(name, self._known, 1)
        cure = f"did you mean --{near[0]}?" if near else "write --name=value, and see --help"
        return f"there is no option {quoted(flag)}; {cure}"

    def _from_configs(
        self, given: dict[str, Any], tolerated: Collection[str] | None
    ) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name in given.get("config", ()):
            with open_source(name) as source:
                lines = [line for line in read_lines(source) if line.words()]
            for line in lines:
                self.config_flags.append(flag := _unquoted(" ".join(line.words())))
                read = self._read([flag], f"{line.place}: ", tolerated)
                if "config" in read:
                    raise KaldiMdlError(f"{line.place}: names another --config; copy its lines in")
                for key, value in read.items():
                    values[key] = values.get(key, ()) + value if isinstance(value, tuple) else value
        return values


def _unquoted(flag: str) -> str:
    """A line of a config file, without the quotes that a shell would have taken from its value."""
    name, equals, text = flag.partition("=")
    text = text.strip()
    if len(text) > 1 and text[0] + text[-1] in _QUOTES:
        text = text[1:-1]
    return name.strip() + equals + text


def option_name(flag: str) -> str:
    """The name in `--Some_name=value`, as Kaldi spells it: some-name."""
    return flag.removeprefix("--").partition("=")[0].strip().lower().replace("_", "-")


def separate(words: Sequence[str]) -> tuple[list[str], list[str]]:
    """The flags, and the positional arguments."""
    end = words.index("--") if "--" in words else len(words)
    before = ["--help" if word == "-h" else word for word in words[:end]]
    flags = [word for word in before if word.startswith("--")]
    return flags, [word for word in before if not word.startswith("--")] + list(words[end + 1 :])


def _convert(option: Option, text: str, place: str) -> object:
    try:
        if option.kind is bool:
            return _BOOLEANS[text.lower()]
        if option.kind in (str, list):
            return text.lower() if option.any_case else text
        if math.isfinite(number := option.kind(text)) and (
            option.kind is float or abs(number) < 2**31
        ):
            return number
    except (KeyError, ValueError, OverflowError):
        pass
    wanted = {bool: "true or false", int: "a 32-bit whole number", float: "a finite number"}
    raise KaldiMdlError(f"{place}--{option.name} is {quoted(text)}; it takes {wanted[option.kind]}")


def line_for_path_sh(flag: str) -> str:
    """It adds to the options that are there, so that several hints can be followed."""
    return f'export {OVERRIDE_VARIABLE}="${{{OVERRIDE_VARIABLE}:-}} {flag}"'


def shown(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
