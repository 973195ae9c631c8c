"""The aligner's features: a shorter window, and recordings that are normalised one by one."""

from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_mdl.aligner.lookup import ALIGNER, find
from kaldi_mdl.formats.archives import read_features
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.formats.tokens import Writer
from kaldi_mdl.numerics.arrays import Floats
from kaldi_mdl.numerics.normalisation import recording_offsets

_FRAME_LENGTH = 15  # ms. The aligner's 25 blurs boundaries, and 10 gave no better ones


def with_short_window(worker: Any, own_init: Callable[..., None], **settings: Any) -> None:
    """Change the default for training. A model records its window, so any aligner uses it."""
    if settings.get("frame_shift", 10) <= _FRAME_LENGTH:
        settings.setdefault("frame_length", _FRAME_LENGTH)
    own_init(worker, **settings)


def normalise_recordings(worker: Any, own_finish: Callable[[Any], None]) -> None:
    """Take out what sets each recording apart from its speaker's others, before the usual CMVN."""
    if worker.uses_cmvn:
        utterance = find(f"{ALIGNER}.db:Utterance")
        with worker.session() as session:
            rows = session.query(utterance.kaldi_id, utterance.speaker_id, utterance.file_id)
            recordings = {key: (speaker, file) for key, speaker, file in rows}
        tables = [Path(job.feats_scp_path) for job in worker.jobs]
        offsets = _offsets(tables, recordings)
        by_utterance = {key: offsets[own] for key, own in recordings.items() if own in offsets}
        for table in tables:
            _subtract(table, by_utterance)
    own_finish(worker)


def _offsets(
    tables: list[Path], recordings: dict[str, tuple[int, int]]
) -> dict[tuple[int, int], Floats]:
    """Estimate them by speaker and file, from each file's frames and sums in two halves."""
    halves: dict[int, dict[int, Floats]] = defaultdict(dict)
    for table in tables:
        for key, frames in read_features(f"scp:{table}"):
            if len(frames) > 1:
                speaker, file = recordings[key]
                counted = np.array_split(np.column_stack([np.ones(len(frames)), frames]), 2)
                sums = np.array([half.sum(axis=0) for half in counted])
                halves[speaker][file] = halves[speaker].get(file, 0) + sums
    offsets: dict[tuple[int, int], Floats] = {}
    for speaker, files in halves.items():
        sums = np.array(list(files.values()))
        found = recording_offsets(sums[..., 1:] / sums[..., :1], sums[..., 0].sum(axis=1))
        offsets |= {(speaker, file): one for file, one in zip(files, found, strict=True)}
    return offsets


def _subtract(table: Path, offsets: dict[str, Floats]) -> None:
    """Rewrite a job's archive and its scp file."""
    archive, lines = table.with_suffix(".ark"), []
    with open_output(archive) as stream:
        for key, frames in read_features(f"scp:{table}"):
            (writer := Writer(binary=True)).matrix(frames - offsets.get(key, 0.0))
            stream.write(f"{key} ".encode())
            lines.append(f"{key} {archive}:{stream.tell()}\n")
            stream.write(writer.data)
    table.write_text("".join(lines), "utf-8")
