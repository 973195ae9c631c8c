"""kaldi-mdl mfa"""

import sys

from kaldi_mdl.cli.console import say
from kaldi_mdl.errors import KaldiMdlError, quoted

_USAGE = """usage: kaldi-mdl mfa train <the aligner's own arguments>
 e.g.: kaldi-mdl mfa train corpus words.dict model.zip --clean

Run the Montreal Forced Aligner's training, with Gaussians that suit the corpus."""


def main(words: list[str]) -> None:
    if words[:1] in ([], ["--help"], ["-h"]):
        say(_USAGE, sys.stderr)
        sys.exit(not words)
    if words[0] != "train":
        raise KaldiMdlError(
            f"only train needs us, not {quoted(words[0])}; run the aligner's own mfa for that"
        )
    from kaldi_mdl.aligner.hooks import run_aligner

    if stages := run_aligner(words):
        print("kaldi-mdl chose these sizes:")
    for stage in stages:
        print(f"  {stage.name}: {stage.chosen}")
