"""Successive state splitting of one root, after Jitsuhiro, Matsui and Nakamura.

A *column* is one position in the root's chain of states; a *state* is a column in some contexts.

    penalty in context = Cc D ln G        penalty in time = Ct (2D + 1)/2 (M' ln G' - M ln G)

G counts all frames and M the states. G' leaves out the segments that become too short. A penalty
below zero counts as zero, and a state whose split in time would lose likelihood gains nothing.
Each roots line is searched apart, so M and the share of frames lost are the line's own. After each
split in time, its segments are realigned by Viterbi within their boundaries.
"""

import math
from dataclasses import dataclass

import numpy as np

from kaldi_mdl import limits
from kaldi_mdl.criteria.mdl import MinimumDescriptionLength
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.stats import DEFAULT_VAR_FLOOR, TreeStats
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import (
    Bools,
    Floats,
    Ints,
    ranges,
    starts_of,
    sum_rows_by_group,
    sum_rows_by_run,
)
from kaldi_mdl.options import option
from kaldi_mdl.sss.segments import Segments
from kaldi_mdl.sss.temporal import TemporalSplit, split_in_time, state_weights, viterbi
from kaldi_mdl.tree.best_split import SplitSearch
from kaldi_mdl.tree.cluster_sums import ClusterTable, EventSummer
from kaldi_mdl.tree.options import BuildOptions, check_partition, partition_option
from kaldi_mdl.tree.rules import ONE_SECOND, Rules

_REALIGNMENTS = 2  # rounds of Viterbi and refitting, to let the new states settle


@dataclass(kw_only=True)
class SearchOptions:
    partition: str = partition_option()
    contextual_scale: float = option(2.0, "Multiplies the penalty of a split by context")
    # The paper's 20 lengthens no phone on an hour of speech.
    temporal_scale: float = option(10.0, "Multiplies the penalty of a split in time")
    max_too_short: float = option(0.1, "Share of a phone's segments that may be too short for it")
    max_length: int | None = option(None, "Most states in a phone (default 20; 4 under ML-SSS)")
    max_states: int = option(0, "If positive, ML-SSS: no penalties, and this many states in all")
    from_one_state: bool = option(False, "Start from one state a phone, not from the old topology")

    def __post_init__(self) -> None:
        check_partition(self.partition)
        limits.check_range("--contextual-scale", self.contextual_scale, 0, 1_000_000)
        limits.check_range("--temporal-scale", self.temporal_scale, 0, 1_000_000)
        limits.check_range("--max-too-short", self.max_too_short, 0, 1)
        limits.check_range("--max-length", self.longest, 1, limits.MAX_PDF_CLASS)
        limits.check_range("--max-states", self.max_states, 0, limits.MAX_PDF)

    @property
    def longest(self) -> int:
        return self.max_length or (4 if self.max_states else 20)


@dataclass(eq=False)
class _State:
    column: int
    contexts: Ints
    in_time: TemporalSplit | None = None
    in_context: float = -math.inf  # the net gain of its best contextual split
    yes: Bools | None = None


class RootSearch:
    def __init__(
        self, segments: Segments, length: int, questions: Questions, all_frames: float,
        options: SearchOptions,
    ) -> None:  # fmt: skip
        """Start the search. `all_frames` counts every root's frames: the paper's Gamma(S)."""
        self._questions, self._all_frames, self._options = questions, all_frames, options
        centred = (segments.frames - segments.frames.mean(axis=0, dtype=float)).astype(np.float32)
        self._terms = gaussian.frame_terms(centred)
        self._windows, context_of = np.unique(segments.windows, axis=0, return_inverse=True)
        self._context_of, self._lengths = context_of.ravel(), segments.lengths
        self._all_lengths, self._frames = segments.lengths, np.arange(len(centred))
        self.length = 1 if options.from_one_state else length
        self._columns = np.minimum(segments.columns, self.length - 1)
        self._states = [_State(n, np.arange(len(self._windows))) for n in range(self.length)]
        scale = 0.0 if options.max_states else options.contextual_scale
        self._contextual = BuildOptions(
            MinimumDescriptionLength(scale),
            Rules(),
            min_count=ONE_SECOND,
            partition=options.partition,
        )
        self._state_limit = math.inf
        if options.max_states:
            self._state_limit = options.max_states * len(centred) / all_frames

    @property
    def num_states(self) -> int:
        return len(self._states)

    def run(self) -> tuple[Ints, Ints]:
        """Split while it shortens the description. Returns the frames kept, and their columns."""
        self._rescore()
        while self.num_states < self._state_limit:
            state = max(self._states, key=lambda state: state.in_context)
            in_time = [self._temporal_gain(column) for column in range(self.length)]
            if max(*in_time, state.in_context) <= 0:
                break
            if state.in_context >= max(in_time):
                self._split_state(state)
            else:
                self._split_column(int(np.argmax(in_time)))
        return self._frames, self._columns

    def _temporal_gain(self, column: int) -> float:
        """Compute minus equation 7: the gain less Ct (2D + 1)/2 (M' ln Gamma' - M ln Gamma).

        Every state of the column splits, as a phone has one topology.
        """
        options, states = self._options, [s for s in self._states if s.column == column]
        fitting = self._lengths[self._lengths > self.length]
        if self.length >= options.longest or fitting.sum() < ONE_SECOND * (self.length + 1):
            return -math.inf
        if options.max_states:
            penalty = 0.0 if self.num_states + len(states) <= self._state_limit else math.inf
        elif (self._all_lengths <= self.length).mean() > options.max_too_short:
            penalty = math.inf
        else:
            left = self._all_frames * fitting.sum() / self._lengths.sum()
            after = (self.num_states + len(states)) * math.log(left)
            before = self.num_states * math.log(self._all_frames)
            penalty = options.temporal_scale * self._terms.shape[1] / 2 * (after - before)
        if penalty == math.inf:
            return -math.inf
        return sum(max(self._in_time(state).gain, 0.0) for state in states) - max(penalty, 0.0)

    def _in_time(self, state: _State) -> TemporalSplit:
        if state.in_time is None:
            mine = np.isin(self._context_of, state.contexts)
            starts, lengths = self._run_starts[mine, state.column], self._runs[mine, state.column]
            state.in_time = split_in_time(
                self._terms[ranges(starts, lengths)], lengths, DEFAULT_VAR_FLOOR
            )
        return state.in_time

    def _split_state(self, state: _State) -> None:
        assert state.yes is not None
        halves = [_State(state.column, state.contexts[side]) for side in (state.yes, ~state.yes)]
        self._states.remove(state)
        self._states += halves
        self._score_contexts(halves)

    def _split_column(self, column: int) -> None:
        states, sums = [], []
        for state in self._states:
            if state.column == column:
                states += [_State(column + half, state.contexts) for half in (0, 1)]
                sums += list(self._in_time(state).sums)
            else:
                states.append(_State(state.column + (state.column > column), state.contexts))
                sums.append(self._search.stats.sums[self._events(state)].sum(axis=0))
        self._states, self.length = states, self.length + 1
        fits = self._lengths >= self.length
        kept = np.repeat(fits, self._lengths)
        self._terms, self._frames = self._terms[kept], self._frames[kept]
        self._lengths, self._context_of = self._lengths[fits], self._context_of[fits]
        self._realign(np.array(sums))
        self._rescore()

    def _realign(self, sums: Floats) -> None:
        """Train by Viterbi within the phones' boundaries, starting from a row of sums a state."""
        state_of = np.empty((len(self._windows), self.length), np.int64)
        for number, state in enumerate(self._states):
            state_of[state.contexts, state.column] = number
        visits = np.bincount(state_of[self._context_of].ravel(), minlength=self.num_states)
        options = state_of[np.repeat(self._context_of, self._lengths)]
        for _ in range(_REALIGNMENTS):
            weights = state_weights(sums, visits, DEFAULT_VAR_FLOOR).astype(np.float32)
            scores = np.column_stack(
                [np.einsum("ij,ij->i", self._terms, weights[c]) for c in options.T]
            )
            self._columns = viterbi(scores, self._lengths, np.full(len(self._lengths), self.length))
            chosen = options[np.arange(len(options)), self._columns]
            sums = sum_rows_by_group(self._terms, chosen, self.num_states)

    def _rescore(self) -> None:
        """Accumulate the alignment as tree statistics: an event is a column in a context."""
        size, length = len(self._windows), self.length
        segment_of = np.repeat(np.arange(len(self._lengths)), self._lengths)
        runs = np.bincount(
            segment_of * length + self._columns, minlength=len(self._lengths) * length
        )
        self._runs, self._run_starts = runs.reshape(-1, length), starts_of(runs).reshape(-1, length)
        event_of_run = (self._context_of[:, None] + size * np.arange(length)).ravel()
        run_sums = sum_rows_by_run(self._terms, np.arange(len(self._terms)), runs)
        events = np.column_stack(
            (np.arange(length).repeat(size), np.tile(self._windows, (length, 1)))
        )
        stats = TreeStats(events, sum_rows_by_group(run_sums, event_of_run, len(events)))
        self._search = SplitSearch(EventSummer(stats, False), self._questions, self._contextual)
        self._score_contexts(self._states)

    def _events(self, state: _State) -> Ints:
        return state.contexts + state.column * len(self._windows)

    def _score_contexts(self, states: list[_State]) -> None:
        """Compute minus equation 6, which is the builder's MDL with all frames for a root."""
        sizes = np.array([len(state.contexts) for state in states])
        everything = ClusterTable(np.array([[self._all_frames]]), np.empty((1, 0, 1)))
        rows = np.concatenate([self._events(state) for state in states])
        found = self._search.choose(rows, sizes, everything.pick(np.zeros(len(states), int)))
        answers = np.split(found.yes, np.cumsum(sizes)[:-1])
        for state, gain, yes in zip(states, found.net_gains.tolist(), answers, strict=True):
            state.in_context, state.yes = gain, yes
