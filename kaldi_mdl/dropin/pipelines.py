"""The usual pipelines of features, computed here in place of Kaldi's programs.

Kaldi's scripts run up to four programs to make a job's features, in every iteration. Those and
their pipes cost more than our statistics do. Any pipeline that we do not fully understand, or whose
files are in any way unusual, runs as it is written.
"""

import logging
import re
from collections.abc import Callable, Generator, Mapping
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.formats.archives import (
    key_bytes,
    read_features,
    read_matrices,
    read_matrix,
    read_table_of_names,
)
from kaldi_mdl.numerics import features
from kaldi_mdl.numerics.arrays import Floats

log = logging.getLogger(__name__)

_FILE = r"(?!- )([\w./+@-]+)"  # nothing that a shell would expand, and no standard input
_CMVN = re.compile(
    rf"apply-cmvn((?: --norm-(?:vars=(?:true|false)|means=true))*) --utt2spk=ark:{_FILE} "
    rf"scp:{_FILE} scp:{_FILE} ark:-"
)
_SPLICE = re.compile(r"splice-feats((?: --(?:left|right)-context=\d\d?)*) ark:- ark:-")
_ONE_MATRIX = re.compile(rf"transform-feats {_FILE} ark:- ark:-")
_BY_SPEAKER = re.compile(
    rf"transform-feats --utt2spk=ark:{_FILE} ark(?:,s|,cs)*:{_FILE} ark:- ark:-"
)
_IN_AN_ARCHIVE = re.compile(r"[^|\[]+:\d+")
_KALDIS_CONTEXT = "4"
_MOST_VALUES = 4_000_000  # of the speakers' matrices, which are all held

Step = Callable[[str, Floats], Floats]  # of an utterance's name and frames


class _Pipeline(NamedTuple):
    stored: str
    dim: int
    steps: list[Step]
    logdets: list[dict[str, float]]  # of each square transform, by utterance


class _UnusualError(Exception):
    pass


def computed_features(specifier: str) -> Generator[tuple[str, Floats], None, None]:
    """Read features as `read_features` would give them, to rounding."""
    try:
        pipeline = _understood(specifier)
    except (_UnusualError, KaldiMdlError):  # Kaldi's programs will say what is wrong
        yield from read_features(specifier)
        return
    lengths = {}
    with closing(read_features(pipeline.stored)) as stored:
        for name, frames in stored:
            if len(frames) and frames.shape[1] != pipeline.dim:
                raise KaldiMdlError(
                    f"utterance {quoted(name)}: has dimension {frames.shape[1]}, but the CMVN "
                    f"statistics have {pipeline.dim}; run steps/compute_cmvn_stats.sh again"
                )
            with np.errstate(all="ignore"):  # damaged frames are reported where they are used
                for step in pipeline.steps if len(frames) else ():
                    frames = step(name, frames)
            lengths[name] = len(frames)
            yield name, frames
    for logdets in pipeline.logdets if (total := sum(lengths.values())) else ():
        average = sum(logdets[name] * length for name, length in lengths.items()) / total
        # steps/train_sat.sh adds up this line of transform-feats.
        log.info("Overall average logdet is %g over %d frames.", average, total)


def _understood(specifier: str) -> _Pipeline:
    options, _, command = specifier.partition(":")
    *programs, after = (" ".join(part.split()) for part in command.split("|"))
    _require("ark" in options.split(",") and programs and not after and "\n" not in command)
    if not (found := _CMVN.fullmatch(programs[0])):
        raise _UnusualError
    flags, utt2spk, cmvn, stored = found.groups()
    places = read_table_of_names(stored)
    _require(places and all(map(_IN_AN_ARCHIVE.fullmatch, places.values())))
    stats = _by_utterance(places, utt2spk, f"scp:{cmvn}")
    rows, columns = next(iter(stats.values())).shape
    _require(rows == 2 and all(one[0, -1] >= 1 for one in stats.values()))
    normalise = partial(features.normalised, variances_too=_option(flags, "norm-vars") == "true")
    steps: list[Step] = [lambda name, frames: normalise(frames, stats[name])]
    pipeline, dim = _Pipeline(f"scp:{stored}", columns - 1, steps, []), columns - 1
    for program in programs[1:]:
        step, dim = _step(program, dim, places, pipeline.logdets)
        steps.append(step)
    return pipeline


def _step(
    program: str, dim: int, utterances: Mapping[str, str], logdets: list[dict[str, float]]
) -> tuple[Step, int]:
    """Make a program's step, and give the dimension after it. It may add to `logdets`."""
    if program == "add-deltas ark:- ark:-":
        return lambda _, frames: features.with_deltas(frames), 3 * dim
    if found := _SPLICE.fullmatch(program):
        left, right = (
            int(_option(found[1], f"{side}-context") or _KALDIS_CONTEXT)
            for side in ("left", "right")
        )
        return lambda _, frames: features.spliced(frames, left, right), (left + 1 + right) * dim
    if found := _ONE_MATRIX.fullmatch(program):
        matrices = dict.fromkeys(utterances, read_matrix(found[1]))
    elif found := _BY_SPEAKER.fullmatch(program):
        matrices = _by_utterance(utterances, found[1], f"ark:{found[2]}")
    else:
        raise _UnusualError
    rows, columns = next(iter(matrices.values())).shape
    _require(columns in (dim, dim + 1))
    if rows == dim:
        distinct = {id(matrix): matrix[:, :dim] for matrix in matrices.values()}
        of_matrix = {key: np.linalg.slogdet(matrix)[1] for key, matrix in distinct.items()}
        _require(np.isfinite(list(of_matrix.values())).all())
        logdets.append({name: float(of_matrix[id(one)]) for name, one in matrices.items()})
    return lambda name, x: features.transformed(
        x, matrices[name].astype(np.float32, copy=False)
    ), rows


def _by_utterance(utterances: Mapping[str, str], utt2spk: str, table: str) -> dict[str, Floats]:
    """Look up each utterance's matrix. Every speaker must have just one, and all of one shape."""
    speakers, matrices = read_table_of_names(utt2spk), {}
    _require(utterances.keys() <= speakers.keys())
    wanted = {speakers[name] for name in utterances}
    last = b""
    with closing(read_matrices(table)) as entries:
        for speaker, matrix in entries:
            _require(last < (last := key_bytes(speaker)))
            if speaker in wanted:
                matrices[speaker] = matrix
                _require(0 < matrix.size * len(wanted) <= _MOST_VALUES)
    _require(matrices.keys() == wanted and len({one.shape for one in matrices.values()}) == 1)
    return {name: matrices[speakers[name]] for name in utterances}


def _option(flags: str, name: str) -> str | None:
    return next(reversed(re.findall(rf"--{name}=(\S+)", flags)), None)


def _require(condition: object) -> None:
    if not condition:
        raise _UnusualError
