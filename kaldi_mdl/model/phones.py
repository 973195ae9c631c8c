"""Names for phone ids."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

_POSITION = re.compile(r"_[BEIS]$")
_DISAMBIGUATION = re.compile(r"#[0-9]+")


class PhoneNames:
    """A phone that the table lacks goes by its id."""

    def __init__(self, table: Mapping[str, int]) -> None:
        self.table = table
        self._names = {number: name for name, number in table.items()}

    def __getitem__(self, phone: int) -> str:
        return self._names.get(phone, str(phone))

    @property
    def spoken(self) -> list[int]:
        """The table's ids, without epsilon and the disambiguation symbols."""
        return sorted(
            n for n, name in self._names.items() if n and not _DISAMBIGUATION.fullmatch(name)
        )

    def base(self, phone: int) -> str:
        """The name without Kaldi's mark of the position in the word."""
        return _POSITION.sub("", self[phone]) or self[phone]

    def of_root(self, phones: Iterable[int]) -> str:
        bases = list(dict.fromkeys(map(self.base, phones)))
        return " ".join(bases) if len(bases) <= 4 else f"{' '.join(bases[:3])} +{len(bases) - 3}"
