"""Carrying alignments over to a topology whose phones have other lengths."""

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.topology import TopologyEntry
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.utterance import Utterance
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Bools, Ints, ranges, starts_of
from kaldi_mdl.sss.temporal import make_room, viterbi


class Converter:
    """Kaldi's convert-ali would draw states at random, and refuse phones that became too short.

    Here a phone that needs frames borrows them from its neighbours, and states are found by
    Viterbi. Phones that keep their HMM and their boundaries keep their path.
    """

    def __init__(self, old: TransitionModel, new: AcousticModel) -> None:
        self._old = old
        before, after = old.topology.entry_by_phone(), new.transitions.topology.entry_by_phone()
        states = new.transitions.states
        changed = [p for p in after if p not in before or _shape(before[p]) != _shape(after[p])]
        if (
            before.keys() != after.keys()
            or not new.transitions.is_monophone
            or not all(after[phone].is_left_to_right for phone in changed)
        ):
            raise KaldiMdlError(
                f"{new.source}: is not a monophone model for the phones of {old.topology.source}; "
                "give the model that join-topology wrote"
            )
        size, longest = max(after) + 1, max(len(entry.states) for entry in after.values())
        self._changed = np.isin(np.arange(size), changed)
        self._chain = np.zeros(size, np.int64)  # 0 for phones that are not plain chains
        for phone, entry in after.items():
            self._chain[phone] = entry.is_left_to_right * len(entry.pdf_classes)
        ids = new.transitions.ids
        self._transition = np.zeros((size, longest, longest), np.int32)
        self._transition[ids.phone, ids.hmm_state, ids.target] = np.arange(len(ids.phone))
        self._pdf = np.zeros((size, longest - 1), np.int64)
        self._pdf[states[:, 0], states[:, 1]] = states[:, 2]
        self._weights = new.linear_weights[starts_of(new.mixture_sizes)]

    def convert(self, utterance: Utterance) -> Ints | None:
        """Convert an alignment. None if a stretch has too few frames for its phones' states."""
        phones, old = utterance.phones, self._old.ids
        lengths = self._with_room(phones, utterance.lengths)
        if lengths is None:
            return None
        starts = starts_of(lengths)
        moved = (lengths != utterance.lengths) | (starts != starts_of(utterance.lengths))
        redo = moved | self._changed[phones]
        result = np.zeros(len(utterance.alignment), np.int64)
        same = np.repeat(~redo, lengths)
        path = utterance.alignment[same]
        result[same] = self._transition[old.phone[path], old.hmm_state[path], old.target[path]]
        if redo.any():
            frames = ranges(starts[redo], lengths[redo])
            result[frames] = self._best_path(utterance, frames, phones[redo], lengths[redo])
        return result

    def _with_room(self, phones: Ints, lengths: Ints) -> Ints | None:
        least, lengths = self._chain[phones], lengths.copy()
        walls = np.flatnonzero(least == 0)
        for start, end in zip(np.append(0, walls + 1), np.append(walls, len(phones)), strict=True):
            if (lengths[start:end] < least[start:end]).any():
                if (roomy := make_room(lengths[start:end], least[start:end])) is None:
                    return None
                lengths[start:end] = roomy
        return lengths

    def _best_path(self, utterance: Utterance, frames: Ints, phones: Ints, lengths: Ints) -> Ints:
        x, phone_of = utterance.frames[frames].astype(np.float64), phones.repeat(lengths)
        by_pdf = gaussian.frame_terms(x) @ self._weights.T
        states = viterbi(
            np.take_along_axis(by_pdf, self._pdf[phone_of], axis=1), lengths, self._chain[phones]
        )
        entering: Bools = np.diff(states, prepend=-1) != 0
        entering[starts_of(lengths)] = True
        advancing = entering if utterance.reordered else np.roll(entering, -1)
        return np.asarray(self._transition[phone_of, states, states + advancing])


def _shape(entry: TopologyEntry) -> list[tuple[object, ...]]:
    """Describe an HMM without its probabilities, which text and binary files round differently."""
    return [(*state[:2], *(target for target, _ in state.transitions)) for state in entry.states]
