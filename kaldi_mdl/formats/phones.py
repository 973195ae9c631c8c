"""phones.txt, and lists of phones given by id or by name."""

import logging
import re
import unicodedata
from collections.abc import Mapping, Sequence

from kaldi_mdl import arguments, limits
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.source import Source, open_source
from kaldi_mdl.formats.streams import FileName, display_name
from kaldi_mdl.formats.text import Line, read_lines
from kaldi_mdl.formats.tokens import check_kind
from kaldi_mdl.model.phones import PhoneNames

log = logging.getLogger(__name__)

PhoneTable = Mapping[str, int]
_NUMBER = re.compile(r"[-+]?[0-9]{1,30}")
_ID_SUFFIX = re.compile(r"\.int(\.gz)?\s*(\||:[0-9]+)?\s*$")


def read_phones(path: FileName) -> dict[str, int]:
    """Read a symbol table, such as phones.txt.

    Args:
        path: a file, which may be gzipped. A str may also be `-`, `command |` or `file:offset`.

    Returns:
        Each phone's id, by its name.

    Raises:
        KaldiMdlError: if it cannot be read, is damaged, or holds something else.
    """
    with open_source(path) as source:
        return _parse_table(source)


def _parse_table(source: Source) -> dict[str, int]:
    check_kind(source, "a table of phones")
    lines = read_lines(source)
    table: dict[str, int] = {}
    taken: set[int] = set()
    for line in lines:
        if not (entry := _entry(line)):
            continue
        name, number = entry
        limits.check_range(f"{line.place}: the phone id", number, 0, limits.MAX_PHONE)
        if name in table or number in taken:
            raise KaldiMdlError(f"{line.place}: {quoted(name)} or its id is listed twice; keep one")
        table[name] = number
        taken.add(number)
    if not table:
        raise KaldiMdlError(f"{source.name}: is empty; give lang/phones.txt")
    return table


def _entry(line: Line) -> tuple[str, int] | None:
    """Parse a name and its id, or give None for a comment. A name may hold a #."""
    words = line.words(names=line.fields[:1])
    if len(words) == 2 and _NUMBER.fullmatch(words[1]):
        return words[0], int(words[1])
    if not line.words():
        return None
    raise KaldiMdlError(
        f"{line.place}: expected a name and a number, found {quoted(' '.join(line.fields))}; "
        "give lang/phones.txt"
    )


def read_phone_names(path: FileName | None) -> PhoneNames:
    return PhoneNames({}) if path is None else PhoneNames(read_phones(path), display_name(path))


def readable_names(names: PhoneNames, encoding: str) -> PhoneNames:
    """Decode names for a page or a picture, which cannot pass a legacy code page through."""
    try:
        readable = {
            name: name.encode(errors="surrogateescape").decode(encoding or "utf-8", "replace")
            for name in names.table
        }
    except (LookupError, ValueError):
        raise KaldiMdlError(
            f"there is no encoding {quoted(encoding)}; give one such as latin-1, gbk or koi8-r"
        ) from None
    if "\ufffd" in "".join(readable.values()):
        log.warning(
            "%s is not %s, so some names cannot be shown; give --encoding, such as latin-1 or gbk",
            names.source, encoding or "UTF-8",
        )  # fmt: skip
    return names.renamed(readable.__getitem__)


def phone_table(phones: FileName | PhoneTable | None) -> PhoneTable:
    """Check a caller's table, which may be absent, and add each name in composed form."""
    if phones is None:
        return {}
    if not isinstance(phones, Mapping):
        phones = read_phones(phones)
    if not all(isinstance(name, str) for name in phones):
        raise arguments.refusal("phones", phones, "a file name, or a dict from name to id")
    table = {name: arguments.whole("an id of phones", number) for name, number in phones.items()}
    return {unicodedata.normalize("NFC", name): number for name, number in table.items()} | table


def phone_ids(
    lines: Sequence[tuple[Line, list[str]]], table: PhoneTable, file_name: str
) -> list[list[int]]:
    """Turn each line's words into ids. A file uses names throughout, or ids throughout."""
    words = {word for _, own in lines for word in own}
    if table and all(_NUMBER.fullmatch(word) for word in words):
        could_be_names = words <= table.keys()
        as_names = could_be_names and not _ID_SUFFIX.search(file_name)
        if could_be_names:
            log.info(
                "%s: phone names are numbers too; reading it as %s, since its name %s in .int",
                file_name, *(("names", "does not end") if as_names else ("ids", "ends")),
            )  # fmt: skip
        table = table if as_names else {}
    names = PhoneNames(table)
    ids: dict[str, list[int]] = {}
    for line, own in lines:
        ids |= {word: _meaning(word, names, line) for word in own if word not in ids}
    if sum(len(ids[word]) for _, own in lines for word in own) > limits.MAX_QUESTION_VALUES:
        raise KaldiMdlError(
            f"{file_name}: names over {limits.MAX_QUESTION_VALUES:,} phones in all; shorten it"
        )
    return [[phone for word in own for phone in ids[word]] for _, own in lines]


def _meaning(word: str, names: PhoneNames, line: Line) -> list[int]:
    """Look a word up. A name that the table lacks may be a base name, for all its forms."""
    if names.table:
        number = names.table.get(word, names.table.get(unicodedata.normalize("NFC", word)))
        if phones := names.meaning(word) if number is None else [number]:
            return phones
        raise KaldiMdlError(
            f"{line.place}: phone {quoted(word)} is not in the table of phones; check its "
            "spelling, and that both files have one encoding and come from one lang folder"
        )
    if not _NUMBER.fullmatch(word):
        is_name = not re.fullmatch(r"[-+0-9.,;:]+", word)
        cure = "for names add --phones=phones.txt" if is_name else "part whole numbers by spaces"
        raise KaldiMdlError(f"{line.place}: {quoted(word)} is not a phone id; {cure}")
    limits.check_range(f"{line.place}: a phone id", int(word), 0, limits.MAX_PHONE)
    return [int(word)]


def phone_list(name: str, text: str) -> set[int]:
    """Parse ids between colons, as in a lang folder's .csl files."""
    if not re.fullmatch(r"([0-9]{1,9}(:|$))*", text):
        raise KaldiMdlError(f"{name} is {quoted(text)}; write ids such as 1:2:3")
    return {int(phone) for phone in text.split(":") if phone}


def read_phone_map(path: FileName) -> dict[int, int]:
    """Read the file of acc-tree-stats --phone-map: from each old id to its new one."""
    mapping: dict[int, int] = {}
    with open_source(path) as source:
        for line in (line for line in read_lines(source) if line.words()):
            if not re.fullmatch(r"[0-9]{1,9} [0-9]{1,9}", " ".join(line.words())):
                raise KaldiMdlError(f"{line.place}: is not two ids; write the old, then the new")
            old, new = map(int, line.words())
            for phone in (old, new):
                limits.check_phone(phone, f"{line.place}: ")
            if mapping.setdefault(old, new) != new:
                raise KaldiMdlError(f"{line.place}: maps phone {old} again; keep one of its lines")
    if not mapping:
        raise KaldiMdlError(f"{source.name}: is empty; leave --phone-map out")
    return mapping
