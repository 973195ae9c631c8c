"""A command's arguments as a typed dataclass, and the parsing of its words into one."""

import logging
import shlex
import sys
import typing
from collections.abc import Callable, Collection, Container, Sequence
from dataclasses import Field, dataclass, field, fields
from typing import Any, Generic, TypeVar

from kaldi_mdl.cli.console import say, start_log
from kaldi_mdl.cli.option_syntax import OVERRIDE_VARIABLE, Option, OptionReader, separate, shown
from kaldi_mdl.errors import KaldiMdlError

log = logging.getLogger(__name__)

Arguments = TypeVar("Arguments")

# In the metadata of a dict field: the options that it holds by keyword, as no class can list them.
OPTION_TABLE = "options"
ONE_OR_MORE = range(1, sys.maxsize)

_STANDARD = (
    Option("config", list, (), "File of options, one a line"),
    Option("print-args", bool, True, "Print the command line to standard error"),
    Option("verbose", int, 0, "Below 0, log only warnings"),
    Option("help", bool, False, "Print this message"),
)
PREFER_COMMAND_LINE = Option(
    "prefer-command-line", bool, False, f"Options given here outrank {OVERRIDE_VARIABLE}"
)


def positional(usage: str, counts: Container[int] = (1,)) -> Any:
    """Declares a positional argument, such as "<tree>". They are taken in order of declaration.

    The last may be a tuple, of any of `counts` words.
    """
    return field(metadata={"usage": usage, "counts": counts})


def as_option(keyword: str, declared: Field[Any]) -> Option:
    """The type of `int | None` is int, and a tuple may be repeated."""
    kinds = typing.get_args(declared.type) or (type(declared.default),)
    kind = list if isinstance(declared.default, tuple) else kinds[0]
    name, said = keyword.replace("_", "-"), declared.metadata
    return Option(name, kind, declared.default, said["help"], said["any_case"])


def options_in(arguments: Any) -> list[Option]:
    """Those that a dataclass declares."""
    options: list[Option] = []
    for one in fields(arguments):
        options += (
            [as_option(one.name, one)]
            if "help" in one.metadata
            else one.metadata.get(OPTION_TABLE, [])
        )
    return options


@dataclass(frozen=True)
class Command(Generic[Arguments]):
    name: str
    purpose: str
    example: str
    arguments: type[Arguments]
    # Lists the options that KALDI_MDL_OPTS may hold, for this command or another; None ignores it.
    overridable: Callable[[], Collection[str]] | None = None
    echoes: bool = True  # whether it prints its command line, as Kaldi's programs do
    passes_on_unknown: bool = False  # to a program of Kaldi's, which will check them

    @property
    def options(self) -> list[Option]:
        return options_in(self.arguments)

    def parse(self, words: Sequence[str]) -> Arguments:
        """Also starts the log."""
        return self.parse_with_flags(words)[0]

    def parse_with_flags(self, words: Sequence[str]) -> tuple[Arguments, list[str]]:
        """Also gives the flags of the config files, then those of the command line."""
        flags, positionals = separate(words)
        known = [*self.options, *self._standard]
        reader = OptionReader(known)
        given = reader.from_flags(flags, None if self.passes_on_unknown else ())
        flags = [*reader.config_flags, *flags]
        overrides, passed_over = (
            ({}, []) if self.overridable is None else reader.from_environment(self.overridable)
        )
        if given.get(PREFER_COMMAND_LINE.name):
            passed_over += [name for name in overrides if name in given]
            overrides = {name: value for name, value in overrides.items() if name not in given}
        values = {one.name: one.default for one in known} | {"print-args": self.echoes}
        values |= given | overrides
        if values["help"] or (not words and self._positionals):
            say(self.usage(), sys.stderr)
            sys.exit(not values["help"])
        if values["print-args"]:
            say(shlex.join([self.name, *words]), sys.stderr)
        start_log(self.name, values["verbose"])
        for name, value in overrides.items():
            lost = f" overrides --{name}={shown(given[name])}" if name in given else ""
            log.info("%s: --%s=%s%s", OVERRIDE_VARIABLE, name, shown(value), lost)
        if passed_over:
            log.info("%s: not applied here: --%s", OVERRIDE_VARIABLE, " --".join(passed_over))
        return self.arguments(**self._named(positionals), **self._by_field(values)), flags

    def heading(self, takes_options: bool = True) -> str:
        """The purpose, the synopsis and the example."""
        return (
            f"{self.purpose}\n"
            f"Usage:  kaldi-mdl {self.name} {'[options] ' * takes_options}{self._synopsis}\n"
            f" e.g.:  kaldi-mdl {self.name} {self.example}\n"
        )

    def usage(self) -> str:
        def listed(options: Sequence[Option]) -> str:
            return "".join(
                f"  --{name:<22}: {text}"
                + ("\n" if default in (None, (), "") else f" (default {shown(default)})\n")
                for name, _, default, text, _ in options
            )

        return (
            f"{self.heading()}\nOptions:\n{listed(self.options)}\n"
            f"Standard options:\n{listed(self._standard)}"
        )

    @property
    def _standard(self) -> tuple[Option, ...]:
        return _STANDARD if self.overridable is None else (*_STANDARD, PREFER_COMMAND_LINE)

    @property
    def _fields(self) -> tuple[Field[Any], ...]:
        return fields(typing.cast(Any, self.arguments))

    @property
    def _positionals(self) -> list[Field[Any]]:
        return [one for one in self._fields if "usage" in one.metadata]

    @property
    def _synopsis(self) -> str:
        return " ".join(one.metadata["usage"] for one in self._positionals)

    def _named(self, words: list[str]) -> dict[str, object]:
        declared = self._positionals
        counts = declared[-1].metadata["counts"] if declared else (0,)
        if len(words) - len(declared[:-1]) not in counts:
            raise KaldiMdlError(
                f"got {len(words)} arguments, but takes {self._synopsis or 'none'}; "
                "write options as --name=value, and see --help"
            )
        return {
            one.name: words[at] if one.type is str else tuple(words[at:])
            for at, one in enumerate(self._positionals)
        }

    def _by_field(self, values: dict[str, Any]) -> dict[str, object]:
        named: dict[str, object] = {}
        for one in self._fields:
            if "help" in one.metadata:
                named[one.name] = values[one.name.replace("_", "-")]
            elif OPTION_TABLE in one.metadata:
                names = [option.name for option in one.metadata[OPTION_TABLE]]
                named[one.name] = {name.replace("-", "_"): values[name] for name in names}
        return named
