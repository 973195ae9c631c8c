"""The list of recordings to check: a table beside the TextGrids, a few lines, and a page."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path

from kaldi_mdl.errors import some
from kaldi_mdl.formats.aligned import read_output_folder
from kaldi_mdl.formats.outputs import OUTLIER_TABLE, check_outputs
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tables import as_text, table_lines
from kaldi_mdl.reports.alignment_outliers import UNKNOWN_PHONE, OutlierScore, rank, word_at
from kaldi_mdl.reports.verdicts import Summary, counted

_TABLE = "recordings_to_check.tsv"
_HEADINGS = ("rank", "recording", "speaker", "listen_at", "check", "doubt", "reason")
_MOST_NAMED = 10
_FEWEST_TO_JUDGE = 10  # utterances; among fewer, none can stand out


class OutlierReport:
    def __init__(self, folder: Path) -> None:
        self.folder, self.table = folder, folder / _TABLE
        self.doubts = rank(read_output_folder(folder))
        self.alarms = [one for one in self.doubts if one.is_alarming]

    def rows(self) -> list[list[str]]:
        return [
            [
                str(place), one.utterance.recording, one.utterance.speaker, f"{one.listen_at:.2f}",
                "yes" if one.is_alarming else "no",
                f"{one.score:.2f}" if math.isfinite(one.score) else "", one.reason,
            ]
            for place, one in enumerate(self.doubts, 1)
        ]  # fmt: skip

    def write_table(self) -> None:
        check_outputs((self.table, OUTLIER_TABLE))
        rows = ([row[0], *map(as_text, row[1:3]), *row[3:]] for row in self.rows())
        # Without the byte-order mark, Excel garbles phonetic symbols.
        write_files((self.table, table_lines([_HEADINGS, *rows]).encode("utf-8-sig", "replace")))

    def summary(self) -> Summary:
        total = counted(len(self.doubts), "utterance")
        if self.alarms:
            findings = [f"Of {total}, {len(self.alarms):,} should be checked by ear."]
            steps = ["Correct any transcript that is wrong, and then train or align again."]
        else:
            findings, steps = [f"Of {total}, none stands out from the others."], []
        if len(self.doubts) < _FEWEST_TO_JUDGE:
            findings.append("So few cannot be judged against each other, so look at them all.")
        if unknown := self._unknown_words():
            named = some([word for word, _ in unknown.most_common()], separator=", ")
            findings.append(
                f"The dictionary lacks {counted(len(unknown), 'word')}, which got "
                f"'{UNKNOWN_PHONE}' in place of phones: {named}."
            )
            steps.append("Add the missing words to the dictionary, unless they are noises.")
        return Summary(findings, [*steps, f"The whole ranking is in {self.table}"])

    def lines(self) -> list[str]:
        """For a terminal, so a name that holds control codes is escaped."""
        (first, *findings), steps = self.summary()
        named = [f"  {_line(one)}" for one in self.alarms[:_MOST_NAMED]]
        more = [f"  ... and {len(self.alarms) - len(named):,} more"] * (
            len(self.alarms) > len(named)
        )
        lines = (first, *named, *more, *findings, *steps)
        return [line if line.isprintable() else ascii(line) for line in lines]

    def _unknown_words(self) -> Counter[str]:
        return Counter(
            word_at(one.utterance, phone) or "<unk>"
            for one in self.doubts
            for phone in one.utterance.phones
            if phone.label == UNKNOWN_PHONE
        )


def _line(doubt: OutlierScore) -> str:
    return f"{doubt.utterance.recording}, at {doubt.listen_at:.2f} s: {doubt.reason}"
