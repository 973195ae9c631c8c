"""A hash that is the same on every machine and in every release, unlike Python's own."""

import numpy as np

from kaldi_mdl.numerics.arrays import Ints


def scramble(numbers: Ints, bits: int) -> Ints:
    """Hash each input to a fixed, random-looking number of so many bits."""
    state = numbers.astype(np.uint64)
    for multiplier in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB):
        state *= np.uint64(multiplier)
        state ^= state >> np.uint64(29)
    return (state >> np.uint64(64 - bits)).astype(np.int64)
