"""Declaring a dataclass's field as an option, with its line of help."""

from dataclasses import field
from typing import TypeVar

Value = TypeVar("Value")


def option(default: Value, help: str, any_case: bool = False) -> Value:
    """The field's name and annotation give the option's name and type.

    `any_case` is for a choice among lower-case names, which users may spell as MDL or Chou.
    """
    return field(default=default, metadata={"help": help, "any_case": any_case})
