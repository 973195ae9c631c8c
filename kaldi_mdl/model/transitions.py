"""Kaldi's transition model: what each transition-id of an alignment stands for."""

from __future__ import annotations

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.numerics.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from kaldi_mdl.model.tree import Tree


class TransitionState(NamedTuple):
    phone: int
    hmm_state: int
    forward_pdf: int
    self_loop_pdf: int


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
    topology: Topology
    states: tuple[TransitionState, ...]
    log_probs: Floats

    @classmethod
    def for_tree(cls, tree: Tree, topology: Topology) -> TransitionModel:
        """Every state that the tree can give a phone, with the topology's probabilities."""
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
                    states.append(TransitionState(phone, number, *pdfs))
                    probabilities += [probability for _, probability in transitions]
        return cls(topology, tuple(states), np.log(np.array(probabilities, np.float32)))

    @cached_property
    def pdfs_needed(self) -> int:
        """How many pdfs a model must have, for every state to find its own."""
        return 1 + max((max(state[2:]) for state in self.states), default=0)

    @cached_property
    def is_monophone(self) -> bool:
        """Whether each state of a phone has one pdf, whatever its neighbours."""
        return len({(one.phone, one.hmm_state) for one in self.states}) == len(self.states)

    @cached_property
    def ids(self) -> TransitionIds:
        entries = self.topology.entry_by_phone()
        rows = [(0, 0, 0, 0, 0, 0, 0)]
        for position, (phone, number, _, _) in enumerate(self.states):
            hmm = entries[phone].states
            for target, _ in hmm[number].transitions:
                is_loop = target == number
                pdf_class = (
                    hmm[number].self_loop_pdf_class if is_loop else hmm[number].forward_pdf_class
                )
                rows.append(
                    (
                        position,
                        phone,
                        number,
                        target,
                        pdf_class or 0,
                        is_loop,
                        target == len(hmm) - 1,
                    )
                )
        state, phones, numbers, targets, classes, loops, finals = np.array(rows).T
        return TransitionIds(state, phones, numbers, targets, classes, loops > 0, finals > 0)

    @cached_property
    def pdf_of_id(self) -> Ints:
        states = np.array(self.states)[self.ids.state]
        return np.asarray(np.where(self.ids.is_loop, states[:, 3], states[:, 2]))

    @cached_property
    def phone_of_pdf(self) -> Ints:
        """The lowest of the phones that share it, as a phone's places in the word do."""
        states = np.array(self.states)
        phones = np.full(self.pdfs_needed, states[:, 0].max())
        np.minimum.at(phones, states[:, 2:], states[:, :1])
        return phones
