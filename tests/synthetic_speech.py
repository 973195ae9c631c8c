"""A corpus whose phones are tones in noise, laid out for the Montreal Forced Aligner."""

from pathlib import Path

import numpy as np
import soundfile

RATE = 22050
PITCHES = {"a": 300, "\u0283": 3000, "i\u02d0": 700, "n_": 1400}
LEXICON = {
    "a#": ["a", "\u0283"],
    "na": ["n_", "a"],
    "shee": ["\u0283", "i\u02d0"],
    "knee": ["n_", "i\u02d0"],
}


def write_tone_corpus(folder, utterances=40, lexicon=LEXICON):
    """Writes `corpus` and `my words`. Gives each sound's name, words, timed phones and length.

    Each utterance is the lexicon's first word, and then four of the others.
    """
    random, made = np.random.default_rng(0), []
    first, *others = lexicon
    entries = "".join(f"{word} {' '.join(phones)}\n" for word, phones in lexicon.items())
    (folder / "my words").write_text(entries, "utf-8")
    for number in range(utterances):
        words = [first, *map(str, random.choice(others, 4))]
        labels = ["", *(phone for word in words for phone in lexicon[word]), ""]
        times = np.r_[0, random.uniform(0.08, 0.25, len(labels)).cumsum()].round(3)
        ticks = np.arange(round(times[-1] * RATE)) / RATE
        pitches = np.array([PITCHES.get(label, 0) for label in labels])
        tone = np.sin(2 * np.pi * pitches[times.searchsorted(ticks, "right") - 1] * ticks)
        name = Path(f"speaker {number % 4}/n\u00b0{number}")
        (folder / "corpus" / name.parent).mkdir(parents=True, exist_ok=True)
        sound = 0.2 * tone + random.normal(0, 0.05, len(ticks))
        soundfile.write(folder / f"corpus/{name}.wav", sound, RATE)
        (folder / f"corpus/{name}.lab").write_text(" ".join(words), "utf-8")
        phones = [one for one in zip(times, times[1:], labels, strict=False) if one[2]]
        made.append((name, words, phones, times.item(-1)))
    return made
