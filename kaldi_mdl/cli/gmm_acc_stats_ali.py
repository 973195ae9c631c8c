"""kaldi-mdl gmm-acc-stats-ali. Its log has Kaldi's words, since scripts look for them."""

import logging
import sys
from contextlib import closing
from dataclasses import dataclass

from kaldi_mdl.dropin.pipelines import computed_features
from kaldi_mdl.formats.alignments import Alignments
from kaldi_mdl.formats.gmm import read_model_file
from kaldi_mdl.formats.gmm_accs import put_gmm_accs
from kaldi_mdl.formats.outputs import GMM_ACCS, check_outputs
from kaldi_mdl.formats.streams import open_output
from kaldi_mdl.gmm.accumulation import Accumulator
from kaldi_mdl.model.gmm import AcousticModel
from kaldi_mdl.options import Command, binary_option, positional

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class GmmAccStatsAli(Command):
    """Accumulate GMM statistics as Kaldi does, but for many frames at once.

    In a recipe, Kaldi's own program runs instead for jobs of under about seven minutes of speech.
    """

    example = "1.mdl scp:feats.scp 'ark,s,cs:gunzip -c ali.1.gz |' 1.acc"

    binary: bool = binary_option()
    model_in: str = positional("<model-in>")
    features: str = positional("<features-rspecifier>")
    alignments: str = positional("<alignments-rspecifier>")
    stats_out: str = positional("<stats-out>")

    def run(self) -> None:
        check_outputs((self.stats_out, GMM_ACCS))
        model = read_model_file(self.model_in)
        accumulator = Accumulator(model)
        done = self._feed(accumulator, model)
        accs = accumulator.total()
        loglike, frames = accs.totals or (0.0, 0.0)
        log.info(
            "Overall avg like per frame (Gaussian only) = %g over %d frames.",
            loglike / frames if frames else float("nan"), frames,
        )  # fmt: skip
        with open_output(self.stats_out) as stream:
            put_gmm_accs(stream, accs, self.binary)
        log.info("Written accs.")
        sys.exit(not done)

    def _feed(self, accumulator: Accumulator, model: AcousticModel) -> int:
        """Add the utterances, and count those that could be used."""
        done = errors = 0
        with (
            closing(computed_features(self.features)) as features,
            closing(Alignments(self.alignments)) as alignments,
        ):
            for name, frames in features:
                if (alignment := alignments.get(name)) is None:
                    log.warning("No alignment for utterance %s", name)
                    errors += 1
                elif len(alignment) != len(frames):
                    log.warning("Alignments has wrong size %d vs. %d", len(alignment), len(frames))
                    errors += 1
                else:
                    model.transitions.check_aligned(name, frames, alignment, model.dim)
                    accumulator.add(name, frames, alignment)
                    done += 1
        log.info("Done %d files, %d with errors.", done, errors)
        return done
