"""Splitting transcripts into words, so that a word in the dictionary stays as it is written.

The aligner drops punctuation and flattens superscripts before it looks a word up. That makes one
word of ka: and ka, and one of a word with a raised h and a word with a plain h.
"""

from __future__ import annotations

import importlib
import logging
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from types import SimpleNamespace
from typing import Any

from kaldi_mdl.aligner.lookup import ALIGNER, find, wrap
from kaldi_mdl.errors import some

log = logging.getLogger(__name__)

TOKENIZER = f"{ALIGNER}.tokenization.simple:SimpleTokenizer"
# It stands for a word while the aligner cleans the text: a letter that no transcript has, as it is
# a compatibility ideograph, which normalisation replaces.
_PLACEHOLDER = "\uf900"
_HIDDEN = re.compile(rf"{_PLACEHOLDER}(\d+){_PLACEHOLDER}")


def keep_dictionary_words() -> None:
    """Change how the aligner reads dictionaries and transcripts, for training or aligning."""
    ours = SimpleNamespace(normalize=lambda form, text: normalized(text))
    for module in ("corpus.classes", "utils"):
        vars(importlib.import_module(f"{ALIGNER}.{module}"))["unicodedata"] = ours
    wrap(f"{TOKENIZER}.__init__", _protect_words)
    wrap(f"{ALIGNER}.alignment.base:CorpusAligner.normalize_text", _normalize_corpus)


def normalized(text: str) -> str:
    """Apply Unicode's NFKC, but keep superscripts, subscripts and spacing accents."""
    if unicodedata.is_normalized("NFKC", text := text.replace("\ufeff", "")):
        return text
    folded = (one if _is_distinctive(one) else unicodedata.normalize("NFKC", one) for one in text)
    return unicodedata.normalize("NFC", "".join(folded))


def _is_distinctive(character: str) -> bool:
    is_raised = unicodedata.decomposition(character).startswith(("<super>", "<sub>"))
    return is_raised or unicodedata.category(character) == "Sk"


def _protect_words(tokenizer: Any, own_init: Callable[..., None], **settings: Any) -> None:
    if clitics := settings.get("clitic_set"):  # the aligner puts them in a pattern as they are
        settings["clitic_set"] = set(map(re.escape, clitics))
    own_init(tokenizer, **settings)
    if tokenizer.word_table is not None:
        tokenizer.sanitize_function = WordSplitter(tokenizer)


class WordSplitter:
    """Stands for the aligner's `SanitizeFunction`, and hides the dictionary's words from it."""

    def __init__(self, tokenizer: Any) -> None:
        self.own = tokenizer.sanitize_function
        self._hyphen = tokenizer.compound_regex
        self._marks = {
            *tokenizer.punctuation, *tokenizer.clitic_markers, *tokenizer.compound_markers,
            *(bracket for pair in tokenizer.brackets for bracket in pair),
        }  # fmt: skip
        marks = re.escape("".join(self._marks))
        self._piece = re.compile(f"[^{marks}]+|.")

    def __call__(self, text: str) -> Iterator[str]:
        hidden: list[str] = []

        def hide(word: str) -> str:
            hidden.append(word)
            return f"{_PLACEHOLDER}{len(hidden) - 1}{_PLACEHOLDER}"

        text = re.sub(r"\S+", lambda found: "".join(self._pieces(found[0], hide)), text)
        for word in self.own(text):
            # Later, the aligner would not see that the hyphen in ka:-ta parts two words.
            is_compound = self._hyphen and _PLACEHOLDER in word
            for part in filter(None, self._hyphen.split(word) if is_compound else [word]):
                yield _HIDDEN.sub(lambda found: hidden[int(found[1])], part)

    def entry(self, word: str) -> str:
        """Give the word with the case and the apostrophes that the aligner stores it with."""
        word = word.lower() if self.own.ignore_case else word
        apostrophes = self.own.clitic_cleanup_regex
        return apostrophes.sub(self.own.clitic_marker, word) if apostrophes else word

    def _pieces(self, token: str, hide: Callable[[str], str]) -> Iterator[str]:
        """Hide the longest words with punctuation that a token without spaces holds."""
        pieces = self._piece.findall(token)
        is_mark = [piece in self._marks for piece in pieces]
        start = 0
        while start < len(pieces):
            may_start = start == 0 or is_mark[start - 1]
            for end in range(len(pieces), start, -1) if may_start else ():
                marks, word = is_mark[start:end], self.entry("".join(pieces[start:end]))
                # Punctuation alone is a word only between spaces.
                is_word = any(marks) and (not all(marks) or end - start == len(pieces))
                may_end = end == len(pieces) or is_mark[end]
                if is_word and may_end and self.own.word_table.member(word):
                    yield hide(word)
                    start = end
                    break
            else:
                yield pieces[start]
                start += 1


def _normalize_corpus(worker: Any, own_normalize: Callable[[Any], None]) -> None:
    own_normalize(worker)
    with worker.session() as session:
        _drop_silent_words(worker, session)
        session.commit()
        word = find(f"{ALIGNER}.db:Word")
        used = session.query(word.word).filter(word.count > 0, word.pronunciations.any())
        _warn_of_plain_aligner(worker, {text for (text,) in used})


def _drop_silent_words(worker: Any, session: Any) -> None:
    """Take words that are pronounced as silence out of the text, as any word may have a pause.

    The aligner cannot compile their graphs, nor tell such a word from the pause beside it.
    """
    db = find(f"{ALIGNER}:db")
    silent: dict[int, set[str]] = {}  # by dictionary
    entries = session.query(db.Pronunciation).filter_by(pronunciation=worker.optional_silence_phone)
    for entry in entries.all():
        if len(entry.word.pronunciations) > 1:
            log.warning(
                "The entry '%s %s' is not used, as that word has another pronunciation.",
                entry.word.word, entry.pronunciation,
            )  # fmt: skip
            entry.word.word_type = find(f"{ALIGNER}.data:WordType").speech
            session.delete(entry)
        else:
            silent.setdefault(entry.word.dictionary_id, set()).add(entry.word.word)
    anywhere = set().union(*silent.values())  # the aligner's default dictionary merges the others
    texts = session.query(db.Utterance.id, db.Utterance.normalized_text, db.Speaker.dictionary_id)
    for utterance, text, dictionary in texts.join(db.Utterance.speaker).all():
        words = (text or "").split()
        spoken = [one for one in words if one not in silent.get(dictionary, anywhere)]
        if spoken != words:
            row = session.query(db.Utterance).filter_by(id=utterance)
            row.update({"normalized_text": " ".join(spoken)})


def _warn_of_plain_aligner(worker: Any, words: Iterable[str]) -> None:
    """Name the words that `mfa align` will change, since a model cannot store how to split."""
    plain = next(iter(worker.tokenizers.values())).sanitize_function.own
    changed = [one for one in words if list(plain(unicodedata.normalize("NFKC", one))) != [one]]
    if changed:
        log.warning(
            "The plain `mfa align` drops or flattens the marks in these words, so it may take "
            "them for others, which kaldi-mdl mfa align does not: %s", some(sorted(changed)),
        )  # fmt: skip
