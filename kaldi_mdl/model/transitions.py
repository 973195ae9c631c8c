"""Kaldi's transition model: what each transition-id of an alignment stands for."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints, ranges, starts_of

if TYPE_CHECKING:
    from kaldi_mdl.model.tree import Tree


class TransitionIds(NamedTuple):
    """Each array is indexed by transition-id, which starts at 1."""

    state: Ints  # position among the transition states
    phone: Ints
    hmm_state: Ints
    target: Ints  # the HMM state it leads to
    pdf_class: Ints
    is_loop: Bools
    is_final: Bools


@dataclass(frozen=True, eq=False)
class TransitionModel:
    """The transition states and their log-probabilities. `states` is (transition states, 4): a
    phone, its HMM state, and the pdf-ids of its forward transitions and of its self-loop."""

    topology: Topology
    states: Ints
    log_probs: Floats

    @classmethod
    def for_tree(cls, tree: Tree, topology: Topology) -> TransitionModel:
        """Make every state that the tree can give a phone, with the topology's probabilities."""
        from kaldi_mdl.model.stats import PDF_CLASS_KEY  # late: gmm-est has no use for trees

        states, probabilities = [], [1.0]
        for phone, entry in sorted(topology.entry_by_phone().items()):
            for number, (forward, self_loop, transitions) in enumerate(entry.states):
                if forward is None or self_loop is None:
                    continue
                first, second = (
                    tree.possible_pdfs({tree.central_position: phone, PDF_CLASS_KEY: pdf_class})
                    for pdf_class in (forward, self_loop)
                )
                if not first or not second:
                    raise KaldiMdlError(
                        f"{tree.source}: has no leaf for state {number} of phone {phone} in "
                        f"{topology.source}; use roots and topology from one lang folder"
                    )
                same = forward == self_loop
                for pdfs in (
                    zip(first, first, strict=True) if same else itertools.product(first, second)
                ):
                    states.append((phone, number, *pdfs))
                    probabilities += [probability for _, probability in transitions]
        return cls(topology, np.array(states), np.log(np.array(probabilities, np.float32)))

    @cached_property
    def pdfs_needed(self) -> int:
        """How many pdfs a model must have, for every state to find its own."""
        return 1 + int(self.states[:, 2:].max(initial=0))

    @cached_property
    def is_monophone(self) -> bool:
        """Whether each state of a phone has one pdf, whatever its neighbours."""
        return len(self.hmm_states[0]) == len(self.states)

    @cached_property
    def hmm_states(self) -> tuple[list[tuple[int, int]], Ints]:
        """The distinct pairs of a phone and its state, and which of them each state is."""
        codes = self.states[:, 0].astype(np.int64) << 32 | self.states[:, 1]
        distinct, which = np.unique(codes, return_inverse=True)
        return [divmod(code, 1 << 32) for code in distinct.tolist()], which

    @cached_property
    def ids(self) -> TransitionIds:
        entries, (pairs, which) = self.topology.entry_by_phone(), self.hmm_states
        rows, sizes = [(0, 0, 0, 0, 0, 0)], []
        for phone, number in pairs:
            forward, self_loop, transitions = (hmm := entries[phone].states)[number]
            sizes.append(len(transitions))
            for target, _ in transitions:
                is_loop, is_final = target == number, target == len(hmm) - 1
                pdf_class = (self_loop if is_loop else forward) or 0
                rows.append((phone, number, target, pdf_class, is_loop, is_final))
        counts = np.array(sizes, np.int64)
        chosen = np.r_[0, ranges(1 + starts_of(counts)[which], counts[which])]
        state = np.r_[0, np.arange(len(which)).repeat(counts[which])]
        phones, numbers, targets, classes, loops, finals = np.array(rows).T[:, chosen]
        return TransitionIds(state, phones, numbers, targets, classes, loops > 0, finals > 0)

    @cached_property
    def pdf_of_id(self) -> Ints:
        states = self.states[self.ids.state]
        return np.asarray(np.where(self.ids.is_loop, states[:, 3], states[:, 2]))

    @cached_property
    def phone_of_pdf(self) -> Ints:
        """Each pdf's phone: the lowest of those that share it, as places in the word do."""
        phones = np.full(self.pdfs_needed, self.states[:, 0].max())
        np.minimum.at(phones, self.states[:, 2:], self.states[:, :1])
        return phones

    def check_aligned(self, name: str, frames: Floats, alignment: Ints, dim: int | None) -> None:
        """Check an utterance against this model and the dimension of its Gaussians."""
        if len(frames) and dim not in (None, frames.shape[1]):
            raise KaldiMdlError(
                f"utterance {quoted(name)}: has dimension {frames.shape[1]}, but the model has "
                f"{dim}; apply the deltas or transforms that the model was made with"
            )
        if len(frames) and not 0 < alignment.min() <= alignment.max() < len(self.log_probs):
            raise KaldiMdlError(
                f"utterance {quoted(name)}: has transition-ids that {self.topology.source} lacks; "
                "give the model that made the alignments"
            )
