"""Writing alignments as TextGrids, JSON or CSV, with the tables that go beside them."""

import importlib
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from kaldi_mdl.aligner.corrections import Corrections
from kaldi_mdl.aligner.final_alignment import Utterance
from kaldi_mdl.aligner.lookup import ALIGNER, find
from kaldi_mdl.aligner.output_folder import OutputFolder
from kaldi_mdl.aligner.tables import PHONE_TABLE, analysis_table, phone_rows, phone_table
from kaldi_mdl.formats.aligned import ANALYSIS, Interval, Tiers
from kaldi_mdl.formats.streams import write_files


def export_alignments(
    worker: Any, utterances: list[Utterance], corrections: Corrections | None,
    output: OutputFolder, output_format: str, include_original_text: bool,
) -> None:  # fmt: skip
    """Write a file for each recording that is aligned or corrected, and the two tables."""
    writer = importlib.import_module(f"{ALIGNER}.textgrid")
    rows: list[list[object]] = []
    with output:
        for file, group in itertools.groupby(utterances, lambda one: one.row.file_id):
            speakers: dict[str, Tiers] = {}
            corrected = corrections and corrections.paths.get(file)
            row = (own := list(group))[0].row
            path = _path_for(row, output.path, output_format)
            for one in own:
                if corrections and corrected:
                    tiers = {kind: corrections.of(one, kind) for kind in ("words", "phones")}
                else:
                    tiers = _tiers(worker, one)
                uncertainties = None if corrected else one.uncertainties.tolist()
                name = path.relative_to(output.path).with_suffix("").as_posix()
                rows += phone_rows(
                    name, one.row.speaker, tiers["words"], tiers["phones"], uncertainties
                )
                if not find(f"{ALIGNER}:config").CLEANUP_TEXTGRIDS and tiers["phones"]:
                    tiers = _with_pauses(worker, tiers, one)
                if include_original_text:
                    tiers["utterances"] = [Interval(one.row.begin, one.row.end, one.row.text)]
                for kind, intervals in tiers.items():
                    speakers.setdefault(one.row.speaker, {}).setdefault(kind, []).extend(intervals)
            if corrected and path.suffix == ".TextGrid":
                output.copy_in(corrected, path)
            elif aligned := {
                name: _ctm(tiers) for name, tiers in speakers.items() if tiers["phones"]
            }:
                with output.replacing(path):
                    # The last argument but one is how near an end must be to snap to the file's.
                    writer.export_textgrid(aligned, path, row.duration, 0.0, output_format)
        for name, table in (
            (PHONE_TABLE, phone_table(rows)),
            (ANALYSIS, analysis_table(utterances)),
        ):
            with output.replacing(output.path / name):
                write_files((output.path / name, table))


def _path_for(row: Any, folder: Path, output_format: str) -> Path:
    construct = find(f"{ALIGNER}.textgrid:construct_output_path")
    path = Path(construct(row.name, row.relative_path, folder, None, output_format))
    is_transcript = row.text_file_path and path.resolve() == Path(row.text_file_path).resolve()
    return path.with_stem(f"{row.name}_aligned") if is_transcript else path


def _tiers(worker: Any, utterance: Utterance) -> Tiers:
    words = utterance.word_intervals()
    if find(f"{ALIGNER}:config").CLEANUP_TEXTGRIDS and worker.clitic_markers:
        words = join_clitics(words, utterance.row.text or "", worker.clitic_markers)
    return {"words": words, "phones": utterance.phone_intervals()}


def _with_pauses(worker: Any, tiers: Tiers, utterance: Utterance) -> Tiers:
    """Label the gaps, as the aligner does under --no_textgrid_cleanup."""

    def filled(intervals: list[Interval], label: str) -> Iterable[Interval]:
        ends = [utterance.row.begin, *(one.end for one in intervals)]
        starts = [*(one.start for one in intervals), utterance.row.end]
        gaps = (Interval(*span, label) for span in zip(ends, starts, strict=True))
        return [*intervals, *(gap for gap in gaps if gap.seconds > 0)]

    labels = {"words": worker.silence_word, "phones": worker.optional_silence_phone}
    return {kind: sorted(filled(intervals, labels[kind])) for kind, intervals in tiers.items()}


def _ctm(tiers: Tiers) -> dict[str, list[Any]]:
    interval = find(f"{ALIGNER}.textgrid:CtmInterval")
    return {kind: [interval(*one) for one in intervals] for kind, intervals in tiers.items()}


def join_clitics(words: list[Interval], transcript: str, markers: list[str]) -> list[Interval]:
    """Join l' and homme again if the transcript has l'homme, but not if it has l' homme."""
    marker = markers[0]
    text = transcript.lower().translate({ord(other): marker for other in markers})
    joined: list[Interval] = []
    position = 0
    for word in words:
        start = text.find(word.label.lower(), position)
        is_attached = bool(joined) and start == position and word.start - joined[-1].end < 0.02
        position = start + len(word.label) if start >= 0 else position
        if is_attached and marker in (joined[-1].label[-1], word.label[0]):
            joined[-1] = Interval(joined[-1].start, word.end, joined[-1].label + word.label)
        else:
            joined.append(word)
    return joined
