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

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.source import open_source

log = logging.getLogger(__name__)

OVERRIDE_VARIABLE = "KALDI_MDL_OPTS"
_BOOLEANS = {"true": True, "t": True, "1": True, "": True, "false": False, "f": False, "0": False}


class Option(NamedTuple):
    """`kind` is bool, int, float, str, or list for a string option that may be repeated."""

    name: str
    kind: type
    default: Any
    help: str


PHONES = Option("phones", str, None, "phones.txt, for phone names")
_STANDARD = (
    Option("config", list, (), "File of options, one a line"),
    Option("print-args", bool, True, "Print the command line to standard error"),
    Option("verbose", int, 0, "Below 0, log only warnings"),
    Option("help", bool, False, "Print this message"),
)


@dataclass(frozen=True)
class Command:
    name: str
    purpose: str
    arguments: str  # such as "<out> <in>...": a final ... takes any number more
    example: str
    options: Sequence[Option] = ()
    # Options that KALDI_MDL_OPTS may hold, for this command or another; None ignores the variable.
    overridable: Sequence[Option] | None = None
    echoes: bool = True

    def parse(self, words: Sequence[str]) -> tuple[SimpleNamespace, list[str]]:
        """The options as attributes, and the arguments. Also starts the log."""
        flags, arguments = _separate(words)
        given = self._read(flags, "")
        given = {**self._from_configs(given), **given}
        overrides = self._overrides()
        defaults = {option.name: option.default for option in self._known.values()}
        values = {**defaults, "print-args": self.echoes, **given, **overrides}
        if values["help"] or (not words and self.arguments):
            print(self.usage(), file=sys.stderr)
            sys.exit(not values["help"])
        if values["print-args"]:
            print(shlex.join([self.name, *words]), file=sys.stderr)
        _start_log(self.name, values["verbose"])
        for name, value in overrides.items():
            lost = f" overrides --{name}={_shown(given[name])}" if name in given else ""
            log.info("%s: --%s=%s%s", OVERRIDE_VARIABLE, name, _shown(value), lost)
        least = self.arguments.count("<")
        if len(arguments) < least or (len(arguments) > least and "..." not in self.arguments):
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
            f"Options:\n{listed(self.options)}\nStandard options:\n{listed(_STANDARD)}"
        )

    @property
    def _known(self) -> dict[str, Option]:
        return {option.name: option for option in (*self.options, *_STANDARD)}

    def _read(
        self, flags: Sequence[str], place: str, tolerated: Sequence[Option] = ()
    ) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for flag in flags:
            key, equals, text = flag.removeprefix("--").partition("=")
            name = key.strip().lower().replace("_", "-")
            option = self._known.get(name) if flag.startswith("--") else None
            if option is None:
                if any(name == other.name for other in tolerated):
                    continue
                raise KaldiMdlError(f"{place}{self._unknown(flag, name)}")
            if option.kind is not bool and not equals:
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
        self, given: dict[str, Any], tolerated: Sequence[Option] = ()
    ) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for name in given.get("config", ()):
            with open_source(name) as source:
                for place, words in source.lines():
                    if flag := " ".join(words).partition("#")[0].strip():
                        values |= self._read([flag], f"{place}: ", tolerated)
        return values

    def _overrides(self) -> dict[str, Any]:
        if self.overridable is None:
            return {}
        try:
            flags = shlex.split(os.environ.get(OVERRIDE_VARIABLE, ""))
        except ValueError as error:
            raise KaldiMdlError(f"{OVERRIDE_VARIABLE}: {error}; correct its quoting") from None
        given = self._read(flags, f"{OVERRIDE_VARIABLE}: ", self.overridable)
        return {**self._from_configs(given, self.overridable), **given}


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


class _KaldiLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        level = "LOG" if record.levelno == logging.INFO else record.levelname
        print(f"{level} ({self.name}) {record.getMessage()}", file=sys.stderr)


def _start_log(command: str, verbose: int) -> None:
    logger, handler = logging.getLogger("kaldi_mdl"), _KaldiLog()
    handler.name = command
    logger.handlers = [handler]
    logger.setLevel(logging.WARNING if verbose < 0 else logging.INFO)
