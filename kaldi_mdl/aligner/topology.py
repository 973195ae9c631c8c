"""The HMM of the aligner's speech phones.

Its own lets a phone last one frame, and only the middle state can stay. On minutes of speech, a
phone that is not yet learnt then shrinks to that frame, and its neighbours learn its sound.
"""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any

from kaldi_mdl.formats.topology import read_topology, write_topology
from kaldi_mdl.model.topology import Topology

_LONGEST_FRAME = 10  # ms; three longer ones would outlast many phones


def write_kaldis_topology(dictionary: Any, write_own: Callable[[Any], None]) -> None:
    """Write Kaldi's left-to-right HMMs for the speech phones, unless the user gave others."""
    write_own(dictionary)
    if getattr(dictionary, "topology_path", None) or dictionary.frame_shift > _LONGEST_FRAME:
        return
    path = Path(dictionary.topo_path)
    silence, *speech = read_topology(path).entries
    lengths = {phone: len(entry.states) - 1 for entry in speech for phone in entry.phones}
    if lengths:
        write_topology(Topology((silence, *Topology.left_to_right(lengths).entries)), path, False)
