"""From words to a command: its flags, then its config files, with KALDI_MDL_OPTS above both."""

import contextlib
import inspect
import logging
import os
import shlex
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import Field, dataclass
from typing import Any, NamedTuple

from kaldi_mdl.cli.console import say, start_log
from kaldi_mdl.cli.option_syntax import Parser, flag_of, keyword_of, separate, shown
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.text import read_lines
from kaldi_mdl.options import KALDIS, Command, fields_in, filled, kind_of, option, options_in

log = logging.getLogger(__name__)

_OVERRIDES = "KALDI_MDL_OPTS"
Values = dict[str, Any]


@dataclass
class Standard:
    """The options that every command has."""

    config: tuple[str, ...] = option((), "File of options, one a line")
    print_args: bool = option(True, "Print the command line to standard error")
    verbose: int = option(0, "Below 0, log only warnings")
    prefer_command_line: bool = option(False, f"Options given here outrank {_OVERRIDES}")
    help: bool = option(False, "Print this message")


class KaldiCall(NamedTuple):
    """What a stand-in needs to hand its call over. A command asks for it by a field `call`."""

    words: list[str]  # as given, but for the options that only ours has
    unknown: list[str]  # the flags among them that ours lacks


def parse(
    name: str, kind: Any, words: Sequence[str], stand_in_options: Callable[[], Collection[str]]
) -> Command:
    """Make a command from its words, and start its log."""
    declared, (flags, positionals) = options_in(kind), separate(words)
    parser = _parser(name, kind, declared)
    given, unknown, in_configs = _read(parser, flags, lambda flag: "call" in dict(fields_in(kind)))
    kaldis = {keyword for keyword, one in declared.items() if one.metadata["section"] == KALDIS}
    overrides: Values = {}
    passed_over: list[str] = []
    if kind.is_stand_in:
        own = {keyword: one for keyword, one in declared.items() if keyword not in kaldis}
        overrides, passed_over = _overrides(_parser(name, kind, own), stand_in_options)
    if given.get("prefer_command_line"):
        passed_over += [keyword for keyword in overrides if keyword in given]
        overrides = {keyword: overrides[keyword] for keyword in overrides if keyword not in given}
    values = given | overrides
    if values.get("help") or (not words and _positionals(kind)):
        say(parser.format_help(), sys.stderr)
        sys.exit(not values.get("help"))
    if values.get("print_args", kind.echoes):
        say(shlex.join([name, *words]), sys.stderr)
    start_log(name, values.get("verbose", 0))
    for keyword, value in overrides.items():
        lost = f" overrides {flag_of(keyword, given[keyword])}" if keyword in given else ""
        log.info("%s: %s%s", _OVERRIDES, flag_of(keyword, value), lost)
    if passed_over:
        log.info("%s: not applied here: %s", _OVERRIDES, " ".join(map(flag_of, passed_over)))

    if ours := given.keys() & (declared.keys() - kaldis | {"prefer_command_line"}):
        kept = (flag for flag in in_configs + flags if keyword_of(flag) not in {*ours, "config"})
        words = [*kept, "--", *positionals]
    values |= _named(kind, positionals) | {"call": KaldiCall(list(words), unknown)}
    command: Command = filled(kind, values)
    return command


def _parser(name: str, kind: Any, declared: dict[str, Field[Any]]) -> Parser:
    usage = f"%(prog)s {name} [options] {synopsis(kind)}\n e.g.: %(prog)s {name} {kind.example}"
    parser = Parser(usage, inspect.cleandoc(kind.__doc__))
    for keyword, one in (declared | options_in(Standard)).items():
        any_case, section = one.metadata["any_case"], one.metadata["section"]
        parser.add(keyword, kind_of(one), help_of(one), any_case, section)
    return parser


def help_of(declared: Field[Any]) -> str:
    default = "" if declared.default in (None, (), "") else f" (default {shown(declared.default)})"
    return f"{declared.metadata['help']}{default}"


def _read(
    parser: Parser, flags: list[str], is_for_another: Callable[[str], bool]
) -> tuple[Values, list[str], list[str]]:
    """Give the values, the flags for another program, and the config files' outranked flags."""

    def checked(some: list[str]) -> tuple[Values, list[str]]:
        values, unknown = parser.read(some)
        parser.refuse([flag for flag in unknown if not is_for_another(flag)])
        return values, unknown

    earlier = []
    for name in checked(flags)[0].get("config", ()):
        with open_source(name) as source:
            lines = [line for line in read_lines(source) if line.words()]
        for line in lines:
            keyword, equals, text = " ".join(line.words()).partition("=")
            earlier.append(keyword + equals + text.strip(" \"'\u201c\u201d\u2018\u2019"))
            with _errors_in(line.place):
                if "config" in checked(earlier[-1:])[0]:
                    raise KaldiMdlError("names another --config; copy its lines in")
    return *checked(earlier + flags), earlier


def _overrides(
    parser: Parser, stand_in_options: Callable[[], Collection[str]]
) -> tuple[Values, list[str]]:
    """Read KALDI_MDL_OPTS. It serves all the stand-ins, so also list the others' options in it."""
    with _errors_in(_OVERRIDES):
        try:
            flags = shlex.split(os.environ.get(_OVERRIDES, ""))
        except ValueError as error:
            raise KaldiMdlError(f"{error}; correct its quoting") from None
        values, others, _ = _read(
            parser, flags, lambda flag: keyword_of(flag) in stand_in_options()
        )
    return values, list(dict.fromkeys(map(keyword_of, others)))


@contextlib.contextmanager
def _errors_in(place: str) -> Iterator[None]:
    try:
        yield
    except KaldiMdlError as error:
        raise KaldiMdlError(f"{place}: {error}") from None


def _positionals(kind: Any) -> list[Any]:
    return [one for _, one in fields_in(kind) if "usage" in one.metadata]


def synopsis(kind: Any) -> str:
    return " ".join(one.metadata["usage"] for one in _positionals(kind))


def _named(kind: Any, words: list[str]) -> Values:
    declared = _positionals(kind)
    counts = declared[-1].metadata["counts"] if declared else (0,)
    if len(words) - len(declared[:-1]) not in counts:
        raise KaldiMdlError(
            f"got {len(words)} arguments, but takes {synopsis(kind) or 'none'}; "
            "write options as --name=value, and see --help"
        )
    return {
        one.name: words[at] if one.type is str else tuple(words[at:])
        for at, one in enumerate(declared)
    }
