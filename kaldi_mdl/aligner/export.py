"""Writing the alignments in the aligner's database as TextGrids, JSON or CSV.

The aligner's own export reads phones, words and transcripts in three streams, which fall out of
step at a recording that has no alignment. Here each utterance is read by itself.
"""

from __future__ import annotations

import importlib
import itertools
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.lookup import ALIGNER, find
from kaldi_mdl.aligner.output_folder import OutputFolder
from kaldi_mdl.formats.aligned import ANALYSIS

Tiers = dict[str, list[Any]]  # the aligner's CtmIntervals, under "words", "phones", "utterances"


def export_alignments(
    worker: Any, output: OutputFolder, output_format: str, include_original_text: bool
) -> None:
    """Writes the analysis, and a file for each recording that has an aligned utterance."""
    writer = importlib.import_module(f"{ALIGNER}.textgrid")
    worker.collect_alignments()
    with output, worker.session() as session:
        if (analysis := worker.working_directory / ANALYSIS).exists():
            with output.replacing(output.path / ANALYSIS):
                shutil.copyfile(analysis, output.path / ANALYSIS)
        for file, speakers in _recordings(worker, session, include_original_text):
            path = writer.construct_output_path(
                file.name, file.relative_path, output.path, None, output_format
            )
            if path.resolve() == Path(file.text_file_path).resolve():
                path = path.with_stem(f"{file.name}_aligned")
            with output.replacing(path):
                writer.export_textgrid(
                    speakers, path, file.duration, worker.export_frame_shift, output_format
                )


def _recordings(
    worker: Any, session: Any, include_original_text: bool
) -> Iterator[tuple[Any, dict[str, Tiers]]]:
    """Yields each recording's row, and the tiers of its speakers who have an alignment."""
    db, interval = find(f"{ALIGNER}:db"), find(f"{ALIGNER}.textgrid:CtmInterval")
    rows = session.query(
        db.Utterance.id, db.Utterance.file_id, db.Utterance.begin, db.Utterance.end,
        db.Utterance.text, db.Speaker.name.label("speaker"), db.File.name, db.File.relative_path,
        db.SoundFile.duration, db.TextFile.text_file_path,
    )  # fmt: skip
    for link in (db.Utterance.speaker, db.Utterance.file, db.File.sound_file, db.File.text_file):
        rows = rows.join(link)
    rows = rows.order_by(db.Utterance.file_id, db.Utterance.begin, db.Utterance.id).all()
    workflow = worker.current_workflow.id
    for _, utterances in itertools.groupby(rows, lambda row: row.file_id):
        speakers: dict[str, Tiers] = {}
        for utterance in utterances:
            tiers = _tiers(worker, session, workflow, utterance)
            if include_original_text:
                tiers["utterances"] = [interval(utterance.begin, utterance.end, utterance.text)]
            for kind, intervals in tiers.items():
                speakers.setdefault(utterance.speaker, {}).setdefault(kind, []).extend(intervals)
        if aligned := {name: tiers for name, tiers in speakers.items() if tiers["phones"]}:
            yield utterance, aligned


def _tiers(worker: Any, session: Any, workflow: int, utterance: Any) -> Tiers:
    """Reads one utterance's words and phones, in seconds from the start of its recording."""
    db, interval = find(f"{ALIGNER}:db"), find(f"{ALIGNER}.textgrid:CtmInterval")
    is_cleaned = find(f"{ALIGNER}:config").CLEANUP_TEXTGRIDS
    tiers: Tiers = {}
    for kind, table, link, label, label_type in (
        ("words", db.WordInterval, db.WordInterval.word, db.Word.word, db.Word.word_type),
        ("phones", db.PhoneInterval, db.PhoneInterval.phone, db.Phone.phone, db.Phone.phone_type),
    ):
        rows = session.query(table.begin, table.end, label, label_type).join(link)
        if hasattr(table, "workflow_id"):  # early releases of 3.3 keep every stage's intervals
            rows = rows.filter(table.workflow_id == workflow)
        tiers[kind] = [
            interval(begin, end, text)
            for begin, end, text, own_type in sorted(
                rows.filter(table.utterance_id == utterance.id), key=lambda row: row.begin
            )
            if end > begin and not (is_cleaned and own_type.name == "silence")
        ]
    if is_cleaned and worker.clitic_markers:
        tiers["words"] = join_clitics(tiers["words"], utterance.text or "", worker.clitic_markers)
    return tiers


def join_clitics(words: list[Any], transcript: str, markers: list[str]) -> list[Any]:
    """Joins l' and homme again if the transcript has l'homme, but not if it has l' homme."""
    marker = markers[0]
    text = transcript.lower().translate({ord(other): marker for other in markers})
    joined: list[Any] = []
    position = 0
    for word in words:
        start = text.find(word.label.lower(), position)
        is_attached = bool(joined) and start == position and word.begin - joined[-1].end < 0.02
        position = start + len(word.label) if start >= 0 else position
        if is_attached and marker in (joined[-1].label[-1], word.label[0]):
            joined[-1].end, joined[-1].label = word.end, joined[-1].label + word.label
        else:
            joined.append(word)
    return joined
