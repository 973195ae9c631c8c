"""Alignment outliers, as recordings to check: a table beside the TextGrids, and a few lines."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path

from kaldi_mdl.errors import some
from kaldi_mdl.formats.aligned import read_output_folder
from kaldi_mdl.formats.outputs import OUTLIER_TABLE, check_outputs
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tables import as_text, encode_table
from kaldi_mdl.reports.alignment_outliers import UNKNOWN_PHONE, OutlierScore, rank, word_at
from kaldi_mdl.reports.verdicts import Summary, counted

_TABLE = "recordings_to_check.tsv"
_HEADINGS = ("rank", "recording", "speaker", "listen_at", "check", "doubt", "reason")
_MOST_NAMED = 10
_FEWEST_TO_JUDGE = 10  # utterances; among fewer, none can stand out


class OutlierReport:
    def __init__(self, folder: Path) -> None:
        self.folder, self.table = folder, folder / _TABLE
        self.ranked = rank(read_output_folder(folder))
        self.outliers = [one for one in self.ranked if one.is_outlier]

    def rows(self) -> list[list[str]]:
        return [
            [
                str(place), one.utterance.recording, one.utterance.speaker, f"{one.listen_at:.2f}",
                "yes" if one.is_outlier else "no",
                f"{one.score:.2f}" if math.isfinite(one.score) else "", one.reason,
            ]
            for place, one in enumerate(self.ranked, 1)
        ]  # fmt: skip

    def write_table(self) -> None:
        check_outputs((self.table, OUTLIER_TABLE))
        rows = ([row[0], *map(as_text, row[1:3]), *row[3:]] for row in self.rows())
        write_files((self.table, encode_table([_HEADINGS, *rows])))

    def summary(self) -> Summary:
        total = counted(len(self.ranked), "utterance")
        if self.outliers:
            findings = [f"Of {total}, {len(self.outliers):,} should be checked by ear."]
            steps = ["Correct any transcript that is wrong, and then train or align again."]
        else:
            findings, steps = [f"Of {total}, none stands out from the others."], []
        if len(self.ranked) < _FEWEST_TO_JUDGE:
            findings.append("So few cannot be judged against each other, so look at them all.")
        if unknown := self._unknown_words():
            named = some([word for word, _ in unknown.most_common()], separator=", ")
            findings.append(
                f"The aligner put '{UNKNOWN_PHONE}' in place of the phones of "
                f"{counted(len(unknown), 'word')}: {named}."
            )
            # The folder has neither dictionary nor model, and all three causes look the same in it.
            steps.append(
                f"If a word that got '{UNKNOWN_PHONE}' is not a noise, look it up in the "
                f"dictionary. If it is missing, or is entered as '{UNKNOWN_PHONE}', give it its "
                "phones. If it has them, the model does not know one of them: use a similar phone, "
                "or train a model that does."
            )
        return Summary(findings, [*steps, f"The whole ranking is in {self.table}"])

    def lines(self) -> list[str]:
        """The summary and the first outliers for a terminal, with control codes escaped."""
        (first, *findings), steps = self.summary()
        named = [f"  {_line(one)}" for one in self.outliers[:_MOST_NAMED]]
        rest = len(self.outliers) - len(named)
        more = [f"  ... and {rest:,} more"] if rest else []
        lines = (first, *named, *more, *findings, *steps)
        return [line if line.isprintable() else ascii(line) for line in lines]

    def _unknown_words(self) -> Counter[str]:
        return Counter(
            word_at(one.utterance, phone) or "<unk>"
            for one in self.ranked
            for phone in one.utterance.phones
            if phone.label == UNKNOWN_PHONE
        )


def _line(one: OutlierScore) -> str:
    return f"{one.utterance.recording}, at {one.listen_at:.2f} s: {one.reason}"
