"""Frame energies of a long recording, in little memory.

The aligner's analysis has librosa square all frames at once, which takes 0.5 GB for half an hour.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

_BLOCK_FRAMES = 6000


def rms_in_blocks(own_rms: Callable[..., Any], **given: Any) -> Any:
    """Give what `librosa.feature.rms` gives. A call unlike the aligner's goes to it unchanged."""
    if given.keys() != {"y", "frame_length", "hop_length"} or given["y"].ndim > 1:
        return own_rms(**given)
    length, hop = given["frame_length"], given["hop_length"]
    padded, step = np.pad(given.pop("y"), length // 2), _BLOCK_FRAMES * hop
    starts = range(0, len(padded) - length + 1, step)
    blocks = (padded[start : start + step - hop + length] for start in starts)
    return np.hstack([own_rms(y=block, center=False, **given) for block in blocks])
