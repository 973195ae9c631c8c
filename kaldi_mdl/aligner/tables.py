"""The tables beside the TextGrids: a row for each phone, and a row for each utterance."""

import csv
import io
import math
from collections.abc import Iterable, Sequence

from kaldi_mdl.aligner.final_alignment import Utterance
from kaldi_mdl.formats.aligned import Interval
from kaldi_mdl.formats.tables import as_text, encode_table

PHONE_TABLE = "phones.tsv"
_PHONE_HEADINGS = (
    "recording", "speaker", "word", "phone", "previous", "next", "start", "end", "duration_ms",
    "start_uncertainty_ms", "end_uncertainty_ms", "corrected",
)  # fmt: skip
# The aligner's own columns come first.
_ANALYSIS_HEADINGS = (
    "file", "begin", "end", "speaker", "overall_log_likelihood", "speech_log_likelihood",
    "phone_duration_deviation", "snr", "fit_over_filler", "uncertainty_ms", "untranscribed",
)  # fmt: skip


def phone_rows(
    recording: str, speaker: str, words: Sequence[Interval], phones: Sequence[Interval],
    uncertainties: Sequence[Sequence[float]] | None,
) -> Iterable[list[object]]:  # fmt: skip
    """List an utterance's phones. Those that a person has corrected have no `uncertainties`."""
    later_words, word = iter(words), Interval(-1, -1, "")
    for at, phone in enumerate(phones):
        middle = (phone.start + phone.end) / 2
        while word.end <= middle:
            word = next(later_words, Interval(math.inf, math.inf, ""))
        before = [one.label for one in phones[max(at - 1, 0) : at] if one.end >= phone.start]
        after = [one.label for one in phones[at + 1 : at + 2] if one.start <= phone.end]
        names = recording, speaker, word.label * (word.start <= middle), phone.label
        yield [
            *map(as_text, (*names, "".join(before), "".join(after))),
            f"{phone.start:.4f}", f"{phone.end:.4f}", f"{1000 * phone.seconds:.1f}",
            *([f"{1000 * one:.0f}" for one in uncertainties[at]] if uncertainties else ["", ""]),
            "no" if uncertainties else "yes",
        ]  # fmt: skip


def phone_table(rows: Iterable[list[object]]) -> bytes:
    return encode_table([_PHONE_HEADINGS, *rows])


def analysis_table(utterances: Iterable[Utterance]) -> bytes:
    """Make alignment_analysis.csv."""
    (writer := csv.writer(text := io.StringIO())).writerow(_ANALYSIS_HEADINGS)
    for one in utterances:
        row, scores = one.row, []
        if one.phones:
            stretches = " ".join(f"{start:.2f}-{end:.2f}" for start, end, _ in one.untranscribed)
            scores = [
                round(row.alignment_log_likelihood or one.fit, 3), round(one.fit, 3),
                row.duration_deviation, row.snr, round(one.fit_over_filler, 3),
                round(1000 * one.uncertainties.mean(), 1), stretches,
            ]  # fmt: skip
        cells = [row.name, row.begin, row.end, row.speaker, *scores]
        writer.writerow(cells + [""] * (len(_ANALYSIS_HEADINGS) - len(cells)))
    return text.getvalue().encode("utf-8", "replace")
