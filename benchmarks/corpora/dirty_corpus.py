"""Copy prepared features with one kind of damage to the training set, for a recipe's --features.

    python benchmarks/corpora/dirty_corpus.py an4 an4_swapped swapped

swapped: 5% of the utterances get another's transcript.
silent:  2% of them become digital silence, in which every frame is the same.
scaled:  one speaker's features are multiplied by ten.
spikes:  three frames of one utterance are 10,000 in every dimension.
"""

import argparse
from pathlib import Path

import kaldiio
import numpy as np
from few_speakers import read_table, write_table
from new_folder import require_new_folder
from numpy.typing import NDArray

Features = dict[str, NDArray[np.float32]]
# Without dither every log mel energy is that of the floor, so all the cepstra but the first are 0.
_SILENT_C0 = np.log(np.finfo(np.float32).eps) * np.sqrt(23)


def damage(kind: str, features: Features, text: dict[str, str], speakers: dict[str, str]) -> None:
    """In place."""
    names = list(map(str, np.random.default_rng(0).permutation(list(text))))
    if kind == "swapped":
        chosen = names[: len(names) // 20]
        text |= dict(zip(chosen, [text[name] for name in np.roll(chosen, 1)], strict=True))
    elif kind == "silent":
        for name in names[: len(names) // 50]:
            features[name][:, 0], features[name][:, 1:] = _SILENT_C0, 0
    elif kind == "scaled":
        for name in names:
            features[name] *= 10 if speakers[name] == speakers[names[0]] else 1
    else:
        features[names[0]][100:103] = 10_000


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("kind", choices=["swapped", "silent", "scaled", "spikes"])
    parser.add_argument("--every", type=int, default=1, help="keep every Nth utterance first")
    args = parser.parse_args()
    require_new_folder(args.out)
    train = args.source / "train"
    text = dict(list(read_table(train / "text").items())[:: args.every])
    speakers = {name: one for name, one in read_table(train / "utt2spk").items() if name in text}
    stored = kaldiio.load_ark(str(train / "feats.ark"))
    features = {name: matrix.copy() for name, matrix in stored if name in text}
    damage(args.kind, features, text, speakers)

    (args.out / "train").mkdir(parents=True)
    kaldiio.save_ark(str(args.out / "train/feats.ark"), features)
    write_table(args.out / "train/text", text)
    write_table(args.out / "train/utt2spk", speakers)
    for name in ("dev", "test", "dict", "lm.arpa.gz"):
        if (args.source / name).exists():
            (args.out / name).symlink_to((args.source / name).resolve())


if __name__ == "__main__":
    main()
