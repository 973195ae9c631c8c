"""The sets of values that a split may ask about."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from kaldi_mdl import arguments, limits
from kaldi_mdl.model.stats import PDF_CLASS_KEY

ValueSet = tuple[int, ...]


@dataclass(frozen=True)
class KeyQuestions:
    """The questions for one key, and Kaldi's options for refining them."""

    sets: tuple[ValueSet, ...]
    refine_iters: int = 0
    refine_top_n: int = 2


@dataclass(frozen=True)
class Questions:
    """Either compiled questions, by key (-1 is the pdf-class), or plain sets of phones."""

    by_key: Mapping[int, KeyQuestions] = field(default_factory=dict)
    phone_sets: tuple[ValueSet, ...] = ()
    source: str = field(default="questions", repr=False, compare=False)

    def __post_init__(self) -> None:
        by_key = self.by_key
        if not isinstance(by_key, Mapping) or not all(
            isinstance(asked, KeyQuestions) for asked in by_key.values()
        ):
            raise arguments.refusal("by_key", by_key, "compiled; use Questions.from_phone_sets")

    @classmethod
    def of(cls, questions: Any) -> Questions:
        """Take questions as they are, or make them from a caller's lists."""
        return questions if isinstance(questions, Questions) else cls.from_phone_sets(questions)

    @classmethod
    def from_phone_sets(
        cls, phone_sets: Iterable[Iterable[int]], source: str = "questions"
    ) -> Questions:
        """Make questions to ask at every position, as in questions.int.

        Args:
            phone_sets: lists of phone ids. Empty and repeated ones are dropped.
            source: what errors call them.

        Returns:
            Questions for `build_tree`.

        Raises:
            KaldiMdlError: if there is no set, or an id is out of range.
        """
        wanted = "a list of lists of phone ids, such as [[1], [2, 3]]"
        sets = {
            tuple(sorted(set(arguments.whole_numbers("a question", phones))))
            for phones in arguments.items("questions", phone_sets, wanted)
        } - {()}
        limits.check_range(f"{source}: the number of questions", len(sets), 1, limits.MAX_QUESTIONS)
        for phones in sets:
            for phone in (phones[0], phones[-1]):
                limits.check_range(f"{source}: a phone id", phone, 0, limits.MAX_PHONE)
        return cls(phone_sets=tuple(sorted(sets)), source=source)

    def compiled(self, context_width: int, num_pdf_classes: int) -> Questions:
        """Compile plain phone sets as compile-questions does. Compiled ones stay as they are."""
        if not self.phone_sets:
            return self
        early_states = tuple(tuple(range(end)) for end in range(1, num_pdf_classes))
        by_key = {PDF_CLASS_KEY: KeyQuestions(early_states)}
        by_key.update(dict.fromkeys(range(context_width), KeyQuestions(self.phone_sets)))
        return Questions(by_key, source=self.source)
