"""Dividing a corpus into folds that share no speaker and no recording."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping


def assign_folds(
    utt2spk: Mapping[str, str], utt2uniq: Mapping[str, str], num_folds: int
) -> dict[str, int]:
    """Each utterance's fold, from 0. There are fewer folds if there are fewer speakers.

    Speakers who have copies of one recording count as one. If that leaves a single speaker,
    the folds share only no recording.
    """
    recording_of = {name: utt2uniq.get(name, name) for name in utt2spk}
    group_of = _linked_speakers(utt2spk, recording_of) if utt2uniq else utt2spk
    if len(set(group_of.values())) < 2:
        group_of = recording_of
    # Neighbours stay together: where each utterance is its own speaker, they are the likeliest
    # to be one person.
    sizes = Counter(group_of[name] for name in sorted(group_of))
    num_folds, total = min(num_folds, len(sizes)), len(group_of)
    fold_of_group: dict[str, int] = {}
    fold = -1
    for place, (group, end) in enumerate(
        zip(sizes, itertools.accumulate(sizes.values()), strict=True)
    ):
        by_size = int(num_folds * (end - sizes[group] / 2) / total)
        leaves_none_empty = num_folds - (len(sizes) - place)
        fold = min(max(by_size, leaves_none_empty, fold), fold + 1) if place else 0
        fold_of_group[group] = fold
    return {name: fold_of_group[group] for name, group in group_of.items()}


def _linked_speakers(utt2spk: Mapping[str, str], recording_of: Mapping[str, str]) -> dict[str, str]:
    """For each utterance, one speaker who stands for all those that recordings link to its own."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    linked = DisjointSet(utt2spk.values())
    first_speaker: dict[str, str] = {}
    for name, speaker in utt2spk.items():
        linked.merge(speaker, first_speaker.setdefault(recording_of[name], speaker))
    return {name: linked[speaker] for name, speaker in utt2spk.items()}
