"""What steps/train_mono.sh has in its folder when it makes the first alignment."""

import contextlib
import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.archives import alignment_writer, key_bytes, read_features, read_graphs
from kaldi_mdl.formats.source import open_source
from kaldi_mdl.formats.transitions import read_transitions
from kaldi_mdl.model.graph import TrainingGraph, TrainingUtterance
from kaldi_mdl.numerics.arrays import Floats

log = logging.getLogger(__name__)

_GRAPHS = re.compile(r"([^\s:]*)fsts\.(\d+)\b")


class Job(NamedTuple):
    """One job's graphs and features, as table specifiers."""

    graphs: str
    features: str

    def read(self) -> Iterator[TrainingUtterance]:
        with contextlib.closing(read_features(self.features)) as features:
            yield from paired(read_graphs(self.graphs), features)

    @property
    def model(self) -> Path | None:
        found = _GRAPHS.search(self.graphs)
        return Path(found[1], "0.mdl") if found else None

    def why_not_usable(self) -> str | None:
        """Say what differs from a flat start as Kaldi's scripts lay it out."""
        if not (self.model and self.model.is_file()):
            return "the graphs are not named fsts.JOB, or have no 0.mdl beside them"
        if re.fullmatch(r"[^:]*:(-|/dev/.*|)", self.features):
            return "the features cannot be read twice"
        if not read_transitions(self.model).is_monophone:
            return f"{self.model} is not of monophones"
        with open_source(self.graphs.partition(":")[2]) as graphs:
            return "the graphs are text" if re.match(rb"\S+ \n", graphs.peek(4096)) else None


def align(job: Job, alignments_out: str) -> None:
    """Learn a first model from a sample of the corpus, and align the job with it."""
    from kaldi_mdl.alignment.first_model import FirstAligner, first_model, sample_of  # numba

    assert job.model
    transitions = read_transitions(job.model)
    model = first_model(transitions, sample_of(map(Job.read, with_the_others(job))))
    aligner = FirstAligner(model)
    done = failed = 0
    with alignment_writer(alignments_out) as write:
        for utterance in job.read():
            if (alignment := aligner.align(utterance)) is None:
                log.warning("Did not successfully decode file %s", utterance.name)
                failed += 1
            else:
                write(utterance.name, alignment)
                done += 1
        if not done:
            raise KaldiMdlError(
                f"{job.graphs}: no utterance could be aligned; check the transcripts and features"
            )
    log.info("Done %d, errors on %d", done, failed)


def paired(
    graphs: Iterable[tuple[str, TrainingGraph]], features: Iterable[tuple[str, Floats]]
) -> Iterator[TrainingUtterance]:
    """Pair two tables that are sorted by name. Either may lack an utterance."""
    rest = iter(features)
    ahead = next(rest, None)
    for name, graph in graphs:
        while ahead and key_bytes(ahead[0]) < key_bytes(name):
            ahead = next(rest, None)
        if ahead and ahead[0] == name:
            yield TrainingUtterance(name, graph, ahead[1])


def with_the_others(job: Job) -> Iterator[Job]:
    """Yield this job, and then those after it, if their names follow from its own."""
    yield job
    if not (found := _GRAPHS.search(job.graphs)):
        return
    own = int(found[2])
    if part := re.search(rf"(/split(\d+)(?:utt)?/){own}/", job.features):
        for step in range(1, jobs := int(part[2])):
            other = (own - 1 + step) % jobs + 1
            graphs = job.graphs.replace(found[0], f"{found[1]}fsts.{other}")
            if any(Path(f"{found[1]}fsts.{other}{end}").exists() for end in (".gz", "")):
                yield Job(graphs, job.features.replace(part[0], f"{part[1]}{other}/"))
