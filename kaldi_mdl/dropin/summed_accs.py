"""Adding up the jobs' accumulators here, where a script asks for `gmm-sum-accs - FILES |`.

All the jobs' files have one layout. So only the first is parsed, and one call cuts each of the
others into its pieces. With 32 jobs, Kaldi's program takes longer than all the rest of an update.
"""

import glob
import re
import struct
from dataclasses import replace

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.formats.gmm_accs import check_numbers, pdf_marks, read_gmm_accs
from kaldi_mdl.model.gmm_accs import GmmAccs

_SUM = re.compile(r"gmm-sum-accs +-((?: +[\w./][\w./+@*-]*)+) *\|")
_INTEGER_BYTES = 5  # its size, and its value
_START, _LIKE, _FRAMES = b"\0BDV ", b"<total_like> \x08", b"<total_frames> \x08"


def read_summed_accs(name: str) -> GmmAccs:
    """Read accumulators. A pipe of another form, or of unusual files, runs as it is written."""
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
    layout, marks = _layout(first), None
    parts = [np.zeros(part.shape) for part in (first.occupancies, first.sums, first.squares)]
    counts, loglike, frames = np.zeros(len(first.transition_counts)), 0.0, 0.0
    data = bytearray(layout.size)
    for path in paths:
        with open(path, "rb") as stream:
            if stream.readinto(data) != layout.size or stream.read(1):
                return None
        pieces = layout.unpack(data)
        marks = marks or pieces[::2]
        if pieces[::2] != marks or not (marks[0].startswith(_START) and marks[-2].endswith(_LIKE)):
            return None
        own_counts, *of_pdfs, own_loglike, own_frames = pieces[1::2]
        with np.errstate(invalid="ignore"):
            for at, part in enumerate(parts):
                part += np.frombuffer(b"".join(of_pdfs[at::3]), "<f4").reshape(part.shape)
            counts += np.frombuffer(own_counts, "<f8")
        loglike, frames = loglike + own_loglike, frames + own_frames
        del pieces, of_pdfs  # so that the next file's reuse their memory
    with np.errstate(over="ignore"):
        occupancies, sums, squares = (part.astype(np.float32) for part in parts)
    return replace(
        first, transition_counts=counts, occupancies=occupancies, sums=sums, squares=squares,
        totals=(loglike, frames),
    )  # fmt: skip


def _layout(accs: GmmAccs) -> struct.Struct:
    """Describe a binary file of this shape: fixed bytes and numbers, in turn.

    The numbers are the transitions' counts, three arrays for each pdf, and the two totals.
    """
    # The marks are as long for one size as for another.
    opening, before_sums, before_squares, closing = map(
        len, pdf_marks(1, accs.dim, accs.flags, double=False)
    )
    fields = [f"<{len(_START) + _INTEGER_BYTES}s{8 * len(accs.transition_counts)}s"]
    before = len(b"<NUMPDFS> ") + _INTEGER_BYTES
    for column in (4 * accs.mixture_sizes).tolist():  # the bytes of one number for each Gaussian
        fields.append(
            f"{before + opening}s{column}s{before_sums}s{column * accs.sums.shape[1]}s"
            f"{before_squares}s{column * accs.squares.shape[1]}s"
        )
        before = closing
    return struct.Struct(f"{''.join(fields)}{closing + len(_LIKE)}sd{len(_FRAMES)}sd")
