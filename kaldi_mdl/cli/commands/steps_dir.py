"""kaldi-mdl steps-dir"""

from dataclasses import dataclass
from pathlib import Path

from kaldi_mdl.cli.command import Command


@dataclass
class Arguments:
    """It takes none."""


COMMAND = Command("steps-dir", "Print the folder of the step scripts.", "", Arguments, echoes=False)


def main(words: list[str]) -> None:
    COMMAND.parse(words)
    print(Path(__file__).resolve().parents[2] / "steps")
