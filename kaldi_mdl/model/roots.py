"""Which phones start out in the same tree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from kaldi_mdl import arguments, limits
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.numerics.arrays import Ints

NEARLY_ALL = 0.75  # of the roots; so many without frames point to a failed monophone stage
_LINES = "a list with a Root or a list of phone ids for each line, such as [[1], [2, 3]]"


@dataclass(frozen=True)
class Root:
    """One roots line. `shared`: its pdf-classes start in one leaf. `split`: it may grow."""

    phones: Sequence[int]
    shared: bool = True
    split: bool = True

    def __post_init__(self) -> None:
        phones = tuple(sorted(arguments.whole_numbers("a root's phones", self.phones)))
        object.__setattr__(self, "phones", phones)
        for name in ("shared", "split"):
            object.__setattr__(self, name, arguments.flag(name, getattr(self, name)))
        if not phones:
            raise KaldiMdlError("the root lists no phones; add some, or remove it")
        limits.check_phone(phones[0])
        limits.check_phone(phones[-1])


@dataclass(frozen=True)
class Roots:
    """The lines of a roots file, in order."""

    lines: Sequence[Root]
    source: str = field(default="roots", repr=False, compare=False)

    def __post_init__(self) -> None:
        lines = arguments.items("roots", self.lines, _LINES)
        if any(not isinstance(line, Root | Iterable) for line in lines):
            raise arguments.refusal("roots", self.lines, _LINES)
        roots = tuple(line if isinstance(line, Root) else Root(line) for line in lines)
        object.__setattr__(self, "lines", roots)
        if not self.lines:
            raise KaldiMdlError(f"{self.source}: is empty; give lang/phones/roots.int")
        seen: set[int] = set()
        for phone in self.phones:
            if phone in seen:
                raise KaldiMdlError(f"{self.source}: phone {phone} is listed twice; keep one")
            seen.add(phone)

    @classmethod
    def of(cls, roots: Any) -> Roots:
        """Take roots as they are, or make them from a caller's lists."""
        return roots if isinstance(roots, Roots) else cls(roots)

    def __iter__(self) -> Iterator[Root]:
        return iter(self.lines)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def phones(self) -> list[int]:
        return [phone for root in self.lines for phone in root.phones]

    def line_of(self, phones: Ints) -> Ints:
        """Find each phone's line, from 0. A phone on no line gets the number of lines."""
        lines = np.full(max(*self.phones, phones.max(initial=0)) + 1, len(self), np.int64)
        for number, root in enumerate(self.lines):
            lines[list(root.phones)] = number
        return lines[phones]
