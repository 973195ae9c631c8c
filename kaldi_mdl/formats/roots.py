"""roots.int and roots.txt."""

from collections.abc import Iterable

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.phones import PhoneTable, phone_ids, phone_table
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName, write_files
from kaldi_mdl.formats.text import read_lines
from kaldi_mdl.formats.tokens import check_kind
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.roots import Root, Roots


def read_roots(path: FileName, *, phones: FileName | PhoneTable | None = None) -> Roots:
    """Read a roots file.

    Args:
        path: a file, which may be gzipped. A str may also be `-`, `command |` or `file:offset`.
        phones: phones.txt, or a mapping from name to id, for a file that has names.

    Returns:
        A `Root` for each line, in order.

    Raises:
        KaldiMdlError: if it cannot be read, is damaged, or holds something else.
    """
    table = phone_table(phones)
    with open_source(path) as source:
        check_kind(source, "roots")
        lines = [(line, words) for line in read_lines(source) if (words := line.words(table))]
    flags = [
        (_keyword(line.place, words[:1], "shared"), _keyword(line.place, words[1:2], "split"))
        for line, words in lines
    ]
    ids = phone_ids([(line, words[2:]) for line, words in lines], table, source.name)
    roots, names = [], PhoneNames(table)
    first_line: dict[int, int] = {}
    for (line, _), (shared, split), line_ids in zip(lines, flags, ids, strict=True):
        place = line.place
        for phone in line_ids:
            if phone in first_line:
                raise KaldiMdlError(
                    f"{place}: phone {names[phone]} is already on line {first_line[phone]}; "
                    "each phone belongs to exactly one root, so remove one of the two"
                )
            first_line[phone] = line.number
        try:
            roots.append(Root(line_ids, shared, split))
        except KaldiMdlError as error:
            raise KaldiMdlError(f"{place}: {error}") from None
    return Roots(roots, source.name)


def _keyword(place: str, words: list[str], keyword: str) -> bool:
    word = "".join(words)
    if word.lower() not in (keyword, f"not-{keyword}"):
        raise KaldiMdlError(
            f"{place}: expected '{keyword}' or 'not-{keyword}', found {quoted(word)}; a roots "
            "line reads like 'shared split 1 2 3': correct it, or check the order of the arguments"
        )
    return word.lower() == keyword


def write_roots(roots: Roots | Iterable[Root | Iterable[int]], path: FileName) -> None:
    """Write roots.int.

    Args:
        roots: a `Roots`, or lists of phone ids, each of which is shared and split.
        path: a file, which is replaced only once it is whole. A str may also be `-` or `| command`.

    Raises:
        KaldiMdlError: if the first argument is of another type, or the file cannot be written.
    """
    text = "".join(
        f"{'' if root.shared else 'not-'}shared {'' if root.split else 'not-'}split "
        f"{' '.join(map(str, root.phones))}\n"
        for root in Roots.of(roots)
    )
    write_files((path, text.encode()))
