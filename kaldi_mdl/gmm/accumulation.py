"""GMM statistics from aligned frames, as gmm-acc-stats-ali gathers them.

With z = (1, x, x^2) for a frame, and a row w of `linear_weights` for each Gaussian of its pdf:

    posteriors = softmax(w z)        statistics += posteriors z'

Kaldi takes one frame at a time. We sort a batch by pdf, so that each pdf needs two matrix products.
Pdfs of one size lie side by side, and share one softmax.
"""

from collections.abc import Iterator

import numpy as np

from kaldi_mdl.errors import KaldiMdlError, quoted
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.model.gmm_accs import ALL_FLAGS, GmmAccs
from kaldi_mdl.numerics.arrays import Floats, Ints, ranges, rows_of, stable_order, starts_of

_BATCH_VALUES = 6_000_000  # of features, held at a time; with the model's, they bound the memory
# Frames and scores that are worked on at a time. They fit the cache, and a sum over so few frames
# is exact enough in single precision.
_BLOCK_FRAMES, _BLOCK_SCORES = 2048, 1 << 17
_NEGLIGIBLE = np.float32(-50)  # a posterior this far down becomes zero, as denormals are very slow

Piece = tuple[int, int]  # a pdf, and a number of its frames


class Accumulator:
    def __init__(self, model: AcousticModel) -> None:
        self._model, self._weights = model, model.linear_weights.astype(np.float32, copy=False)
        self._first_rows = starts_of(model.mixture_sizes)
        self._by_size = np.argsort(model.mixture_sizes, kind="stable")
        self._place_of_id = np.argsort(self._by_size)[model.transitions.pdf_of_id]
        self._sums = np.zeros(self._weights.shape)
        self._transitions = np.zeros(len(self._place_of_id))
        self._loglike = 0.0
        capacity = max(_BATCH_VALUES // max(model.dim, 8), 1)
        self._frames = np.empty((capacity, model.dim), np.float32)
        self._ids = np.empty(capacity, np.int32)
        self._terms = np.ones((_BLOCK_FRAMES, 1 + 2 * model.dim), np.float32)
        self._names: list[tuple[int, str]] = []  # of the utterances in the batch, by their starts
        self._held = 0

    def add(self, name: str, frames: Floats, alignment: Ints) -> None:
        """Add `frames` (n, dim) and their `alignment` (n,), which `check_aligned` has passed."""
        while len(frames):
            start, taken = self._held, min(len(frames), len(self._ids) - self._held)
            self._held += taken
            self._frames[start : self._held], frames = frames[:taken], frames[taken:]
            self._ids[start : self._held], alignment = alignment[:taken], alignment[taken:]
            self._names.append((start, name))
            if self._held == len(self._ids):
                self._add_batch()

    def total(self) -> GmmAccs:
        """Give the sums in single precision, as Kaldi writes them."""
        self._add_batch()
        model, dim = self._model, self._model.dim
        occupancies, sums, squares = (
            self._sums[:, part].astype(np.float32)
            for part in (0, slice(1, 1 + dim), slice(1 + dim, None))
        )
        return GmmAccs(
            self._transitions, dim, ALL_FLAGS, model.mixture_sizes, occupancies, sums, squares,
            (self._loglike, float(self._transitions.sum())),
        )  # fmt: skip

    def _add_batch(self) -> None:
        ids, pdfs = self._ids[: self._held], len(self._by_size)
        self._transitions += np.bincount(ids, minlength=len(self._transitions))
        places = self._place_of_id[ids]
        order, done = stable_order(places, pdfs), 0
        with np.errstate(all="ignore"):  # _add_block reports it
            for size, pieces, frames in self._blocks(np.bincount(places, minlength=pdfs)):
                self._add_block(size, pieces, order[done : done + frames])
                done += frames
        self._held, self._names = 0, []

    def _blocks(self, counts: Ints) -> Iterator[tuple[int, list[Piece], int]]:
        """Cut the sorted frames into runs of one mixture size: that size, pieces and frames."""
        used = self._by_size[counts > 0]
        sizes = self._model.mixture_sizes[used].tolist()
        pieces: list[Piece] = []
        size = room = frames = 0
        for pdf, own, left in zip(used.tolist(), sizes, counts[counts > 0].tolist(), strict=True):
            while left:
                if own != size or frames == room:
                    if pieces:
                        yield size, pieces, frames
                    pieces, size, frames = [], own, 0
                    room = max(min(_BLOCK_FRAMES, _BLOCK_SCORES // size), 1)
                taken = min(left, room - frames)
                pieces.append((pdf, taken))
                left, frames = left - taken, frames + taken
        if pieces:
            yield size, pieces, frames

    def _add_block(self, size: int, pieces: list[Piece], chosen: Ints) -> None:
        dim, terms = self._model.dim, self._terms[: len(chosen)]
        terms[:, 1 : 1 + dim] = frames = rows_of(self._frames, chosen)
        terms[:, 1 + dim :] = np.square(frames, out=frames)
        pdfs, counts = np.array(pieces).T
        rows = ranges(self._first_rows[pdfs], np.full(len(pdfs), size))
        weights = self._weights[rows].reshape(len(pdfs), size, -1)
        ends = counts.cumsum().tolist()
        spans = list(map(slice, [0, *ends], ends))

        scores = np.empty((len(chosen), size), np.float32)
        for own, span in zip(weights, spans, strict=True):
            np.dot(terms[span], own.T, out=scores[span])
        scores = np.ascontiguousarray(scores.T)  # NumPy reduces long rows much faster
        peaks = scores.max(axis=0)
        scores -= peaks
        np.exp(np.maximum(scores, _NEGLIGIBLE, out=scores), out=scores)
        scores -= np.exp(_NEGLIGIBLE)
        totals = scores.sum(axis=0)
        scores /= totals
        loglikes = peaks + np.log(totals)
        if not np.isfinite(loglike := float(loglikes.sum(dtype=np.float64))):
            raise self._overflow(int(chosen[np.isfinite(loglikes).argmin()]))
        self._loglike += loglike

        sums = weights  # it has the shape, and has served
        for own, span in zip(sums, spans, strict=True):
            np.matmul(scores[:, span], terms[span], out=own)
        self._sums[rows] += sums.reshape(len(rows), -1)

    def _overflow(self, frame: int) -> KaldiMdlError:
        name = next(name for start, name in reversed(self._names) if start <= frame)
        return KaldiMdlError(
            f"utterance {quoted(name)}: has NaN, infinite or huge features; make them again"
        )
