"""Our last pass over the aligner's corpus, which gives the times that are exported."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_mdl.aligner.lookup import ALIGNER, find
from kaldi_mdl.aligner.transcripts import Transcripts
from kaldi_mdl.alignment.last_pass import LastPass, PhoneTimes
from kaldi_mdl.alignment.offsets import Pair, offsets_of
from kaldi_mdl.formats.aligned import Interval
from kaldi_mdl.formats.gmm import read_model
from kaldi_mdl.numerics.arrays import Floats

# The half-width of an 80% interval has a part for the boundary's posterior deviation, and one for
# the utterance's median phone, as slow speech has vaguer boundaries than its frames show.
_PER_DEVIATION, _PER_PHONE_LENGTH = 1.7, 0.1
_SHORTEST_PHONE = 0.005  # seconds that offsets must leave of one
_DIGITS = 4  # of a time in seconds


@dataclass
class Utterance:
    """One utterance of a recording, with times in seconds from the recording's start."""

    row: Any  # of the database
    words: list[str] = field(default_factory=list)
    phones: list[str] = field(default_factory=list)  # none if it could not be aligned
    word_of_phone: list[int] = field(default_factory=list)
    times: Floats = field(default_factory=lambda: np.zeros((0, 2)))  # (phones, 2), like the next
    uncertainties: Floats = field(default_factory=lambda: np.zeros((0, 2)))
    untranscribed: list[Interval] = field(default_factory=list)
    fit: float = np.nan
    fit_over_filler: float = np.nan

    @property
    def pairs(self) -> list[Pair]:
        """The phones on either side of each phone's start and then its end."""
        touches = [False, *(self.times[1:, 0] == self.times[:-1, 1]), False]
        padded, pairs = ["", *self.phones, ""], []
        for at, phone in enumerate(self.phones):
            pairs += [(padded[at] * int(touches[at]), phone)]
            pairs += [(phone, padded[at + 2] * int(touches[at + 1]))]
        return pairs

    def phone_intervals(self) -> list[Interval]:
        timed = zip(self.times.tolist(), self.phones, strict=True)
        return [Interval(start, end, phone) for (start, end), phone in timed]

    def word_intervals(self) -> list[Interval]:
        intervals = []
        placed = zip(self.word_of_phone, self.phone_intervals(), strict=True)
        for word, group in itertools.groupby(placed, lambda one: one[0]):
            own = [interval for _, interval in group]
            intervals.append(Interval(own[0].start, own[-1].end, self.words[word]))
        return intervals

    def shift(self, offsets: Mapping[str, float]) -> None:
        """Move the boundaries by learnt offsets, but keep them in order."""
        old = self.times.ravel()
        edges = np.unique(np.r_[self.row.begin, old, self.row.end])
        room = np.r_[0, np.maximum(np.diff(edges) - _SHORTEST_PHONE, 0) / 2, 0]
        places = np.searchsorted(edges, old)
        moves = offsets_of(self.pairs, offsets).clip(-room[places], room[places + 1])
        self.times = (old + moves).round(_DIGITS).reshape(-1, 2)


def align_corpus(worker: Any) -> list[Utterance]:
    """Align every utterance with the model and the features of the aligner's own last pass."""
    folder, transcripts = Path(worker.working_directory), Transcripts(worker)
    model = read_model(Path(worker.alignment_model_path))
    last_pass = LastPass(model, transcripts.compiler(folder, model.transitions))
    utterances = {row.kaldi_id: Utterance(row) for row in utterance_rows(worker)}
    for key, words, features in transcripts.utterances(folder):
        if found := last_pass.align(words, features):
            one, chosen = utterances[key], zip(words, found.pronunciations, strict=True)
            one.words = transcripts.words[key]
            for number, (word, choice) in enumerate(chosen):
                one.phones += [transcripts.phone_names[phone] for phone in word[choice].phones]
                one.word_of_phone += [number] * len(word[choice].phones)
            _set_times(one, found, worker.frame_shift / 1000, len(features))
    return list(utterances.values())


def _set_times(one: Utterance, found: PhoneTimes, shift: float, frames: int) -> None:
    def seconds(times: Any) -> Floats:
        inside = (one.row.begin + shift * np.asarray(times)).round(_DIGITS)
        inside = inside.clip(one.row.begin, one.row.end)
        return np.asarray(np.where(np.isclose(times, frames, 0), one.row.end, inside))

    one.times = seconds(found.times)
    usual_length = np.median(np.diff(found.times))
    one.uncertainties = shift * (
        _PER_DEVIATION * found.deviations + _PER_PHONE_LENGTH * usual_length
    )
    one.untranscribed = [Interval(a, b, "") for a, b in seconds(found.untranscribed).tolist()]
    one.fit, one.fit_over_filler = found.fit, found.fit_over_filler


def utterance_rows(worker: Any) -> list[Any]:
    """Read each utterance's place, speaker and files, recording by recording."""
    db = find(f"{ALIGNER}:db")
    with worker.session() as session:
        rows = session.query(
            db.Utterance.kaldi_id, db.Utterance.file_id, db.Utterance.begin, db.Utterance.end,
            db.Utterance.text, db.Utterance.snr, db.Utterance.duration_deviation,
            db.Utterance.alignment_log_likelihood,
            db.Speaker.name.label("speaker"), db.File.name, db.File.relative_path,
            db.SoundFile.duration, db.TextFile.text_file_path,
        )  # fmt: skip
        for link in (db.Utterance.speaker, db.Utterance.file, db.File.sound_file):
            rows = rows.join(link)
        rows = rows.outerjoin(db.File.text_file)  # a recording without one must be reported too
        order = db.File.relative_path, db.File.name, db.Utterance.begin, db.Speaker.name
        return list(rows.order_by(*order))
