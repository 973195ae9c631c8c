"""Adding a corpus's unknown words to a dictionary, with a phone for each letter."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from kaldi_mdl.aligner.lookup import ALIGNER, find
from kaldi_mdl.aligner.tiers import refuse_parallel_tiers
from kaldi_mdl.aligner.words import TOKENIZER, keep_dictionary_words, normalized
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.streams import write_files

_APOSTROPHES = str.maketrans("\u2019\u2018", "''")
_AMBIGUOUS = ":'"  # length and glottal marks in some spellings, and punctuation in others
_TONE_AND_STRESS = re.compile("[\u02c6-\u02cf\u02e5-\u02eb\ua700-\ua721]")
_PRENASALS = "\u207f\u1d50\u1d51\u1dae"  # raised n, m, eng and palatal n
_TIES = ("\u0361", "\u035c")
_OKINA = "\u02bb"  # a consonant, though Unicode lists it with the modifier letters


class Added(NamedTuple):
    entries: dict[str, list[str]]
    unspelt: list[str]  # such as numerals
    punctuation: str  # the ambiguous marks that the corpus has, and that were not taken as spelling


def spell(word: str, letters: Sequence[str] = ()) -> list[str]:
    """Split a word into phones. Each of `letters` is one phone, and the longest fits first.

    A mark joins the letter before it, or the next if there is none. Tone letters, tone numbers,
    stress marks and hyphens are left out. A numeral gets no phones.
    """
    listed = sorted((unicodedata.normalize("NFD", one) for one in letters), key=len, reverse=True)
    pieces = re.findall(
        "|".join([*map(re.escape, listed), "."]), unicodedata.normalize("NFD", word)
    )
    if pieces[0].isdecimal() and pieces[0] not in listed:
        return []
    phones: list[str] = []
    prefix = ""
    for piece in pieces:
        kind = unicodedata.category(piece[0])
        if piece in (*listed, _OKINA) or (kind[0] == "L" and kind != "Lm"):
            if phones and phones[-1].endswith(_TIES):
                prefix = phones.pop() + prefix
            phones.append(prefix + piece)
            prefix = ""
        elif _TONE_AND_STRESS.match(piece):
            continue
        elif kind[0] == "M" or kind in ("Lm", "Sk") or piece in _AMBIGUOUS:
            if phones and piece not in _PRENASALS:
                phones[-1] += piece
            else:
                prefix += piece
    if phones:
        phones[-1] += prefix
    return [unicodedata.normalize("NFC", phone) for phone in phones]


def add_unknown_words(corpus: Path, dictionary: Path, letters: Sequence[str]) -> Added:
    """Append an entry for each word that training would not find. It makes a missing file."""
    keep_dictionary_words()
    letters = [normalized(one).lower().translate(_APOSTROPHES) for one in letters]
    texts = [text.translate(_APOSTROPHES) for text in _transcripts(corpus)]
    if not texts:
        cause = "has no .lab files or TextGrids" if corpus.is_dir() else "no such folder"
        raise KaldiMdlError(f"{corpus}: {cause}; name the corpus's folder")
    old = _read_dictionary(dictionary)
    known = re.findall(r"(?m)^\s*(\S+)", normalized(old).lower().translate(_APOSTROPHES))
    everything = " ".join(texts)
    marks = _marks_in_spelling(everything, known) | set("".join(letters))
    spelt = {word: spell(word, letters) for word in sorted(_unknown(texts, known, marks))}
    entries = {word: phones for word, phones in spelt.items() if phones}
    if entries:
        newline = "\r\n" if "\r\n" in old else "\n"
        lines = [f"{word}\t{' '.join(phones)}{newline}" for word, phones in entries.items()]
        gap = newline if old and not old.endswith("\n") else ""
        write_files((dictionary, "".join([old, gap, *lines]).encode()))
    punctuation = "".join(one for one in _AMBIGUOUS if one in everything and one not in marks)
    return Added(entries, [word for word in spelt if word not in entries], punctuation)


def _marks_in_spelling(text: str, known: list[str]) -> set[str]:
    """Find which of the colon and the apostrophe are used as punctuation never is."""
    marks = set(re.findall(rf"(?<=[^\s\d])[{_AMBIGUOUS}](?=[^\W\d])", text))  # inside a word
    marks.update(mark for word in known for mark in _AMBIGUOUS if mark in word[1:])
    if bool(re.search(r"(?<!\S)'", text)) != bool(re.search(r"\S'(?!\w)", text)):  # no pairs
        marks.add("'")
    return marks


def _read_dictionary(path: Path) -> str:
    if path.suffix in (".yaml", ".yml"):
        raise KaldiMdlError(f"{path}: is a list of dictionaries; name one of them")
    try:
        return path.read_bytes().decode() if path.exists() else ""
    except UnicodeError:
        raise KaldiMdlError(f"{path}: is not text in UTF-8; save it so") from None


def _transcripts(corpus: Path) -> Iterator[str]:
    """Yield each utterance's text, from the files and tiers that the aligner reads."""
    parse = find(f"{ALIGNER}.corpus.classes:FileData").parse_file
    for folder, _, names in os.walk(corpus, followlinks=True):
        found = find(f"{ALIGNER}.corpus.helper:find_exts")(names)
        sounds = found.wav_files | found.other_audio_files
        for stem, name in (found.textgrid_files | found.lab_files).items():
            if stem in sounds or not name.lower().endswith(".txt"):  # which may be notes
                try:
                    file = parse(stem, None, path := os.path.join(folder, name), "", 0)
                except find(f"{ALIGNER}.exceptions:MFAError"):
                    raise KaldiMdlError(
                        f"{path}: is damaged, or is not in UTF-8; save it again"
                    ) from None
                refuse_parallel_tiers(path, ((one.begin, one.end) for one in file.utterances))
                yield from (utterance.text for utterance in file.utterances)


def _unknown(texts: list[str], known: list[str], marks: set[str]) -> set[str]:
    """Find the words that the dictionary lacks. `marks` are spelling, and not punctuation."""
    defaults = find(f"{ALIGNER}.dictionary.mixins:DictionaryMixin")()
    table = find("pywrapfst:SymbolTable")()
    for word in (defaults.silence_word, *known):
        table.add_symbol(word)
    tokenizer = find(TOKENIZER)(
        punctuation=[one for one in defaults.punctuation if one not in marks],
        clitic_markers=defaults.clitic_markers, compound_markers=defaults.compound_markers,
        word_break_markers=defaults.word_break_markers, brackets=defaults.brackets,
        word_table=table, clitic_set={one for one in known if "'" in (one[0], one[-1])},
    )  # fmt: skip
    if "'" in marks:
        tokenizer.sanitize_function.own.clitic_quote_regex = None
    unknown = set()
    for word in {word for text in texts for word in tokenizer.sanitize_function(text)}:
        word = word if "'" in marks or table.member(word) else word.strip("'")
        parts = tokenizer.split_function(word)
        # Known parts make a known word, such as l'homme, unless an apostrophe was lost.
        if "".join(parts).count("'") < word.count("'") or not all(map(table.member, parts)):
            unknown.add(word)
    return {word for word in unknown if not tokenizer.bracket_regex.match(word)}
