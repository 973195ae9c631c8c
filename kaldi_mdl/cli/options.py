"""Kaldi's option syntax, with config files and the KALDI_MDL_OPTS override."""

from __future__ import annotations

import logging
import math
import os
import shlex
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple

from kaldi_mdl.cli.console import say, start_log
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.text import read_lines

log = logging.getLogger(__name__)

OVERRIDE_VARIABLE = "KALDI_MDL_OPTS"
_DASHES = "-\u2013\u2014"  # word processors turn two hyphens into one long dash
_BOOLEANS = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}


class Option(NamedTuple):
    """`kind` is bool, int, float, str, or list for a string option that may be repeated."""

    name: str
    kind: type
    default: Any
    help: str


PHONES = Option("phones", str, None, "phones.txt, for phone names")
ENCODING = Option("encoding", str, None, "That of phones.txt, if not UTF-8: such as latin-1 or gbk")
_STANDARD = (
    Option("config", list, (), "File of options, one a line"),
    Option("print-args", bool, True, "Print the command line to standard error"),
    Option("verbose", int, 0, "Below 0, log only warnings"),
    Option("help", bool, False, "Print this message"),
)
_PREFER_COMMAND_LINE = Option(
    "prefer-command-line", bool, False, f"Options given here outrank {OVERRIDE_VARIABLE}"
)


@dataclass(frozen=True)
class Command:
    name: str
    purpose: str
    arguments: str  # such as "<out> <in>...": a final ... takes any more, and | parts two forms
    example: str
    options: Sequence[Option] = ()
    # Options that KALDI_MDL_OPTS may hold, for this command or another; None ignores the variable.
    overridable: Sequence[Option] | None = None
    echoes: bool = True
    passes_on_unknown: bool = False  # to a program of Kaldi's, which will check them

    def parse(self, words: Sequence[str]) -> tuple[SimpleNamespace, list[str]]:
        """The options as attributes, and the arguments. Also starts the log."""
        flags, arguments = _separate(words)
        tolerated = None if self.passes_on_unknown else ()
        given = self._read(flags, "", tolerated)
        given = {**self._from_configs(given, tolerated), **given}
        overrides, passed_over = self._overrides()
        if given.get(_PREFER_COMMAND_LINE.name):
            passed_over += [name for name in overrides if name in given]
            overrides = {name: value for name, value in overrides.items() if name not in given}
        defaults = {option.name: option.default for option in self._known.values()}
        values = {**defaults, "print-args": self.echoes, **given, **overrides}
        if values["help"] or (not words and self.arguments):
            say(self.usage(), sys.stderr)
            sys.exit(not values["help"])
        if values["print-args"]:
            say(shlex.join([self.name, *words]), sys.stderr)
        start_log(self.name, values["verbose"])
        for name, value in overrides.items():
            lost = f" overrides --{name}={_shown(given[name])}" if name in given else ""
            log.info("%s: --%s=%s%s", OVERRIDE_VARIABLE, name, _shown(value), lost)
        if passed_over:
            log.info("%s: not applied here: --%s", OVERRIDE_VARIABLE, " --".join(passed_over))
        counts = [form.count("<") for form in self.arguments.split(" | ")]
        if len(arguments) not in counts and (
            len(arguments) < counts[0] or "..." not in self.arguments
        ):
            raise KaldiMdlError(
                f"got {len(arguments)} arguments, but takes {self.arguments or 'none'}; "
                "write options as --name=value, and see --help"
            )
        attributes = {name.replace("-", "_"): value for name, value in values.items()}
        return SimpleNamespace(**attributes), arguments

    def usage(self) -> str:
        def listed(options: Sequence[Option]) -> str:
            return "".join(
                f"  --{name:<22}: {text}"
                + ("\n" if default in (None, ()) else f" (default {_shown(default)})\n")
                for name, _, default, text in options
            )

        return (
            f"{self.purpose}\nUsage:  kaldi-mdl {self.name} [options] {self.arguments}\n"
            f" e.g.:  kaldi-mdl {self.name} {self.example}\n\n"
            f"Options:\n{listed(self.options)}\nStandard options:\n{listed(self._standard)}"
        )

    @property
    def _known(self) -> dict[str, Option]:
        return {option.name: option for option in (*self.options, *self._standard)}

    @property
    def _standard(self) -> tuple[Option, ...]:
        return _STANDARD if self.overridable is None else (*_STANDARD, _PREFER_COMMAND_LINE)

    def _read(
        self, flags: Sequence[str], place: str, tolerated: Sequence[Option] | None
    ) -> dict[str, Any]:
        """Options of other commands are passed over if `tolerated` has them, or is None."""
        values: dict[str, Any] = {}
        for flag in flags:
            name, (_, equals, text) = option_name(flag), flag.partition("=")
            if not flag.startswith("--"):
                spelling = f"--{flag.lstrip(_DASHES)}" if equals else "--name=value"
                raise KaldiMdlError(f"{place}{quoted(flag)} is no option; write {quoted(spelling)}")
            if (option := self._known.get(name)) is None:
                if tolerated is None or any(name == other.name for other in tolerated):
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
        self, given: dict[str, Any], tolerated: Sequence[Option] | None
    ) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name in given.get("config", ()):
            with open_source(name) as source:
                lines = [line for line in read_lines(source) if line.words()]
            for line in lines:
                read = self._read([" ".join(line.words())], f"{line.place}: ", tolerated)
                if "config" in read:
                    raise KaldiMdlError(f"{line.place}: names another --config; copy its lines in")
                for key, value in read.items():
                    values[key] = values.get(key, ()) + value if isinstance(value, tuple) else value
        return values

    def _overrides(self) -> tuple[dict[str, Any], list[str]]:
        """The options in the environment for this command, and the names of those for others."""
        if self.overridable is None:
            return {}, []
        try:
            flags = shlex.split(os.environ.get(OVERRIDE_VARIABLE, ""))
        except ValueError as error:
            raise KaldiMdlError(f"{OVERRIDE_VARIABLE}: {error}; correct its quoting") from None
        given = self._read(flags, f"{OVERRIDE_VARIABLE}: ", self.overridable)
        others = [name for name in map(option_name, flags) if name not in given]
        return {**self._from_configs(given, self.overridable), **given}, others


def option_name(flag: str) -> str:
    """The name in `--Some_name=value`, as Kaldi spells it: some-name."""
    return flag.removeprefix("--").partition("=")[0].strip().lower().replace("_", "-")


def _separate(words: Sequence[str]) -> tuple[list[str], list[str]]:
    end = words.index("--") if "--" in words else len(words)
    before = ["--help" if word == "-h" else word for word in words[:end]]
    flags = [word for word in before if word.startswith("--")]
    return flags, [word for word in before if not word.startswith("--")] + list(words[end + 1 :])


def _convert(option: Option, text: str, place: str) -> object:
    try:
        if option.kind is bool:
            return _BOOLEANS[text.lower()]
        if option.kind in (str, list):
            return text
        if math.isfinite(number := option.kind(text)) and (
            option.kind is float or abs(number) < 2**31
        ):
            return number
    except (KeyError, ValueError, OverflowError):
        pass
    wanted = {bool: "true or false", int: "a 32-bit whole number", float: "a finite number"}
    raise KaldiMdlError(f"{place}--{option.name} is {quoted(text)}; it takes {wanted[option.kind]}")


def _shown(value: object) -> str:
    if isinstance(value, tuple):
        return ",".join(value)
    return str(value).lower() if isinstance(value, bool) else str(value).removesuffix(".0")
