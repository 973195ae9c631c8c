"""Usage: prepare_data.py CORPUS DICTIONARY REFERENCE HALF EVERY

Writes data/train and data/local/dict, with a 16 kHz copy of each utterance.
"""

import os
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile
from corpus import Utterance, read_corpus
from dictionary import UNKNOWN, symbol, write_dict_folder, write_lines
from scipy.signal import resample_poly
from text_files import refuse

SAMPLE_RATE = 16_000
_SHORTEST = 0.05  # seconds; Kaldi's programs stop at an utterance without frames


def copy_sound(utterance: Utterance, path: Path) -> None:
    source, rate = utterance.recording.path, utterance.recording.sample_rate
    first, last = round(utterance.start * rate), round(utterance.end * rate)
    try:
        sound = soundfile.read(os.fsencode(source), start=first, stop=last, always_2d=True)[0]
    except RuntimeError:
        refuse(source, "is damaged", "save it as WAV again, or take it out")
    samples = resample_poly(np.nan_to_num(sound).mean(axis=1), SAMPLE_RATE, rate)
    soundfile.write(path, samples / max(1.0, np.abs(samples).max()), SAMPLE_RATE, "PCM_16")


def main(words: list[str]) -> None:
    corpus = read_corpus(*words)
    utterances = [one for one in corpus.utterances if one.end - one.start >= _SHORTEST]
    said = Counter(word for one in utterances for word in one.words)
    known = {word: corpus.lexicon[word] for word in said if word in corpus.lexicon}
    if not known:
        refuse(words[1] or words[0], "has no word of the transcripts", "check both")
    data, sounds = Path("data/train"), Path("data/local/wav").resolve()
    data.mkdir(parents=True)
    sounds.mkdir(parents=True)
    for one in utterances:
        copy_sound(one, sounds / f"{one.id}.wav")
    write_dict_folder(Path("data/local/dict"), known)
    write_lines(data / "wav.scp", (f"{one.id} data/local/wav/{one.id}.wav" for one in utterances))
    write_lines(data / "utt2spk", (f"{one.id} {one.speaker_id}" for one in utterances))
    write_lines(
        data / "text",
        (
            " ".join([one.id, *(symbol(word) if word in known else UNKNOWN for word in one.words)])
            for one in utterances
        ),
    )
    unknown = [word for word in said if word not in known]
    write_lines(Path("unknown_words.txt"), (f"{word}\t{said[word]}" for word in unknown))
    minutes = sum(one.end - one.start for one in utterances) / 60
    speakers = len({one.speaker for one in utterances})
    print(f"NOTE Utterances: {len(utterances)}. Speakers: {speakers}. Minutes: {minutes:.1f}.")
    if unknown:
        print(f"NOTE Words not in the dictionary: {len(unknown)}; unknown_words.txt lists them.")
    if left := corpus.untranscribed:
        print(f"NOTE Sounds left out for want of a transcript: {len(left)}, such as {left[0]}")


if __name__ == "__main__":
    sys.stdout.reconfigure(encoding="utf-8", errors="replace")  # type: ignore[union-attr]
    main(sys.argv[1:])
