"""The stages of learning a topology: sort segments by root, search each root, join."""

import logging
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import DEFAULT_VAR_FLOOR
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.tree import Tree
from kaldi_mdl.model.utterance import Utterance, sampling_limits
from kaldi_mdl.numerics import gaussian
from kaldi_mdl.numerics.arrays import Floats, Ints, SumRows, group_totals, sum_rows_by_group
from kaldi_mdl.sss.search import RootSearch, SearchOptions
from kaldi_mdl.sss.segments import SAMPLING_KEY, Segments, segment_rows
from kaldi_mdl.steps.arguments import OneJob
from kaldi_mdl.steps.shards import Shards, ShardWriter
from kaldi_mdl.tree.stub_map import stub_map

log = logging.getLogger(__name__)

SEGMENTS, LENGTHS = "segments", "lengths"
ROOT_SAMPLE_FRAMES = 200_000  # it bounds memory and disk


def check_same_phones(roots: Roots, topology: Topology) -> None:
    topology.require_phones(roots.phones, roots.source)
    if extra := topology.entry_by_phone().keys() - set(roots.phones):
        raise KaldiMdlError(
            f"phone {min(extra)} is in {topology.source} but on no line of {roots.source}; "
            "use the lang folder that the alignments were made with"
        )


def collect_segments(
    utterances: Iterable[Utterance], roots: Roots, tree: Tree, transitions: TransitionModel,
    occupancies: Floats, max_frames: int, out: ShardWriter,
) -> None:  # fmt: skip
    """Write segments by roots line. A line with more than `max_frames` gets a sample."""
    check_same_phones(roots, transitions.topology)
    line_of = roots.line_of(np.arange(max(roots.phones) + 1))
    line_of_pdf = np.zeros(len(occupancies), np.int64)
    line_of_pdf[transitions.states[:, 2:]] = line_of[transitions.states[:, :1]]
    frames = group_totals(occupancies, line_of_pdf, len(roots))
    key_limits = sampling_limits(frames, max_frames)
    for utterance in utterances:
        rows = segment_rows(utterance, tree.context_width, tree.central_position)
        lines = line_of[utterance.phones].repeat(utterance.lengths)
        kept = rows[:, SAMPLING_KEY] < key_limits[lines]
        out.scatter(lines[kept], rows[kept])


def search_roots(
    segments: Shards, roots: Roots, topology: Topology, questions: Questions, context_width: int,
    fixed_phones: Collection[int], options: SearchOptions, job: OneJob, out: ShardWriter,
) -> None:  # fmt: skip
    """Write, for each root that falls to `job`, the sums of its columns: a row for each."""
    check_same_phones(roots, topology)
    entries = topology.entry_by_phone()
    sizes = np.array([segments.size(line) for line in range(len(roots))], float)
    mine = job.share(sizes)
    questions = questions.compiled(context_width, 1)
    for done, line in enumerate(mine, 1):
        root = roots.lines[line]
        hmms = [entries[phone] for phone in root.phones]
        length = max(len(hmm.pdf_classes) for hmm in hmms)
        plain = all(hmm.is_left_to_right and len(hmm.pdf_classes) == length for hmm in hmms)
        sums: SumRows = np.zeros((length, 1))
        if sizes[line]:
            data = Segments.from_rows(segments.read(line), context_width)
            if plain and set(root.phones).isdisjoint(fixed_phones):
                asked = questions if root.split else Questions()
                sums = _searched_sums(
                    root, data, RootSearch(data, length, asked, sizes.sum(), options)
                )
            else:
                sums = _column_sums(data.frames, data.columns, length)
        out.write(line, sums)
        job.report(done, len(mine))


def _searched_sums(root: Root, data: Segments, search: RootSearch) -> SumRows:
    kept, columns = search.run()
    log.info(
        "Phone %d: length %d, %d states; %.1f%% of its segments are too short",
        root.phones[0], search.length, search.num_states,
        100 * (data.lengths < search.length).mean(),
    )  # fmt: skip
    return _column_sums(data.frames[kept], columns, search.length)


def _column_sums(frames: Floats, columns: Ints, length: int) -> SumRows:
    return sum_rows_by_group(gaussian.frame_terms(frames.astype(np.float64)), columns, length)


class LearntTopology(NamedTuple):
    """A monophone system with the new topology, and each line's length before and after."""

    tree: Tree
    model: AcousticModel
    before: list[int]
    after: list[int]


def join(roots: Roots, old: Topology, found: Shards) -> LearntTopology:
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
    tree = stub_map(Roots([Root(root.phones, shared=False) for root in roots]), topology, 1, 0)
    transitions = TransitionModel.for_tree(tree, topology)
    model = AcousticModel.from_moments(transitions, means.T, variances.T)
    return LearntTopology(tree, model, before, after)
