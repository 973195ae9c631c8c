"""Adding up the jobs' accumulators here, where a script asks for `gmm-sum-accs - FILES |`.

All the jobs' files have one layout. So only the first is parsed, and a mask picks the numbers out
of the others. With 32 jobs, Kaldi's program takes longer than all the rest of an update.
"""

from __future__ import annotations

import glob
import re
from dataclasses import replace

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.gmm_accs import check_numbers, pdf_marks, read_gmm_accs
from kaldi_mdl.model.gmm_accs import GmmAccs
from kaldi_mdl.numerics.arrays import Ints

_SUM = re.compile(r"gmm-sum-accs +-((?: +[\w./][\w./+@*-]*)+) *\|")
_TOTALS = np.dtype([("a", "S14"), ("like", "<f8"), ("b", "S16"), ("frames", "<f8")])
_FIXED, _TRANSITIONS, _OCCUPANCIES, _SUMS, _SQUARES, _AT_THE_END = range(6)


def read_summed_accs(name: str) -> GmmAccs:
    """Any other name is read as it stands, and so is a sum of unusual files."""
    if found := _SUM.fullmatch(name):
        paths = [path for word in found[1].split() for path in sorted(glob.glob(word)) or [word]]
        try:
            if total := _summed(paths):
                check_numbers(total := replace(total, source=name))
                return total
        except (KaldiMdlError, OSError):  # Kaldi's program will say what is wrong
            pass
    return read_gmm_accs(name)


def _summed(paths: list[str]) -> GmmAccs | None:
    first = read_gmm_accs(paths[0])
    roles = _roles(first)
    is_fixed, is_count = roles == _FIXED, roles == _TRANSITIONS
    is_single = (roles >= _OCCUPANCIES) & (roles <= _SQUARES)
    singles = np.zeros(np.count_nonzero(is_single) // 4)
    counts, totals, fixed = np.zeros(len(first.transition_counts)), np.zeros(2), None
    for path in paths:
        data = np.fromfile(path, np.uint8, len(roles) + 1)
        if len(data) != len(roles) or data[:5].tobytes() != b"\0BDV ":
            return None
        own, end = data[is_fixed].tobytes(), data[-_TOTALS.itemsize :].view(_TOTALS)[0]
        if own != (fixed := fixed or own) or end["a"] != b"<total_like> \x08":
            return None
        with np.errstate(invalid="ignore"):
            singles += data[is_single].view("<f4")
        counts += data[is_count].view("<f8")
        totals += end["like"], end["frames"]
    with np.errstate(over="ignore"):
        rounded, role_of = singles.astype(np.float32), roles[is_single][::4]
    occupancies, sums, squares = (
        rounded[role_of == one] for one in (_OCCUPANCIES, _SUMS, _SQUARES)
    )
    return replace(
        first, transition_counts=counts, occupancies=occupancies,
        sums=sums.reshape(first.sums.shape), squares=squares.reshape(first.squares.shape),
        totals=(float(totals[0]), float(totals[1])),
    )  # fmt: skip


def _roles(accs: GmmAccs) -> Ints:
    """What each byte of a binary file of this shape belongs to."""
    marks = pdf_marks(1, accs.dim, accs.flags, double=False)  # as long for one size as for another
    lengths = np.empty((len(accs.mixture_sizes), 7), np.int64)
    lengths[:, ::2] = list(map(len, marks))
    lengths[:, 1::2] = 4 * np.outer(
        accs.mixture_sizes, (1, accs.sums.shape[1], accs.squares.shape[1])
    )
    of_a_pdf = [_FIXED, _OCCUPANCIES, _FIXED, _SUMS, _FIXED, _SQUARES, _FIXED]
    head = len(b"\0BDV ") + 5, 8 * len(accs.transition_counts), len(b"<NUMPDFS> ") + 5
    roles = np.r_[_FIXED, _TRANSITIONS, _FIXED, np.tile(of_a_pdf, len(lengths)), _AT_THE_END]
    return np.asarray(roles.astype(np.uint8).repeat(np.r_[head, lengths.ravel(), _TOTALS.itemsize]))
