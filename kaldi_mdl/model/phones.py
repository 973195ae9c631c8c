"""Names for phone ids."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import NamedTuple

from kaldi_mdl.errors import some

_POSITION = re.compile(r"_[BEIS]$")
_DISAMBIGUATION = re.compile(r"#[0-9]+")
_STRESS = re.compile(r"(.*[^0-9_])_?([0-9]+)")


class PhoneForm(NamedTuple):
    """A name's parts: AA1_B has the stem AA, and the optional stress or tone 1 and position B."""

    stem: str
    stress: str
    position: str


class PhoneNames:
    """The names of phone ids. A phone that the table lacks goes by its id."""

    def __init__(self, table: Mapping[str, int], source: str = "phones") -> None:
        self.table, self.source = table, source
        self._names = {number: name for name, number in table.items()}

    def __getitem__(self, phone: int) -> str:
        return self._names.get(phone, str(phone))

    @property
    def spoken(self) -> list[int]:
        """The table's ids, without epsilon and the disambiguation symbols."""
        return sorted(
            n for n, name in self._names.items() if n and not _DISAMBIGUATION.fullmatch(name)
        )

    def renamed(self, rename: Callable[[str], str]) -> PhoneNames:
        """Copy with other names to show. Two may come out alike, so the table stays as it was."""
        copy = PhoneNames(self.table, self.source)
        copy._names = {number: rename(name) for number, name in self._names.items()}
        return copy

    def base(self, phone: int) -> str:
        """Give the name without Kaldi's mark of the position in the word."""
        return _POSITION.sub("", self[phone]) or self[phone]

    def form(self, phone: int) -> PhoneForm:
        base = self.base(phone)
        stressed = _STRESS.fullmatch(base)
        stem, stress = stressed.groups() if stressed else (base, "")
        return PhoneForm(stem, stress, self[phone][len(base) + 1 :])

    def meaning(self, word: str) -> list[int]:
        """List the phones that a name stands for: AA is also AA1 and AA1_B, and AA1 also AA1_B."""
        return self._forms.get(unicodedata.normalize("NFC", word), [])

    @cached_property
    def _forms(self) -> dict[str, list[int]]:
        forms: dict[str, list[int]] = {}
        for phone in self.spoken:
            for name in {self[phone], self.base(phone), self.form(phone).stem}:
                forms.setdefault(unicodedata.normalize("NFC", name), []).append(phone)
        return forms

    def of_root(self, phones: Iterable[int]) -> str:
        bases = list(dict.fromkeys(map(self.base, phones)))
        return some(bases, 4 if len(bases) <= 4 else 3)
