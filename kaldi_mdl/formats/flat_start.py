"""What steps/train_mono.sh has in its folder when it makes the first alignment."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.archives import read_features, read_graphs
from kaldi_mdl.model.graph import Spoken, TrainingGraph
from kaldi_mdl.numerics.arrays import Floats

_GRAPHS = re.compile(r"([^\s:]*)fsts\.(\d+)\b")


class Job(NamedTuple):
    """Two table specifiers."""

    graphs: str
    features: str

    def read(self) -> Iterator[Spoken]:
        with contextlib.closing(read_features(self.features)) as features:
            yield from paired(read_graphs(self.graphs), features)


def paired(
    graphs: Iterable[tuple[str, TrainingGraph]], features: Iterable[tuple[str, Floats]]
) -> Iterator[Spoken]:
    """Both are sorted by name, as Kaldi's data folders are, and either may lack an utterance."""
    rest = iter(features)
    ahead = next(rest, None)
    for name, graph in graphs:
        while ahead and ahead[0] < name:
            ahead = next(rest, None)
        if ahead and ahead[0] == name:
            yield Spoken(name, graph, ahead[1])


def model_beside(job: Job) -> Path:
    if not (found := _GRAPHS.search(job.graphs)):
        raise KaldiMdlError("the graphs are not named fsts.JOB, so their model cannot be found")
    if re.fullmatch(r"[^:]*:(-|/dev/.*|)", job.features):
        raise KaldiMdlError("the features cannot be read twice")
    return Path(found[1], "0.mdl")


def with_the_others(job: Job) -> Iterator[Job]:
    """This job, and then those after it, if their names follow from its own."""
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
