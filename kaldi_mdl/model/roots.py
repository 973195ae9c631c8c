"""Which phones start out in the same tree."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model import limits


@dataclass(frozen=True)
class Root:
    """One roots line. `shared`: its pdf-classes start in one leaf. `split`: it may grow."""

    phones: Sequence[int]
    shared: bool = True
    split: bool = True

    def __post_init__(self) -> None:
        phones = tuple(sorted(int(phone) for phone in self.phones))
        object.__setattr__(self, "phones", phones)
        if not phones:
            raise KaldiMdlError("the root lists no phones; add some, or remove it")
        for phone in (phones[0], phones[-1]):
            limits.check_range("a phone id", phone, 1, limits.MAX_PHONE)


@dataclass(frozen=True)
class Roots:
    """The lines of a roots file, in order."""

    lines: Sequence[Root]
    source: str = field(default="roots", repr=False, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "lines", tuple(self.lines))
        if not self.lines:
            raise KaldiMdlError(f"{self.source}: is empty; give lang/phones/roots.int")
        seen: set[int] = set()
        for phone in self.phones:
            if phone in seen:
                raise KaldiMdlError(f"{self.source}: phone {phone} is listed twice; keep one")
            seen.add(phone)

    def __iter__(self) -> Iterator[Root]:
        return iter(self.lines)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def phones(self) -> list[int]:
        return [phone for root in self.lines for phone in root.phones]
