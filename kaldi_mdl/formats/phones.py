"""phones.txt, and lists of phones given by id or by name."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Mapping, Sequence

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName
from kaldi_mdl.formats.tokens import check_kind
from kaldi_mdl.model import limits
from kaldi_mdl.model.phones import PhoneNames

PhoneTable = Mapping[str, int]
_NUMBER = re.compile(r"[-+]?[0-9]{1,30}")


def read_phones(path: FileName) -> dict[str, int]:
    """Read a symbol table: each phone's name and id."""
    with open_source(path) as source:
        check_kind(source, "a table of phones")
        lines = source.lines()
    table: dict[str, int] = {}
    taken: set[int] = set()
    for place, words in lines:
        if len(words) != 2 or not _NUMBER.fullmatch(words[1]):
            raise KaldiMdlError(
                f"{place}: expected a name and a number, found {quoted(' '.join(words))}; "
                "give lang/phones.txt"
            )
        name, number = words[0], int(words[1])
        limits.check_range(f"{place}: the phone id", number, 0, limits.MAX_PHONE)
        if name in table or number in taken:
            raise KaldiMdlError(f"{place}: {quoted(name)} or its id is listed twice; keep one")
        table[name] = number
        taken.add(number)
    if not table:
        raise KaldiMdlError(f"{source.name}: is empty; give lang/phones.txt")
    return table


def read_phone_names(path: FileName | None) -> PhoneNames:
    return PhoneNames({} if path is None else read_phones(path))


def phone_ids(
    lines: Sequence[tuple[str, list[str]]], phones: FileName | PhoneTable | None, file_name: str
) -> list[list[int]]:
    """Turn each (place, words) into ids. A file uses names throughout, or ids throughout."""
    table = phones if phones is None or isinstance(phones, Mapping) else read_phones(phones)
    words = {word for _, line in lines for word in line}
    if table is not None and all(_NUMBER.fullmatch(word) for word in words):
        names_are_numbers = words <= table.keys() and ".int" not in file_name
        table = table if names_are_numbers else None
    if table is not None:
        composed = {unicodedata.normalize("NFC", name): number for name, number in table.items()}
        table = {**composed, **table}
    return [[_phone_id(word, table, place) for word in line] for place, line in lines]


def _phone_id(word: str, table: PhoneTable | None, place: str) -> int:
    if table is not None:
        number = table.get(word, table.get(unicodedata.normalize("NFC", word)))
        if number is None:
            raise KaldiMdlError(
                f"{place}: phone {quoted(word)} is not in the table of phones; "
                "check its spelling, and that both files come from one lang folder"
            )
        return number
    if not _NUMBER.fullmatch(word):
        raise KaldiMdlError(
            f"{place}: {quoted(word)} is not a phone id; for names add --phones=phones.txt"
        )
    limits.check_range(f"{place}: a phone id", int(word), 0, limits.MAX_PHONE)
    return int(word)
