"""roots.int and roots.txt."""

from __future__ import annotations

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.phones import PhoneTable, phone_ids
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.streams import FileName, write_files
from kaldi_mdl.formats.tokens import check_kind
from kaldi_mdl.model.roots import Root, Roots


def read_roots(path: FileName, *, phones: FileName | PhoneTable | None = None) -> Roots:
    """Read a roots file. One with phone names needs `phones`: phones.txt, or its mapping."""
    with open_source(path) as source:
        check_kind(source, "roots")
        lines = source.lines()
    flags = [
        (_keyword(place, words[:1], "shared"), _keyword(place, words[1:2], "split"))
        for place, words in lines
    ]
    ids = phone_ids([(place, words[2:]) for place, words in lines], phones, source.name)
    roots = []
    first_place: dict[int, str] = {}
    for (place, words), (shared, split), line_ids in zip(lines, flags, ids, strict=True):
        for word, phone in zip(words[2:], line_ids, strict=True):
            if phone in first_place:
                raise KaldiMdlError(
                    f"{place}: phone {word} is already on {first_place[phone]}; "
                    "each phone belongs to exactly one root, so remove one of the two"
                )
            first_place[phone] = place.rpartition(", ")[2]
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


def write_roots(roots: Roots, path: FileName) -> None:
    """Write roots.int."""
    text = "".join(
        f"{'' if root.shared else 'not-'}shared {'' if root.split else 'not-'}split "
        f"{' '.join(map(str, root.phones))}\n"
        for root in roots
    )
    write_files((path, text.encode()))
