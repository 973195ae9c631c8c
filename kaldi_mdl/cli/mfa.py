"""`kaldi-mdl mfa`: training in the Montreal Forced Aligner, and a dictionary for it."""

from __future__ import annotations

import argparse
import logging
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from kaldi_mdl.cli.console import say
from kaldi_mdl.errors import KaldiMdlError, quoted, some

if TYPE_CHECKING:
    from kaldi_mdl.aligner.output_folder import OutputFolder

_USAGE = """usage: kaldi-mdl mfa train <the aligner's own arguments>
       kaldi-mdl mfa dictionary CORPUS DICTIONARY [--letters "ch ll"]
 e.g.: kaldi-mdl mfa train corpus words.dict model.zip --output_directory textgrids

train runs the Montreal Forced Aligner's training, with Gaussians that suit the corpus.
dictionary adds the corpus's unknown words to a dictionary, from their spelling."""


def main(words: list[str]) -> None:
    """`kaldi-mdl mfa train` takes the arguments of the aligner's `mfa train`, and no others."""
    if words[:1] in ([], ["--help"], ["-h"]):
        say(_USAGE, sys.stderr)
        sys.exit(not words)
    if words[0] == "train":
        _train(words)
    elif words[0] == "dictionary":
        _dictionary(words[1:])
    else:
        raise KaldiMdlError(
            f"we have train and dictionary, not {quoted(words[0])}; "
            "run the aligner's own mfa for that"
        )


def _train(words: list[str]) -> None:
    from kaldi_mdl.aligner.hooks import run_aligner

    # The aligner's own console wraps file names, and --quiet hides it.
    warnings = logging.StreamHandler()
    warnings.setLevel(logging.WARNING)
    warnings.setFormatter(logging.Formatter("WARNING (mfa) %(message)s"))
    logging.getLogger("kaldi_mdl.aligner").addHandler(warnings)
    run = run_aligner(words)
    for sizes in run.sizes:
        print(
            f"Stage {sizes.stage}: {sizes.gaussians:,} Gaussians of the "
            f"{sizes.allowed_gaussians:,} allowed"
        )
    if run.output:
        _list_recordings(run.output)


def _list_recordings(output: OutputFolder) -> None:
    from kaldi_mdl.reports.outlier_report import OutlierReport

    try:
        outliers = OutlierReport(output.path)
        with output, output.replacing(outliers.table):
            outliers.write_table()
    except KaldiMdlError as error:  # the model and the TextGrids are whole
        say(f"WARNING (mfa) No list of recordings to check: {error}", sys.stderr)
    else:
        print("", *outliers.lines(), sep="\n")


def _dictionary(words: list[str]) -> None:
    from kaldi_mdl.aligner.lookup import require_aligner
    from kaldi_mdl.aligner.spelling import add_unknown_words

    parser = argparse.ArgumentParser("kaldi-mdl mfa dictionary")
    parser.description = "Add the corpus's unknown words to a dictionary, from their spelling."
    parser.add_argument("corpus", type=Path, help="the folder of recordings and transcripts")
    parser.add_argument("dictionary", type=Path, help="it is made if it does not exist")
    parser.add_argument(
        "--letters", nargs="+", action="extend", default=[],
        help='groups and signs that are each one phone, such as "ch ll a: 7"',
    )  # fmt: skip
    given = parser.parse_args(words)
    require_aligner()
    letters = " ".join(given.letters).replace(",", " ").split()
    added = add_unknown_words(given.corpus, given.dictionary, letters)
    print(f"Words added to {given.dictionary}: {len(added.entries):,}")
    if phones := sorted({phone for entry in added.entries.values() for phone in entry}):
        print("Their phones:", *phones)
    if added.unspelt:
        print(f"Add these by hand, or write them out in the transcripts: {some(added.unspelt, 50)}")
    for mark in added.punctuation:
        print(f'{mark} was read as punctuation. If it is spelling, add --letters "a{mark}".')
