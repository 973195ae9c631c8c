"""Declaring commands and their arguments, as typed dataclasses. `cli` turns words into them."""

import sys
import typing
from collections.abc import Callable, Container, Iterator, Mapping
from dataclasses import Field, field, fields
from typing import Any, ClassVar, TypeVar

Value = TypeVar("Value")
ONE_OR_MORE = range(1, sys.maxsize)
# The headings under which some options stand apart in the help.
STUDY = "for study"
KALDIS = "as in Kaldi, and not set by KALDI_MDL_OPTS"


class Command:
    """A dataclass of this kind has a command's arguments, and its docstring says what it does."""

    example: ClassVar[str] = ""
    echoes: ClassVar[bool] = True  # whether it prints its command line, as Kaldi's programs do
    is_stand_in: ClassVar[bool] = False  # for one of Kaldi's programs; KALDI_MDL_OPTS reaches those

    def run(self) -> None:
        raise NotImplementedError


def option(default: Value, help: str, any_case: bool = False, section: str = "") -> Value:
    """Declare an option with the field's name and type. One that is a tuple may be repeated.

    `any_case` is for a choice among lower-case names, which users may spell as MDL or Chou.
    """
    return field(default=default, metadata={"help": help, "any_case": any_case, "section": section})


def binary_option(section: str = "") -> bool:
    return option(True, "Write output in binary mode", section=section)


def phones_option() -> str:
    return option("", "phones.txt, for phone names")


def option_table(declared: Callable[[], dict[str, Field[Any]]]) -> Any:
    """Declare a dict that holds options by keyword, for those that a program may add later."""
    return field(default_factory=dict, metadata={"options": declared})


def positional(usage: str, counts: Container[int] = (1,)) -> Any:
    """Declare an argument, such as "<tree>". The last may be a tuple, of any of `counts` words."""
    return field(metadata={"usage": usage, "counts": counts})


def group(declaring: type[Value]) -> Value:
    """Declare a field that holds the options and arguments of another dataclass."""
    return field(default_factory=declaring, metadata={"group": declaring})


def fields_in(declaring: Any) -> Iterator[tuple[str, Field[Any]]]:
    """List the fields of a dataclass by keyword, with those of its groups and tables in place."""
    for one in fields(declaring):
        if "group" in one.metadata:
            yield from fields_in(one.metadata["group"])
        elif "options" in one.metadata:
            yield from one.metadata["options"]().items()
        else:
            yield one.name, one


def options_in(declaring: Any) -> dict[str, Field[Any]]:
    return {keyword: one for keyword, one in fields_in(declaring) if "help" in one.metadata}


def kind_of(declared: Field[Any]) -> type:
    """Give an option's type. That of `int | None` is int."""
    is_optional = declared.default is None
    return typing.get_args(declared.type)[0] if is_optional else type(declared.default)


def filled(declaring: type[Value], values: Mapping[str, Any]) -> Value:
    """Make a dataclass and its groups from values by keyword, ignoring those that it lacks."""
    given: dict[str, Any] = {}
    for one in fields(declaring):  # type: ignore[arg-type]
        if "group" in one.metadata:
            given[one.name] = filled(one.metadata["group"], values)
        elif "options" in one.metadata:
            given[one.name] = {k: values[k] for k in one.metadata["options"]() if k in values}
        elif one.name in values:
            given[one.name] = values[one.name]
    return declaring(**given)


def line_for_path_sh(flag: str) -> str:
    """Make a line that adds to the options in path.sh, so that several such lines can be added."""
    return f'export KALDI_MDL_OPTS="${{KALDI_MDL_OPTS:-}} {flag}"'
