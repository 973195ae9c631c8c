"""A transcript as an HMM: its words' pronunciations, with optional gaps before and after each.

A gap may hold a pause, speech that nobody transcribed, or both. Kaldi's training graphs have no
place for such speech, and do not say which of an utterance's phones a state belongs to.
"""

from __future__ import annotations

import itertools
import math
from array import array
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from kaldi_mdl.alignment.hmm import Hmm
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.graph import TrainingGraph
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.numerics.arrays import Floats, Ints

# These were chosen on half of Griko, on ten word lists and on speakers that the manual leaves out.
_PAUSE = 0.5  # its probability between two words
# With Kaldi's 0.75 or a trained one, phones spread into the fading end of a word and into noise.
_STAY = 0.55
# Untranscribed speech has a cost and a least length, or it would take any phone that fits badly.
_FILLER, _FILLER_FRAMES, _FILLER_STAY, _PAUSE_AFTER_FILLER = math.exp(-6), 12, 0.97, 0.7
_EDGE = 0  # the context beyond an utterance
_BEFORE_GAP, _AFTER_GAP = 0, 1

Arc = tuple[int, int, float]  # from a state, to a state, with a probability
PhoneHmm = tuple[list[int], list[Arc]]  # its states' pdfs, and their arcs, which end in one more


class Pronunciation(NamedTuple):
    phones: tuple[int, ...]
    probability: float = 1.0


Word = Sequence[Pronunciation]


class TranscribedUtterance(NamedTuple):
    name: str
    words: list[Word]
    features: Floats  # (frames, dim)


class TranscriptHmm(NamedTuple):
    """Each array is (nodes,). Slots count the gaps and the phones, in their order in the text."""

    hmm: Hmm
    slots: Ints
    words: Ints  # -1 in a gap
    pronunciations: Ints


class TranscriptCompiler:
    """Makes HMMs for one model. Untranscribed speech gets the pdf after the model's last."""

    def __init__(self, tree: Tree, topology: Topology, silence: int) -> None:
        self.silence, self.filler_pdf = silence, tree.num_leaves
        self._tree, self._entries = tree, topology.entry_by_phone()
        self._phone_hmm = cache(self._make_phone_hmm)

    def _make_phone_hmm(self, left: int, phone: int, right: int) -> PhoneHmm:
        entry, pdfs, arcs = self._entries[phone], [], []
        window = [phone] if self._tree.context_width == 1 else [left, phone, right]
        for number, (pdf_class, _, transitions) in enumerate(entry.states[:-1]):
            pdf = self._tree.pdf_id(window, pdf_class or 0)
            if pdf is None:
                raise KaldiMdlError(f"{self._tree.source}: lacks phone {phone}; train it again")
            pdfs.append(pdf)
            stay = dict(transitions).get(number, 0.0)
            wanted = _STAY if stay and self.silence not in entry.phones else stay
            arcs += [
                (number, to, wanted if to == number else prob * (1 - wanted) / (1 - stay))
                for to, prob in transitions
            ]
        return pdfs, arcs

    def compile(self, words: Sequence[Word], with_fillers: bool = True) -> TranscriptHmm:
        """Join the phones' HMMs. Each has a copy for every pair of neighbours that it may have."""
        graph, slot = _Graph(), 0
        # At join n, these phones may end word n - 1, and these may begin word n.
        endings = [[_EDGE], *([one.phones[-1] for one in word] for word in words)]
        beginnings = [*([one.phones[0] for one in word] for word in words), [_EDGE]]
        for join, (before, after) in enumerate(zip(endings, beginnings, strict=True)):
            self._add_gap(graph, join, before, after, slot, with_fillers)
            for choice, pronunciation in enumerate(words[join] if join < len(words) else ()):
                neighbours = [self.silence, *before], [self.silence, *beginnings[join + 1]]
                self._add_word(graph, join, pronunciation, *neighbours, slot + 1, choice)
            slot += 1 + max(
                (len(one.phones) for word in words[join : join + 1] for one in word), default=0
            )

        first, last = graph.state(), graph.state()
        for (side, join, left, right), state in graph.joins.items():
            if (side, join, left) == (_BEFORE_GAP, 0, _EDGE):
                graph.link(first, state, 1.0)
            if (side, join, right) == (_AFTER_GAP, len(words), _EDGE):
                graph.link(state, last, 1.0)
        return graph.as_hmm(first, last, self.filler_pdf + 1)

    def _contexts(self, *phones: int) -> list[int]:
        """Tell neighbours apart only if the tree can."""
        return [_EDGE] if self._tree.context_width == 1 else sorted(set(phones))

    def _add_word(
        self, graph: _Graph, number: int, pronunciation: Pronunciation, before: list[int],
        after: list[int], slot: int, choice: int,
    ) -> None:  # fmt: skip
        phones = pronunciation.phones
        neighbours = [before, *([phone] for phone in phones), after]
        within = [graph.state() for _ in phones[1:]]
        for at, phone in enumerate(phones):
            lefts, (own,), rights = (self._contexts(*one) for one in neighbours[at : at + 3])
            for left, right in itertools.product(lefts, rights):
                entry = within[at - 1] if at else graph.joins[_AFTER_GAP, number, left, own]
                exit = (
                    within[at] if within[at:] else graph.joins[_BEFORE_GAP, number + 1, own, right]
                )
                first = graph.add(
                    self._phone_hmm(left, phone, right), exit, slot + at, number, choice
                )
                graph.link(entry, first, 1.0 if at else pronunciation.probability)

    def _add_gap(
        self, graph: _Graph, join: int, before: list[int], after: list[int], slot: int,
        with_filler: bool,
    ) -> None:  # fmt: skip
        """Add the ways between two words. Their phones take anything in the gap for silence."""
        entry, paused, exit = graph.state(), graph.state(), graph.state()
        (gap,), lefts, rights = (self._contexts(*one) for one in ([self.silence], before, after))
        for left in lefts:
            graph.link(graph.joins[_BEFORE_GAP, join, left, gap], entry, 1.0)
        for right in rights:
            graph.link(exit, graph.joins[_AFTER_GAP, join, gap, right], 1.0)
        for pair in itertools.product(lefts, rights):
            source, target = (
                graph.joins[(side, join, *pair)] for side in (_BEFORE_GAP, _AFTER_GAP)
            )
            graph.link(source, target, 1 - _PAUSE)
        pause = graph.add(self._phone_hmm(_EDGE, self.silence, _EDGE), paused, slot)
        graph.link(entry, pause, _PAUSE)
        graph.link(paused, exit, 1.0)
        if with_filler:
            last, spoken = _FILLER_FRAMES - 1, graph.state()
            arcs = [(state, state + 1, 1.0) for state in range(last)]
            arcs += [(last, last, _FILLER_STAY), (last, last + 1, 1 - _FILLER_STAY)]
            filler = graph.add(([self.filler_pdf] * _FILLER_FRAMES, arcs), spoken, slot)
            for source in (entry, paused):
                graph.link(source, filler, _FILLER)
            graph.link(spoken, pause, _PAUSE * _PAUSE_AFTER_FILLER)
            graph.link(spoken, exit, 1 - _PAUSE_AFTER_FILLER)


class _Graph:
    """A graph in the making. An arc takes a frame if the state that it enters has a pdf."""

    def __init__(self) -> None:
        self._states = array("q")  # for each, its pdf, slot, word and pronunciation, or -1
        self._arcs = array("d")  # for each, the three numbers of an `Arc`
        # The states between words, by the side of the gap, the join, and the phones around it.
        self.joins: dict[tuple[int, int, int, int], int] = defaultdict(self.state)

    def state(self, pdf: int = -1, slot: int = -1, word: int = -1, choice: int = -1) -> int:
        self._states.extend((pdf, slot, word, choice))
        return len(self._states) // 4 - 1

    def link(self, source: int, target: int, probability: float) -> None:
        self._arcs.extend((source, target, probability))

    def add(self, hmm: PhoneHmm, exit: int, *place: int) -> int:
        """Add a phone's HMM, which leads to the state `exit`, and give its first state."""
        states = [*(self.state(pdf, *place) for pdf in hmm[0]), exit]
        for source, target, probability in hmm[1]:
            self.link(states[source], states[target], probability)
        return states[0]

    def as_hmm(self, first: int, last: int, num_pdfs: int) -> TranscriptHmm:
        pdfs, *places = np.array(self._states).reshape(-1, 4).T
        arcs = np.array(self._arcs).reshape(-1, 3).T
        (sources, targets), costs = arcs[:2].astype(np.int64), -np.log(arcs[2].clip(1e-20))
        final_costs = np.where(np.arange(len(pdfs)) == last, 0.0, np.inf)
        graph = TrainingGraph(first, sources, targets, pdfs[targets] + 1, costs, final_costs)
        hmm = Hmm.of(graph, np.arange(-1, num_pdfs), np.ones(num_pdfs + 1))
        assert hmm, "every word has a pronunciation, and every phone a way through"
        return TranscriptHmm(hmm, *(one[hmm.states] for one in places))
