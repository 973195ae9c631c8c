"""kaldi-mdl steps-dir"""

from pathlib import Path

from kaldi_mdl.cli.options import Command

COMMAND = Command("steps-dir", "Print the folder of the step scripts.", "", "", echoes=False)


def main(words: list[str]) -> None:
    COMMAND.parse(words)
    print(Path(__file__).resolve().parent.parent / "steps")
