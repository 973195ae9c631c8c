"""Made-up readings of sentences, in which a word has quirks that no context explains."""

from dataclasses import replace

import numpy as np
from synthetic import System

import kaldi_mdl as km
from kaldi_mdl.model.utterance import Utterance
from kaldi_mdl.tree.accumulation import Accumulator

PHONES, DIM, LENGTH, FRAMES = range(1, 13), 12, 20, 6


class Reader:
    def __init__(self):
        self.random = np.random.default_rng(0)
        self.effects = self.random.normal(0, 0.3, (2, 13, DIM))  # of the left and right neighbour

    def sentences(self, count):
        """Each has its phones, and their means."""
        phones = self.random.choice(PHONES, (count, LENGTH))
        padded = np.pad(phones, ((0, 0), (1, 1)))
        means = self.effects[0, padded[:, :-2]] + self.effects[1, padded[:, 2:]]
        return list(zip(phones, means + self.random.normal(0, 0.5, means.shape), strict=True))

    def read(self, sentences):
        zeros, lengths = np.zeros(LENGTH * FRAMES, int), np.full(LENGTH, FRAMES)
        return [
            Utterance(
                "u",
                self.random.normal(means.repeat(FRAMES, 0)),
                zeros,
                zeros,
                phones,
                lengths,
                True,
            )
            for phones, means in sentences
        ]

    def copies(self, utterances, noise):
        return [replace(one, frames=self.random.normal(one.frames, noise)) for one in utterances]

    def system(self, utterances):
        sets = [*([phone] for phone in PHONES), *(range(1, end) for end in PHONES[2:])]
        return System(
            Accumulator(3, 1, (), 0.01, 4).stats(utterances),
            km.Roots([[phone] for phone in PHONES]),
            km.Questions.from_phone_sets(sets),
            km.Topology.left_to_right(dict.fromkeys(PHONES, 1)),
        )
