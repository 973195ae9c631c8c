"""TextGrids that a person has corrected: finding them, and comparing them with our alignment."""

import difflib
import itertools
import logging
import unicodedata
from collections import defaultdict
from pathlib import Path

import numpy as np

from kaldi_mdl.aligner.final_alignment import Utterance
from kaldi_mdl.aligner.output_folder import unchanged_files
from kaldi_mdl.alignment.offsets import Learnt, learn_offsets
from kaldi_mdl.errors import KaldiMdlError, some
from kaldi_mdl.formats.aligned import Interval, Tiers, read_tiers, tier_within

log = logging.getLogger(__name__)


class Corrections:
    """The TextGrids in a folder, but for those that are still as we wrote them there."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise KaldiMdlError(
                f"{folder}: is no folder; give the one with your corrected TextGrids"
            )
        grids = {path for path in folder.rglob("[!.]*") if path.suffix.lower() == ".textgrid"}
        self.folder = folder
        self.tiers = {path: read_tiers(path) for path in sorted(grids - unchanged_files(folder))}
        self.paths: dict[int, Path] = {}  # by the recording's id, once they are matched
        for path, tiers in self.tiers.items():
            if not any(name.rpartition(" - ")[2] == "phones" for name in tiers):
                raise KaldiMdlError(f"{path}: has no tier named phones; give the tier that name")

    def match(self, utterances: list[Utterance]) -> None:
        """Find each file's recording by its name and, among namesakes, by its folder."""
        namesakes: dict[str, dict[int, Path]] = defaultdict(dict)
        for row in (one.row for one in utterances):
            namesakes[_composed(row.name)][row.file_id] = Path(row.relative_path)
        for path in self.tiers:
            own, folder = namesakes[_composed(path.stem)], path.parent.relative_to(self.folder)
            files = [file for file in own if len(own) == 1 or own[file] == folder]
            if files and files[0] in self.paths:
                raise KaldiMdlError(f"{path}: corrects what {self.paths[files[0]]} does; keep one")
            self.paths |= dict.fromkeys(files[:1], path)
        if unused := sorted(self.tiers.keys() - self.paths.values()):
            log.warning("No recording has the name and the folder of: %s", some(unused))
        elif not self.tiers:
            log.warning("%s has no corrected TextGrids, so there is nothing to learn.", self.folder)

    def of(self, utterance: Utterance, kind: str) -> list[Interval]:
        """Give an utterance's corrected words or phones."""
        tiers: Tiers = self.tiers.get(self.paths.get(utterance.row.file_id, Path()), {})
        span = Interval(utterance.row.begin, utterance.row.end, "")
        return tier_within(span, tiers, utterance.row.speaker, kind)

    def learn(self, utterances: list[Utterance]) -> Learnt | None:
        """Learn from the boundaries of the phones that kept their labels, if there are any."""
        moves = {}  # by recording, speaker and time, as a phone's end is often the next one's start
        for one in utterances:
            corrected, pairs = self.of(one, "phones"), one.pairs
            labels = [_composed(phone.label) for phone in corrected]
            matcher = difflib.SequenceMatcher(None, one.phones, labels, autojunk=False)
            for ours, theirs, size in matcher.get_matching_blocks():
                for step, side in itertools.product(range(size), (0, 1)):
                    time, phone = one.times[ours + step, side], corrected[theirs + step]
                    move = (phone.start, phone.end)[side] - time
                    moves[one.row.file_id, one.row.speaker, time] = (
                        pairs[2 * (ours + step) + side],
                        move,
                    )
        if not moves:
            return None
        pairs, seconds = [pair for pair, _ in moves.values()], [move for _, move in moves.values()]
        recordings = np.unique([file for file, _, _ in moves], return_inverse=True)[1]
        return learn_offsets(pairs, np.array(seconds), recordings)


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text.strip())
