"""Usage: judge_aligner.py prepare REFERENCE HALF SPEAKERS UNIT OUT
       judge_aligner.py score REFERENCE HALF SPEAKERS RUNS...

Judges the Montreal Forced Aligner on a corpus with reference phones. `prepare` writes OUT/corpus
and OUT/words.dict from the first SPEAKERS speakers (0 for all) of a HALF (1, 2 or both). With the
UNIT `phones`, each phone is a word. With `words`, a word ends at a pause or where TIMIT's .wrd
file says. `score` sets each system against the first. RUNS are the folders that `mfa align` wrote
for one system, with commas between them. Give several, since no two trainings give the same model.
It needs egs/common on PYTHONPATH.
"""

import sys
from pathlib import Path

import numpy as np
from boundaries import TOLERANCES, Scores, boundary_errors, difference_of_runs
from corpus import SHORTEST_PAUSE, Utterance, read_corpus
from dictionary import write_lines
from prepare_data import copy_sound
from references import read_phones
from tables import in_columns, judged_difference


def read_utterances(reference: str, half: str, speakers: str) -> list[Utterance]:
    utterances = read_corpus(reference, "", reference, half, "1").utterances
    chosen = sorted({one.speaker for one in utterances})[: int(speakers) or None]
    return [one for one in utterances if one.speaker in chosen]


def pronunciations(utterance: Utterance, unit: str) -> list[tuple[str, ...]]:
    word_file, starts = utterance.recording.path.with_suffix(".wrd"), set()
    if word_file.exists():
        starts = {int(line.split()[0]) for line in word_file.read_text().splitlines()}
    words: list[tuple[str, ...]] = []
    time = -1.0
    for start, end, label in utterance.reference or []:
        starts_word = round(start * utterance.recording.sample_rate) in starts
        if unit == "phones" or starts_word or start - time >= SHORTEST_PAUSE:
            words.append(())
        words[-1], time = (*words[-1], label), end
    return words


def prepare(utterances: list[Utterance], unit: str, out: Path) -> None:
    names: dict[tuple[str, ...], str] = {}  # plain ones, which no tokenizer takes apart
    for one in utterances:
        path = out / "corpus" / one.speaker_id / f"{one.id}.wav"
        path.parent.mkdir(parents=True, exist_ok=True)
        copy_sound(one, path)
        words = [names.setdefault(word, f"w{len(names)}") for word in pronunciations(one, unit)]
        path.with_suffix(".lab").write_text(" ".join(words))
    write_lines(out / "words.dict", (f"{name}\t{' '.join(word)}" for word, name in names.items()))


def score(utterances: list[Utterance], folder: Path) -> Scores:
    errors = []
    for one in utterances:
        path = folder / one.speaker_id / f"{one.id}.TextGrid"
        phones = read_phones(path, one.speaker_id, 0, True) if path.exists() else []
        errors.append(boundary_errors(one, phones))
    if not any(map(len, errors)):
        sys.exit(f"{folder}: has no TextGrid of this corpus; give the folder that mfa align wrote")
    return Scores(errors)


def print_scores(utterances: list[Utterance], systems: list[str]) -> None:
    scores = [[score(utterances, Path(folder)) for folder in one.split(",")] for one in systems]
    within = [f"{ms} ms" for ms in TOLERANCES]
    table = [["first run", "failed", "each mean", "mean", *within, "shift", "change"]]
    for system, runs in zip(systems, scores, strict=True):
        failed = ",".join(str(sum(not len(errors) for errors in run.errors)) for run in runs)
        each = ",".join(f"{run.measures[0]:.2f}" for run in runs)
        measures = [f"{value:.2f}" for value in np.mean([run.measures for run in runs], axis=0)]
        shift = f"{np.mean([run.pooled.mean() for run in runs]):+.2f}"
        said = "-" if runs is scores[0] else judged_difference(*difference_of_runs(runs, scores[0]))
        table.append([system.partition(",")[0], failed, each, *measures, shift, said])
    print(in_columns(table))


def main(words: list[str]) -> None:
    if len(words) == 6 and words[0] == "prepare" and words[4] in ("phones", "words"):
        prepare(read_utterances(*words[1:4]), words[4], Path(words[5]))
    elif len(words) > 4 and words[0] == "score":
        print_scores(read_utterances(*words[1:4]), words[4:])
    else:
        sys.exit(__doc__)


if __name__ == "__main__":
    main(sys.argv[1:])
