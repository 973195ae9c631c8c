"""`kaldi-mdl mfa`: training and aligning with the Montreal Forced Aligner, and its dictionary."""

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

_USAGE = """usage: kaldi-mdl mfa train <the aligner's own arguments> [--reference_directory FOLDER]
       kaldi-mdl mfa align <the aligner's own arguments> [--reference_directory FOLDER]
       kaldi-mdl mfa dictionary CORPUS DICTIONARY [--letters "ch ll"]
 e.g.: kaldi-mdl mfa train corpus words.dict model.zip --output_directory textgrids

train runs the Montreal Forced Aligner's training, with a model that suits the corpus.
align aligns other recordings with a model. Both learn from the corrected TextGrids in FOLDER.
dictionary adds the corpus's unknown words to a dictionary, from their spelling."""


def main(words: list[str]) -> None:
    """`mfa train` and `mfa align` take the arguments of the aligner's commands of those names.

    `mfa dictionary CORPUS DICTIONARY` adds unknown words from their spelling. See the
    [guide](aligner.md).
    """
    if words[:1] in ([], ["--help"], ["-h"]):
        say(_USAGE, sys.stderr)
        sys.exit(not words)
    if words[0] in ("train", "align"):
        _train_or_align(words)
    elif words[0] == "dictionary":
        _dictionary(words[1:])
    else:
        raise KaldiMdlError(
            f"we have train, align and dictionary, not {quoted(words[0])}; "
            "run the aligner's own mfa for that"
        )


def _train_or_align(words: list[str]) -> None:
    from kaldi_mdl.aligner.corrections import Corrections
    from kaldi_mdl.aligner.hooks import run_alignment, run_training
    from kaldi_mdl.aligner.run import TrainingRun

    # The aligner's own console wraps file names, and --quiet hides it.
    warnings = logging.StreamHandler()
    warnings.setLevel(logging.WARNING)
    warnings.setFormatter(logging.Formatter("WARNING (mfa) %(message)s"))
    logging.getLogger("kaldi_mdl.aligner").addHandler(warnings)
    parser = argparse.ArgumentParser(
        f"kaldi-mdl mfa {words[0]}", add_help=False, allow_abbrev=False
    )
    parser.add_argument("--reference_directory", type=Path)
    given, words = parser.parse_known_args(words)
    corrections = given.reference_directory and Corrections(given.reference_directory)

    run = (run_training if words[0] == "train" else run_alignment)(words, corrections)

    for sizes in run.sizes if isinstance(run, TrainingRun) else ():
        name, _, chosen, allowed, _ = sizes
        print(f"Stage {name}: {chosen:,} Gaussians of the {allowed:,} allowed")
    if run.learnt:
        offsets, before, after = run.learnt
        print(f"Our boundaries lay {1000 * before:.1f} ms from your corrected ones, on average.")
        print(
            f"Learning your habits brings that down to {1000 * after:.1f} ms, so all the other "
            "boundaries follow them." if offsets else
            "Learning your habits did not bring them nearer, so nothing else was changed."
        )  # fmt: skip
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
