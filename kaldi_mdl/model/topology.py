"""The HMM of each phone."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from kaldi_mdl import arguments, limits
from kaldi_mdl.errors import SAME_LANG, KaldiMdlError, some

CHAIN_SUBSAMPLING = 3  # chain recipes keep one frame in so many
_SELF_LOOP = 0.75  # as Kaldi's own lang folders start out


class HmmState(NamedTuple):
    """The pdf-classes are None in a state that emits nothing. Transitions are (state, prob)."""

    forward_pdf_class: int | None
    self_loop_pdf_class: int | None
    transitions: tuple[tuple[int, float], ...]


class TopologyEntry(NamedTuple):
    phones: tuple[int, ...]
    states: tuple[HmmState, ...]

    @property
    def pdf_classes(self) -> set[int]:
        return {number for state in self.states for number in state[:2] if isinstance(number, int)}

    @property
    def can_last_one_frame(self) -> bool:
        def beyond(numbers: set[int]) -> set[int]:
            return {target for number in numbers for target, _ in self.states[number].transitions}

        def reached_without_a_frame(numbers: set[int]) -> set[int]:
            while new := beyond(numbers & silent) - numbers:
                numbers = numbers | new
            return numbers

        silent = {n for n, state in enumerate(self.states) if state.forward_pdf_class is None}
        first = reached_without_a_frame({0}) - silent
        return len(self.states) - 1 in reached_without_a_frame(beyond(first))

    @property
    def is_left_to_right(self) -> bool:
        """Whether every state has its own pdf-class and only loops or goes on to the next."""
        return all(
            state[:2] == (number, number)
            and sorted(target for target, _ in state.transitions) == [number, number + 1]
            for number, state in enumerate(self.states[:-1])
        )


@dataclass(frozen=True)
class Topology:
    """What a `topo` file holds."""

    entries: tuple[TopologyEntry, ...]
    source: str = field(default="topology", repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.entries, tuple | list) or not all(
            isinstance(entry, TopologyEntry) for entry in self.entries
        ):
            raise arguments.refusal(
                "entries", self.entries, "read, or made by Topology.left_to_right"
            )
        if not self.entries:
            raise KaldiMdlError(f"{self.source}: has no <TopologyEntry>; give lang/topo")
        seen: set[int] = set()
        for number, entry in enumerate(self.entries, 1):
            place = f"{self.source}: entry {number}"
            if fault := _fault(entry):
                raise KaldiMdlError(f"{place} {fault}; correct it, or run prepare_lang.sh again")
            for phone in entry.phones:
                limits.check_phone(phone, f"{place}: ")
                if phone in seen:
                    raise KaldiMdlError(f"{place} lists phone {phone} again; keep one")
                seen.add(phone)

    @classmethod
    def left_to_right(cls, lengths: Mapping[int, int]) -> Topology:
        """Make plain chains of states, each with a self-loop and a pdf-class of its own.

        Args:
            lengths: the number of states, by phone id.

        Returns:
            A topology with one entry for each length.

        Raises:
            KaldiMdlError: if `lengths` is empty, or a length is out of range.
        """
        if not isinstance(lengths, Mapping) or not lengths:
            wanted = "a dict from phone id to number of states, such as {1: 3, 2: 3}"
            raise arguments.refusal("lengths", lengths, wanted)
        lengths = {
            arguments.whole("a phone of lengths", phone): arguments.whole("a length", length)
            for phone, length in lengths.items()
        }
        entries = []
        for length in sorted(set(lengths.values())):
            limits.check_range("an HMM's length", length, 1, limits.MAX_PDF_CLASS)
            states = [
                HmmState(n, n, ((n, _SELF_LOOP), (n + 1, 1 - _SELF_LOOP))) for n in range(length)
            ]
            phones = tuple(sorted(phone for phone in lengths if lengths[phone] == length))
            entries.append(TopologyEntry(phones, (*states, HmmState(None, None, ()))))
        return cls(tuple(entries))

    def entry_by_phone(self) -> dict[int, TopologyEntry]:
        return {phone: entry for entry in self.entries for phone in entry.phones}

    def pdf_classes_by_phone(self) -> dict[int, int]:
        """Count each phone's pdf-classes."""
        counts: dict[int, int] = {}
        for entry in self.entries:
            counts.update(dict.fromkeys(entry.phones, len(entry.pdf_classes)))
        return counts

    def require_phones(self, phones: Iterable[int], listed_in: str) -> None:
        if missing := sorted(set(phones) - self.entry_by_phone().keys()):
            raise KaldiMdlError(
                f"{self.source}: has no entry for phone {some(missing)}, which {listed_in} lists; "
                f"{SAME_LANG}"
            )

    @property
    def is_hmm(self) -> bool:
        """Whether no self-loop has a pdf-class of its own, as it has in chain models."""
        return all(
            state.forward_pdf_class == state.self_loop_pdf_class
            for entry in self.entries
            for state in entry.states
        )

    @property
    def is_for_chain(self) -> bool:
        """Whether it is a chain one. Older ones are HMMs whose phones can all last one frame."""
        return not self.is_hmm or all(
            entry.can_last_one_frame and len(entry.pdf_classes) > 1 for entry in self.entries
        )


def _fault(entry: TopologyEntry) -> str | None:
    classes = entry.pdf_classes
    if not entry.phones:
        return "lists no phones"
    if not classes:
        return "has no emitting state"
    if classes != set(range(len(classes))):
        return "has pdf-classes that do not run from 0 without a gap"
    if entry.states[-1] != (None, None, ()):
        return "has a last state with a pdf-class or a transition"
    for number, state in enumerate(entry.states[:-1]):
        if (state.forward_pdf_class is None) != (state.self_loop_pdf_class is None):
            return f"has only one of the two pdf-classes in state {number}"
        if not state.transitions:
            return f"has no transition out of state {number}"
        for target, probability in state.transitions:
            if not (0 <= target < len(entry.states) and 0 < probability < 1e6):
                return f"has a transition from {number} to {target} with probability {probability}"
    return None
