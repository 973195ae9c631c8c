"""Declaring options and commands, as typed dataclasses. `cli` turns words into them."""

import sys
import typing
from collections.abc import Container, Iterable
from dataclasses import Field, dataclass, field, fields
from typing import Any, ClassVar, TypeVar

Value = TypeVar("Value")
ONE_OR_MORE = range(1, sys.maxsize)


class Command:
    """A dataclass of this kind has a command's arguments, and its docstring says what it does.

    A dataclass takes its last base's fields first, so bases stand in reverse order of theirs.
    """

    example: ClassVar[str] = ""
    echoes: ClassVar[bool] = True  # whether it prints its command line, as Kaldi's programs do
    is_stand_in: ClassVar[bool] = False  # for one of Kaldi's programs; KALDI_MDL_OPTS reaches those

    def run(self) -> None:
        raise NotImplementedError


def option(default: Value, help: str, any_case: bool = False) -> Value:
    """The field's name and annotation give the option's name and type. A tuple may be repeated.

    `any_case` is for a choice among lower-case names, which users may spell as MDL or Chou.
    """
    return field(default=default, metadata={"help": help, "any_case": any_case})


@dataclass(kw_only=True)
class Binary:
    binary: bool = option(True, "Write output in binary mode")


def option_table(declared: dict[str, Field[Any]]) -> Any:
    """A dict field that holds these options by keyword, for when no class can list them."""
    return field(default_factory=dict, metadata={"options": declared})


def positional(usage: str, counts: Container[int] = (1,)) -> Any:
    """Such as "<tree>". The last may be a tuple, of any of `counts` words."""
    return field(metadata={"usage": usage, "counts": counts})


def options_in(declaring: Any) -> dict[str, Field[Any]]:
    """Those of a dataclass, by keyword."""
    options: dict[str, Field[Any]] = {}
    for one in fields(declaring):
        options |= {one.name: one} if "help" in one.metadata else one.metadata.get("options", {})
    return options


def kind_of(declared: Field[Any]) -> type:
    """That of `int | None` is int."""
    is_optional = declared.default is None
    return typing.get_args(declared.type)[0] if is_optional else type(declared.default)


def by_field(declaring: Any, values: dict[str, Any]) -> dict[str, Any]:
    """From options by keyword, the arguments that make the dataclass."""

    def among(keywords: Iterable[str]) -> dict[str, Any]:
        return {keyword: values[keyword] for keyword in keywords if keyword in values}

    own = fields(declaring)
    tables = {one.name: among(one.metadata["options"]) for one in own if "options" in one.metadata}
    return among(one.name for one in own) | tables


def line_for_path_sh(flag: str) -> str:
    """It adds to the options that are there, so that several hints can be followed."""
    return f'export KALDI_MDL_OPTS="${{KALDI_MDL_OPTS:-}} {flag}"'
