"""Make kaldi_mdl/demo_data from Debian's festvox-ru.

    apt-get download festvox-ru && dpkg -x festvox-ru_*.deb voice
    python benchmarks/corpora/make_demo_data.py \\
        voice/usr/share/festival/voices/russian/msu_ru_nsh_clunits

The voice has one speaker, so folds and held-out data are different sentences. Each labelled phone
is cut into three equal states.
"""

import gzip
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import fft
from scipy.cluster import hierarchy
from scipy.io import wavfile

import kaldi_mdl
from kaldi_mdl.model.stats import Fold
from kaldi_mdl.model.utterance import Utterance
from kaldi_mdl.numerics.arrays import Floats, sum_rows_by_group
from kaldi_mdl.tree.accumulation import Accumulator
from kaldi_mdl.tree.summing import select_folds

OUT = Path(kaldi_mdl.__file__).parent / "demo_data"
SILENCE, STATES, FOLDS = "pau", 3, 4
CEPSTRA, FILTERS, WINDOW, SHIFT = 13, 23, 400, 160
SENTENCES, HELD_OUT_EVERY = 160, 5


def cepstra(path: Path) -> Floats:
    rate, samples = wavfile.read(path)
    signal = np.append(0.0, samples[1:] - 0.97 * samples[:-1])
    windows = np.lib.stride_tricks.sliding_window_view(signal, WINDOW)[::SHIFT] * np.hamming(WINDOW)
    mels = 1127 * np.log1p(np.fft.rfftfreq(512, 1 / rate) / 700)
    peaks, step = np.linspace(mels[1], mels[-1], FILTERS + 2, retstep=True)
    filters = np.maximum(1 - np.abs(mels[:, None] - peaks[1:-1]) / step, 0)
    energies = np.abs(np.fft.rfft(windows, 512)) ** 2 @ filters
    lifter = 1 + 11 * np.sin(np.pi * np.arange(CEPSTRA) / 22)
    values = fft.dct(np.log(energies + 1), norm="ortho")[:, :CEPSTRA] * lifter
    return np.asarray(values - values.mean(axis=0))


def labels(path: Path) -> list[tuple[int, str]]:
    """Each phone's last frame and name."""
    lines = map(str.split, path.read_text().splitlines()[1:])
    return [(round(100 * float(end)), name) for end, _, name in lines]


def utterance(wav: Path, phones: list[tuple[int, str]], ids: dict[str, int]) -> Utterance:
    frames = cepstra(wav)
    lengths = np.diff(np.minimum([0, *(end for end, _ in phones)], len(frames)))
    numbers = np.array([ids[name] for _, name in phones])[lengths > 0]
    lengths = lengths[lengths > 0]
    states = np.concatenate([STATES * np.arange(length) // length for length in lengths])
    return Utterance(wav.stem, frames[: len(states)], states, states, numbers, lengths, True)


def phone_clusters(stats: kaldi_mdl.TreeStats, count: int) -> list[list[int]]:
    """Every node of a bottom-up clustering of the phones' middle states."""
    middle = stats.events[:, 0] == 1
    sums = sum_rows_by_group(stats.sums[middle], stats.events[middle, 2] - 1, count)
    means = sums[:, 1 : 1 + CEPSTRA] / sums[:, :1]
    sets = [[phone] for phone in range(1, count + 1)]
    for first, second, _, _ in hierarchy.linkage(means / means.std(axis=0), "ward")[:-1]:
        sets.append(sets[int(first)] + sets[int(second)])
    return sets


def write_packed(stats: kaldi_mdl.TreeStats, name: str) -> None:
    """Whole numbers lose nothing that matters here, and compress four times better."""
    folds = tuple(Fold(fold.rows, np.round(fold.sums)) for fold in stats.folds)
    sums = select_folds(replace(stats, folds=folds), range(FOLDS)).sums if folds else stats.sums
    kaldi_mdl.write_tree_stats(replace(stats, sums=np.round(sums), folds=folds), OUT / name)
    (OUT / f"{name}.gz").write_bytes(gzip.compress((OUT / name).read_bytes(), mtime=0))
    (OUT / name).unlink()


def main(voice: Path) -> None:
    files = sorted(voice.glob("lab/*.lab"))[:SENTENCES]
    sentences = [labels(path) for path in files]
    names = sorted(
        {name for phones in sentences for _, name in phones}, key=lambda n: (n != SILENCE, n)
    )
    ids = {name: number for number, name in enumerate(names, 1)}
    said = [
        utterance(voice / "wav" / f"{path.stem}.wav", phones, ids)
        for path, phones in zip(files, sentences, strict=True)
    ]
    held = said[HELD_OUT_EVERY - 1 :: HELD_OUT_EVERY]
    accumulator = Accumulator(3, 1, [ids[SILENCE]], var_floor=1.0, num_folds=FOLDS)
    train = accumulator.stats(one for one in said if one not in held)
    write_packed(train, "treeacc")
    write_packed(replace(accumulator, num_folds=0).stats(held), "heldout.acc")
    (OUT / "phones.txt").write_text(
        "".join(f"{name} {n}\n" for n, name in enumerate(["<eps>", *names]))
    )
    kaldi_mdl.write_roots(
        kaldi_mdl.Roots([kaldi_mdl.Root([n]) for n in ids.values()]), OUT / "roots.int"
    )
    questions = kaldi_mdl.Questions.from_phone_sets(phone_clusters(train, len(ids)))
    kaldi_mdl.write_questions(questions, OUT / "questions.int")
    topology = kaldi_mdl.Topology.left_to_right(dict.fromkeys(ids.values(), STATES))
    kaldi_mdl.write_topology(topology, OUT / "topo")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
