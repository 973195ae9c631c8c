"""The stages of learning a topology: sort segments by roots line, search each line, join."""

from __future__ import annotations

import logging
from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

import numpy as np

from kaldi_mdl.building.root_map import root_map
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.shards import Shards, ShardWriter
from kaldi_mdl.model import gaussian
from kaldi_mdl.model.arrays import Floats, Ints, deal, ranges, sum_groups
from kaldi_mdl.model.gmm import AcousticModel, DiagGmm
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import DEFAULT_VAR_FLOOR
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.model.utterance import LOTTERY_SIZE, Utterance
from kaldi_mdl.topology.search import LineSearch, SearchOptions, Segments

log = logging.getLogger(__name__)

SEGMENTS, LENGTHS = "segments", "lengths"
MAX_FRAMES = 200_000
# A row of segments: two tickets that name the segment, the frame's place in it, its pdf-class,
# then the window of phones and the frame.
_PLACE, _PDF_CLASS, _WINDOW = 2, 3, 4


def check_same_phones(roots: Roots, topology: Topology) -> None:
    if differing := topology.entry_by_phone().keys() ^ set(roots.phones):
        raise KaldiMdlError(
            f"phone {min(differing)} is in only one of {roots.source} and {topology.source}; "
            "use the lang folder that the alignments were made with"
        )


def collect_segments(
    utterances: Iterable[Utterance], roots: Roots, tree: Tree, transitions: TransitionModel,
    occupancies: Floats, max_frames: int, out: ShardWriter,
) -> None:  # fmt: skip
    """A line with more than `max_frames` gets a sample of its segments."""
    check_same_phones(roots, transitions.topology)
    line_of = np.zeros(max(roots.phones) + 1, np.int64)
    for number, root in enumerate(roots):
        line_of[list(root.phones)] = number
    line_of_pdf = np.zeros(len(occupancies), np.int64)
    for state in transitions.states:
        line_of_pdf[[state.forward_pdf, state.self_loop_pdf]] = line_of[state.phone]
    frames = np.bincount(line_of_pdf, occupancies, len(roots))
    winning = LOTTERY_SIZE * max_frames / np.maximum(frames, 1)
    for utterance in utterances:
        lengths, lines = utterance.lengths, line_of[utterance.phones]
        tickets = np.column_stack([utterance.tickets(len(lengths), draw) for draw in (0, 1)])
        windows = utterance.windows(tree.context_width, tree.central_position)
        rows = np.column_stack((
            tickets.repeat(lengths, axis=0), ranges(0 * lengths, lengths), utterance.pdf_classes,
            windows.repeat(lengths, axis=0), utterance.frames,
        )).astype(np.float32)  # fmt: skip
        kept = np.repeat(tickets[:, 0] < winning[lines], lengths)
        out.scatter(lines.repeat(lengths)[kept], rows[kept])


def search_lines(
    segments: Shards, roots: Roots, topology: Topology, questions: Questions, context_width: int,
    fixed_phones: Collection[int], options: SearchOptions, job: tuple[int, int], out: ShardWriter,
    progress: Callable[[int, int], None],
) -> None:  # fmt: skip
    """Write, for each line that falls to `job`, the sums of its columns: a row for each."""
    check_same_phones(roots, topology)
    entries = topology.entry_by_phone()
    sizes = np.array([segments.size(line) for line in range(len(roots))], float)
    mine = np.flatnonzero(deal(sizes, job[1]) == job[0]).tolist()
    questions = questions.compiled(context_width, 1)
    for done, line in enumerate(mine, 1):
        root = roots.lines[line]
        hmms = [entries[phone] for phone in root.phones]
        length = max(len(hmm.pdf_classes) for hmm in hmms)
        sums: Floats = np.zeros((length, 1))
        if sizes[line]:
            data = _segments(segments.read(line), context_width)
            kept: Ints = np.arange(len(data.frames))
            columns = data.columns
            if all(
                hmm.is_left_to_right and len(hmm.pdf_classes) == length for hmm in hmms
            ) and not any(phone in fixed_phones for phone in root.phones):
                search = LineSearch(
                    data, length, questions if root.split else Questions(), sizes.sum(), options
                )
                (kept, columns), length = search.run(), search.length
                log.info(
                    "Phone %d: length %d, %d states; %.1f%% of its segments are too short",
                    root.phones[0], length, search.num_states, 100 * (data.lengths < length).mean(),
                )  # fmt: skip
            x = data.frames[kept].astype(np.float64)
            sums = sum_groups(gaussian.frame_terms(x), columns, length)
        out.write(line, sums)
        progress(done, len(mine))


def _segments(rows: Floats, context_width: int) -> Segments:
    rows = rows[np.lexsort(rows[:, _PLACE::-1].T)]  # whatever the jobs were, one order
    starts = np.flatnonzero(rows[:, _PLACE] == 0)
    return Segments(
        rows[:, _WINDOW + context_width :],
        rows[:, _PDF_CLASS].astype(np.int64),
        np.diff(starts, append=len(rows)),
        rows[starts, _WINDOW : _WINDOW + context_width].astype(np.int64),
    )


class Learnt(NamedTuple):
    """A monophone system with the new topology, and each line's length before and after."""

    tree: Tree
    model: AcousticModel
    before: list[int]
    after: list[int]


def join(roots: Roots, old: Topology, found: Shards) -> Learnt:
    check_same_phones(roots, old)
    if not all(found.size(line) for line in range(len(roots))):
        raise KaldiMdlError(
            f"{found.source}: some lines of {roots.source} have no length; "
            "give the output of every search-topology job"
        )
    classes = old.pdf_classes_by_phone()
    columns = [found.read(line) for line in range(len(roots))]
    before = [max(classes[phone] for phone in root.phones) for root in roots]
    after = [len(sums) for sums in columns]
    changed = {
        phone: new
        for root, was, new in zip(roots, before, after, strict=True)
        if new != was
        for phone in root.phones
    }
    entries = [
        e._replace(phones=tuple(p for p in e.phones if p not in changed)) for e in old.entries
    ]
    entries += Topology.left_to_right(changed).entries if changed else ()
    topology = Topology(tuple(entry for entry in entries if entry.phones))

    width = max(sums.shape[1] for sums in columns)
    sums = np.concatenate([np.pad(part, ((0, 0), (0, width - part.shape[1]))) for part in columns])
    means, variances = gaussian.fit_leaves(sums, DEFAULT_VAR_FLOOR)
    mixtures = tuple(
        DiagGmm.from_moments(np.ones(1), mean[None], var[None])
        for mean, var in zip(means.T, variances.T, strict=True)
    )
    tree = root_map(Roots([Root(root.phones, shared=False) for root in roots]), topology, 1, 0)
    return Learnt(
        tree, AcousticModel(TransitionModel.for_tree(tree, topology), mixtures), before, after
    )
