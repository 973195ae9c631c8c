"""kaldi-mdl mfa"""

import sys
from pathlib import Path

from kaldi_mdl.cli.console import say
from kaldi_mdl.errors import KaldiMdlError, quoted

_USAGE = """usage: kaldi-mdl mfa train <the aligner's own arguments>
 e.g.: kaldi-mdl mfa train corpus words.dict model.zip --output_directory textgrids

Run the Montreal Forced Aligner's training, with Gaussians that suit the corpus."""


def main(words: list[str]) -> None:
    """`kaldi-mdl mfa train` takes the arguments of the aligner's `mfa train`, and no others."""
    if words[:1] in ([], ["--help"], ["-h"]):
        say(_USAGE, sys.stderr)
        sys.exit(not words)
    if words[0] != "train":
        raise KaldiMdlError(
            f"only train needs us, not {quoted(words[0])}; run the aligner's own mfa for that"
        )
    from kaldi_mdl.aligner.hooks import run_aligner

    run = run_aligner(words)
    if run.sizes:
        print(
            "A model describes the sounds with Gaussians, and a small corpus can train only a few. "
            "kaldi-mdl chose how many for each stage of training. This needs no action."
        )
    for sizes in run.sizes:
        print(
            f"  Stage {sizes.stage}: {sizes.gaussians:,} Gaussians of the "
            f"{sizes.allowed_gaussians:,} allowed"
        )
    if run.output:
        _list_recordings(run.output)


def _list_recordings(folder: Path) -> None:
    from kaldi_mdl.reports.outlier_report import OutlierReport

    try:
        outliers = OutlierReport(folder)
        outliers.write_table()
    except KaldiMdlError as error:  # the model and the TextGrids are whole
        say(f"WARNING (mfa) No list of recordings to check: {error}", sys.stderr)
    else:
        print("", *outliers.lines(), sep="\n")
