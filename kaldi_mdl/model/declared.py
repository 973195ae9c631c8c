"""Declaring a dataclass's field as an option, with its line of help."""

from dataclasses import field
from typing import TypeVar

Value = TypeVar("Value")


def option(default: Value, help: str) -> Value:
    """The field's name and annotation give the option's name and type."""
    return field(default=default, metadata={"help": help})
