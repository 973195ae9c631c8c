"""The aligner's utterances as our search takes them: words, pronunciations and features."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_mdl.aligner.lookup import ALIGNER, find
from kaldi_mdl.alignment.transcript import (
    Pronunciation,
    TranscribedUtterance,
    TranscriptCompiler,
    Word,
)
from kaldi_mdl.formats.tree import read_tree
from kaldi_mdl.model.transitions import TransitionModel

_LEAST_PROBABILITY = 0.01  # of a pronunciation, as in the aligner


class Transcripts:
    """What the database of a `worker` of the aligner holds, once the corpus is loaded."""

    def __init__(self, worker: Any) -> None:
        db, self._worker = find(f"{ALIGNER}:db"), worker
        with worker.session() as session:
            phones = session.query(db.Phone.kaldi_label, db.Phone.mapping_id)
            self._ids: dict[str, int] = dict(phones.all())
            texts = session.query(db.Utterance.kaldi_id, db.Utterance.normalized_text)
            self.words = {key: (text or "").split() for key, text in texts}
            entries = session.query(
                db.Word.dictionary_id, db.Word.word, db.Pronunciation.pronunciation,
                db.Pronunciation.probability,
            ).join(db.Pronunciation.word).order_by(db.Pronunciation.pronunciation)  # fmt: skip
            said = set().union(*self.words.values())
            # By dictionary and word. The aligner's "default" dictionary merges the others.
            self._lexicon: dict[tuple[int | None, str], dict[str, float]] = defaultdict(dict)
            for dictionary, word, spelt, probability in entries:
                for key in ((dictionary, word), (None, word)) if word in said else ():
                    self._lexicon[key][spelt] = max(probability or 1.0, _LEAST_PROBABILITY)
        places = "_[BEIS]$" if worker.position_dependent_phones else "$"
        self.phone_names = {number: re.sub(places, "", name) for name, number in self._ids.items()}

    @property
    def speech_phones(self) -> dict[int, str]:
        speech = self._worker.non_silence_phones
        return {number: name for number, name in self.phone_names.items() if name in speech}

    def compiler(self, folder: Path, transitions: TransitionModel) -> TranscriptCompiler:
        silence = self._ids[self._worker.optional_silence_phone]
        return TranscriptCompiler(read_tree(folder / "tree"), transitions.topology, silence)

    def utterances(self, folder: Path) -> Iterator[TranscribedUtterance]:
        """Yield those of the current subset, with the features for the model in `folder`."""
        for job in self._worker.jobs:
            for dictionary in job.training_dictionaries:
                subset = job.corpus.current_subset_directory
                # A dictionary may have no utterance in the subset.
                if not job.construct_path(subset, "feats", "scp", dictionary.name).exists():
                    continue
                own = None if dictionary.name == "default" else dictionary.id
                archive = job.construct_feature_archive(folder, dictionary.name)
                for key, features in archive:
                    if words := [self._word(own, word) for word in self.words[key]]:
                        yield TranscribedUtterance(key, words, np.array(features.numpy()))
                archive.close()

    def _word(self, dictionary: int | None, word: str) -> Word:
        """List a word's pronunciations that the model has the phones for, or else `spn`."""
        entries = self._lexicon.get((dictionary, word), {})
        known = [
            Pronunciation(ids, p) for spelt, p in entries.items() if (ids := self._spelt(spelt))
        ]
        return known or [Pronunciation(self._spelt(self._worker.oov_phone))]

    def _spelt(self, pronunciation: str) -> tuple[int, ...]:
        labels = pronunciation.split()
        if self._worker.position_dependent_phones:
            places = ["_B", *["_I"] * (len(labels) - 2), "_E"] if labels[1:] else ["_S"]
            labels = [label + place for label, place in zip(labels, places, strict=False)]
        return tuple(map(self._ids.__getitem__, labels)) if self._ids.keys() >= set(labels) else ()
