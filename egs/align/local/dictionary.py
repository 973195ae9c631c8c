"""Pronouncing dictionaries as the Montreal Forced Aligner takes them, and Kaldi's dict folder."""

import re
import unicodedata
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from references import PAUSES
from text_files import read_text, refuse

Lexicon = dict[str, set[tuple[str, ...]]]  # each word's pronunciations, in Kaldi's symbols
SILENCE, NOISE, UNKNOWN = "SIL", "SPN", "<UNK>"
_PROBABILITIES = re.compile(r"\s*(?:(?:\d\.\d+(?:e-\d+)?\s+)|1\t){0,4}")


def read_dictionary(path: Path) -> Lexicon:
    """Words are in lower case. Probabilities after a word are passed over."""
    lexicon: Lexicon = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not line.strip() or line.startswith(";;;"):
            continue
        word, rest = [*line.split(None, 1), ""][:2]
        if not (phones := _PROBABILITIES.sub("", rest, 1).partition(" # ")[0].split()):
            refuse(f"{path}, line {number}", "has no phones", "write them after the word")
        word = re.sub(r"(?<=.)\(\d+\)$", "", word).lower()  # CMUdict numbers its variants
        lexicon.setdefault(word, set()).add(tuple(map(phone_symbol, phones)))
    if not lexicon:
        refuse(path, "is empty", "write a word and its phones on each line")
    return lexicon


def words_of(text: str, lexicon: Lexicon) -> list[str]:
    """Punctuation at a word's ends, and hyphens in it, go unless the dictionary has the word so."""
    words = []
    for token in text.lower().split():
        bare = token.strip("".join(c for c in token if unicodedata.category(c)[0] == "P"))
        quoted = token.strip("".join(c for c in token if c not in bare and c != "'"))
        forms = (token, quoted, bare, bare.replace("\u2019", "'"))
        if known := [form for form in forms if form in lexicon]:
            words.append(known[0])
        elif all(part in lexicon for part in bare.split("-")):
            words += bare.split("-")
        elif bare:
            words.append(bare)
    return words


def symbol(name: str) -> str:
    """With %-escapes for what Kaldi's scripts reserve or cannot print. `unquote` undoes them."""
    return "".join(
        c if c.isprintable() and c not in "%#<_ " else quote(c).replace("_", "%5F") for c in name
    )


def phone_symbol(phone: str) -> str:
    if phone.casefold() in PAUSES:
        return SILENCE
    return NOISE if phone.casefold() == "spn" else symbol(phone)


def write_dict_folder(folder: Path, lexicon: Lexicon) -> None:
    """Phones that differ only in stress, tone, length or diacritics share a root of the tree."""
    entries = [f"{symbol(word)} {' '.join(one)}" for word in lexicon for one in lexicon[word]]
    phones = {phone for ways in lexicon.values() for way in ways for phone in way}
    roots: dict[str, list[str]] = {}
    questions: dict[str, list[str]] = {"": [SILENCE, NOISE]}
    for phone in sorted(phones - {SILENCE, NOISE}):
        base, marks = _base_and_marks(phone)
        roots.setdefault(base, []).append(phone)
        questions.setdefault(marks, []).append(phone)
    folder.mkdir(parents=True, exist_ok=True)
    write_lines(folder / "lexicon.txt", [f"{UNKNOWN} {NOISE}", *entries])
    write_lines(folder / "silence_phones.txt", [SILENCE, NOISE])
    write_lines(folder / "optional_silence.txt", [SILENCE])
    write_lines(folder / "nonsilence_phones.txt", map(" ".join, roots.values()))
    write_lines(folder / "extra_questions.txt", map(" ".join, questions.values()))


def _base_and_marks(phone: str) -> tuple[str, str]:
    """AH1 gives AH and ..1, so that no two phones have both the same."""
    letters = unicodedata.normalize("NFD", phone)
    is_mark = [
        at > 0 and (c.isdigit() or unicodedata.category(c) in ("Mn", "Lm", "Sk"))
        for at, c in enumerate(letters)
    ]
    base = "".join(c for c, mark in zip(letters, is_mark, strict=True) if not mark)
    marks = "".join(c if mark else "." for c, mark in zip(letters, is_mark, strict=True))
    return base, marks.lstrip(".") or "."


def write_lines(path: Path, lines: Iterable[str]) -> None:
    """In the order of their bytes, as Kaldi wants."""
    path.write_bytes(b"".join(sorted(f"{line}\n".encode() for line in lines)))
