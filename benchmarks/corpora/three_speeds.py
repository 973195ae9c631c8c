"""Add a slower and a faster copy of each training utterance to prepared features.

    python benchmarks/corpora/three_speeds.py libri libri_sp --every 5

This imitates utils/data/perturb_data_dir_speed_3way.sh where there is no audio. It stretches the
frames in time, and moves their spectra along the mel scale. The features must be Kaldi's default
MFCCs of 16 kHz speech, without energy.
"""

import argparse
from pathlib import Path

import kaldiio
import numpy as np
from few_speakers import read_table, write_table
from new_folder import require_new_folder
from scipy.fft import dct
from scipy.interpolate import CubicSpline

_PREFIXES = {0.9: "sp0.9-", 1.0: "", 1.1: "sp1.1-"}
_BINS, _LIFTER, _LOWEST_HZ, _HIGHEST_HZ = 23, 22, 20.0, 8000.0


def at_speed(frames: np.ndarray, speed: float) -> np.ndarray:
    """`frames` is (frames, cepstra)."""
    orders = np.arange(frames.shape[1])
    lifter = 1 + _LIFTER / 2 * np.sin(np.pi * orders / _LIFTER)
    cosines = dct(np.eye(_BINS), norm="ortho", axis=0)[orders]
    mels = np.linspace(np.log1p(_LOWEST_HZ / 700), np.log1p(_HIGHEST_HZ / 700), _BINS + 2)[1:-1]
    sources = np.log1p(np.expm1(mels) / speed).clip(mels[0], mels[-1])
    spectra = CubicSpline(mels, frames / lifter @ cosines, axis=1)(sources)
    stretch = CubicSpline(np.arange(len(frames)), spectra @ cosines.T * lifter)
    return np.asarray(stretch(np.arange(0, len(frames) - 1, speed)), np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--every", type=int, default=1, help="keep every Nth utterance")
    args = parser.parse_args()
    require_new_folder(args.out)
    source, out = args.source / "train", args.out / "train"
    text, speakers = read_table(source / "text"), read_table(source / "utt2spk")
    names, features = list(text)[:: args.every], dict(kaldiio.load_ark(str(source / "feats.ark")))
    copies = {
        prefix + name: features[name] if speed == 1 else at_speed(features[name], speed)
        for speed, prefix in _PREFIXES.items()
        for name in names
    }
    out.mkdir(parents=True)
    kaldiio.save_ark(str(out / "feats.ark"), copies)
    pairs = [(prefix, name) for prefix in _PREFIXES.values() for name in names]
    write_table(out / "text", {prefix + name: text[name] for prefix, name in pairs})
    write_table(out / "utt2spk", {prefix + name: prefix + speakers[name] for prefix, name in pairs})
    for part in ("dev", "dict", "lm.arpa.gz"):
        (args.out / part).symlink_to((args.source / part).resolve())


if __name__ == "__main__":
    main()
