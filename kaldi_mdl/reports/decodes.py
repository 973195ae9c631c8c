"""Word errors in a stage's decode folders, as Kaldi's scoring scripts or sclite leave them."""

import re
from typing import NamedTuple

from kaldi_mdl.formats.experiment import Experiment
from kaldi_mdl.reports.build_log import COUNT, read_log_in

_WER = re.compile(rf"^%WER \S+ \[ {COUNT} / {COUNT}(.*)", re.M)
# Sentences and words; then the shares correct, substituted, deleted, inserted and wrong.
_SCLITE = re.compile(rf"Sum/Avg *\| *\d+ +{COUNT} *\|(?: +[\d.]+){{4}} +(\d{{1,5}}\.\d+) ")
# Correct, substituted, inserted and deleted.
_UTTERANCE = re.compile(rf"^(\S+) +#csid +{COUNT} +{COUNT} +{COUNT} +{COUNT}", re.M)
_REFERENCE = re.compile(r"^(\S+) +ref +(.*)", re.M)
_INSERTION = "***"  # stands among the words of a reference
_FIRST_PASS = ".si"


class Score(NamedTuple):
    errors: int
    words: int
    is_partial: bool = False  # some utterances were not decoded, and do not count
    is_untuned: bool = False  # its weights were not chosen on these words, as in our recipes

    @property
    def rate(self) -> float:
        return 100 * self.errors / self.words


class Decode(NamedTuple):
    best: Score  # over the language-model weights
    by_utterance: dict[str, Score]  # at that weight; empty if the scoring kept none
    said: dict[str, tuple[str, ...]]  # the words of each utterance, where the scoring kept them


def read_decodes(stage: Experiment) -> dict[str, Decode]:
    """Read each decode folder, by its name. A first pass is left out if the second is there."""
    names = [name for name in stage.names_in("") if name.startswith("decode")]
    decodes = {}
    for name in names:
        if name.endswith(_FIRST_PASS) and name.removesuffix(_FIRST_PASS) in names:
            continue
        if scores := _scores(stage, name):
            best = min(scores, key=lambda score: score.rate)
            details = read_log_in(stage, f"{name}/scoring_kaldi/wer_details/per_utt")
            decodes[name] = Decode(best, _by_utterance(details, best), _said(details))
    return decodes


def _scores(stage: Experiment, decode: str) -> list[Score]:
    inside = stage.names_in(decode)
    tables = [name for name in inside if name.startswith("wer_")] or ["scoring_kaldi/best_wer"]
    scores = [
        Score(int(errors), int(words), "[PARTIAL]" in rest, "[UNTUNED]" in rest)
        for name in tables
        for errors, words, rest in _WER.findall(read_log_in(stage, f"{decode}/{name}"))
    ]
    scores += [
        Score(round(float(rate) * int(words) / 100), int(words))
        for folder in (f"{decode}/{name}" for name in inside if name.startswith("score_"))
        for name in stage.names_in(folder)
        if name.endswith(".sys")
        for words, rate in _SCLITE.findall(read_log_in(stage, f"{folder}/{name}"))
    ]
    return [score for score in scores if score.words]


def _said(details: str) -> dict[str, tuple[str, ...]]:
    return {
        name: tuple(word for word in words.split() if word != _INSERTION)
        for name, words in _REFERENCE.findall(details)
    }


def _by_utterance(details: str, best: Score) -> dict[str, Score]:
    """Parse each utterance's errors. Empty unless they add up to `best`, as stale ones won't."""
    scores = {}
    for name, *counts in _UTTERANCE.findall(details):
        correct, substituted, inserted, deleted = map(int, counts)
        scores[name] = Score(substituted + inserted + deleted, correct + substituted + deleted)
    totals = sum(one.errors for one in scores.values()), sum(one.words for one in scores.values())
    return scores if totals == best[:2] else {}
