"""Features paired with alignments, one utterance in memory at a time."""

import logging
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from kaldi_mdl.dropin.pipelines import computed_features
from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.alignments import Alignments
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.model.utterance import Utterance
from kaldi_mdl.numerics.arrays import Floats, Ints

log = logging.getLogger(__name__)

_SPEED_PREFIX = re.compile(r"sp\d\.\d+-")
_UNALIGNED, _USUALLY_UNALIGNED = "have no alignment", 0.05
_LARGEST_FEATURE = 1e15  # its square still fits single precision


def read_utterances(
    features: str, alignments: str, transitions: TransitionModel, dim: int | None,
    needs_most: bool = True,
) -> Iterator[Utterance]:  # fmt: skip
    """Read aligned utterances, and count and skip those that cannot be used.

    It is an error if none is left or, with `needs_most`, under half.
    """
    skipped: Counter[str] = Counter()
    examples: dict[str, str] = {}
    done, ids = 0, transitions.ids
    for name, frames, alignment, nearby in _paired(features, alignments):
        utterance = None
        if alignment is None:
            fault, example = _UNALIGNED, _id_advice(name, nearby)
        elif len(alignment) != len(frames) or not len(frames):
            fault, example = "differ in length", _length_advice(name, len(frames), len(alignment))
        else:
            _check_values(name, frames, alignment, transitions, dim)
            utterance = Utterance.aligned(name, frames, alignment, ids)
            fault = "are not aligned to whole phones"
            example = f"such as {quoted(name)}; give the model that made the alignments"
        if utterance:
            done += 1
            yield utterance
        else:
            skipped[fault] += 1
            if fault not in examples or _SPEED_PREFIX.match(name):
                examples[fault] = example
    total = done + skipped.total()
    if not total:
        raise KaldiMdlError(f"{features}: holds no utterances; check feats.scp")
    for fault, count in skipped.most_common():
        message = f"{count} of {total} utterances {fault}, {examples[fault]}"
        if not done or (needs_most and 2 * done < total):
            raise KaldiMdlError(f"{alignments}: does not go with the features: {message}")
        if fault == _UNALIGNED and count <= _USUALLY_UNALIGNED * total:
            log.info("Skipped: %d of %d utterances %s", count, total, fault)
        else:
            log.warning("Skipped: %s", message)
    log.info("Done %d utterances, skipped %d", done, total - done)


def _paired(features: str, alignments: str) -> Iterator[tuple[str, Floats, Ints | None, str]]:
    """Yield each utterance's name, frames and alignment, and the name last read among those."""
    with closing(computed_features(features)) as matrices, closing(Alignments(alignments)) as paths:
        for name, frames in matrices:
            yield name, frames, paths.get(name), paths.last_read


def _id_advice(name: str, nearby: str) -> str:
    seen = f"such as {quoted(name)} (one alignment is of {quoted(nearby) if nearby else 'none'})"
    if _SPEED_PREFIX.match(name) or _SPEED_PREFIX.match(nearby):
        return f"{seen}; one side looks speed-perturbed: align the data that you train on"
    return (
        f"{seen}; many such mean another data folder, split or sort order, "
        "or speed-perturbed ids: align the data that you train on"
    )


def _length_advice(name: str, frames: int, aligned: int) -> str:
    ratio = max(frames, aligned) / max(min(frames, aligned), 1)
    if ratio > 1.8:
        side = "alignments" if frames > aligned else "features"
        cause = f"the {side} look subsampled by {round(ratio)}, as for chain models"
    elif ratio > 1.04:
        cause = "one side looks speed-perturbed"
    else:
        cause = "the features were probably made with other framing, such as --snip-edges"
    return (
        f"such as {quoted(name)} ({frames} frames, {aligned} aligned); {cause}: "
        "align these very features with a GMM system"
    )


def _check_values(
    name: str, frames: Floats, alignment: Ints, model: TransitionModel, dim: int | None
) -> None:
    model.check_aligned(name, frames, alignment, dim)
    if not np.abs(frames).max(initial=0) < _LARGEST_FEATURE:
        raise KaldiMdlError(
            f"utterance {quoted(name)}: has NaN or infinite features; make them again"
        )
