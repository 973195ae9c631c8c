"""The three commands with which the step scripts choose mixtures."""

import logging
from dataclasses import dataclass

from kaldi_mdl.formats.gmm import encode_model, encode_occupancies
from kaldi_mdl.formats.outputs import (
    COUNTS,
    MODEL,
    OCCUPANCIES,
    SCRATCH,
    SUMMARY,
    TREE,
    check_outputs,
)
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.topology import read_topology
from kaldi_mdl.formats.tree import encode_tree, read_tree
from kaldi_mdl.mixtures import jobs
from kaldi_mdl.mixtures.mixing_up import MixingUpRule
from kaldi_mdl.mixtures.pruning import stub_of_each_pdf
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.options import ONE_OR_MORE, Command, group, option, positional
from kaldi_mdl.steps.arguments import AlignedCorpus, FirstSystem, OneJob
from kaldi_mdl.steps.shards import Shards, shard_writer

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class CollectFrames(Command):
    """Sort one job's frames by leaf, for fit-mixtures."""

    example = "tree 0.mdl 0.occs ali/final.mdl ark:feats.ark ark:ali.1 frames.1"

    system: FirstSystem = group(FirstSystem)
    corpus: AlignedCorpus = group(AlignedCorpus)
    max_frames: int = option(jobs.LEAF_SAMPLE_FRAMES, "A leaf with more is sampled down to this")
    frames_out: str = positional("<frames-out>")

    def run(self) -> None:
        check_outputs((self.frames_out, SCRATCH))
        tree, model, occupancies = self.system.read()
        with shard_writer(self.frames_out, jobs.FRAMES) as out:
            jobs.collect_frames(
                self.corpus.utterances(model.dim), tree, occupancies, self.max_frames, out
            )


@dataclass(kw_only=True)
class FitMixtures(Command):
    """Grow the mixtures of one job's roots by BIC."""

    example = "--job=1 --num-jobs=2 tree roots.int topo mixtures.1 frames.1 frames.2"

    rule: MixingUpRule = group(MixingUpRule)
    job: OneJob = group(OneJob)
    prune: bool = option(False, "Also join sibling leaves where that raises BIC")
    tree: str = positional("<tree>")
    roots: str = positional("<roots-file>")
    topo: str = positional("<topo-file>")
    mixtures_out: str = positional("<mixtures-out>")
    frames_in: tuple[str, ...] = positional("<frames-in>...", ONE_OR_MORE)

    def run(self) -> None:
        check_outputs((self.mixtures_out, SCRATCH), (self.job.progress, COUNTS))
        tree, roots = read_tree(self.tree), read_roots(self.roots)
        topology = read_topology(self.topo)
        stub_of_pdf = stub_of_each_pdf(tree, roots, topology)
        warn_of_mismatches(roots, topology, tree)
        frames = Shards(self.frames_in, jobs.FRAMES)
        with shard_writer(self.mixtures_out, jobs.MIXTURES) as out:
            jobs.fit_stubs(tree, stub_of_pdf, frames, self.rule, self.prune, self.job, out)


@dataclass(kw_only=True)
class JoinMixtures(Command):
    """Write the tree and the model of all the jobs' mixtures, and print the number of Gaussians."""

    example = "0.tree 0.mdl 0.occs tree 1.mdl 1.occs mixtures.1 mixtures.2"

    system: FirstSystem = group(FirstSystem)
    summary: str = option("", "A file for one line on the sizes before and after pruning")
    tree_out: str = positional("<tree-out>")
    model_out: str = positional("<model-out>")
    occs_out: str = positional("<occs-out>")
    mixtures_in: tuple[str, ...] = positional("<mixtures-in>...", ONE_OR_MORE)

    def run(self) -> None:
        check_outputs(
            (self.tree_out, TREE), (self.model_out, MODEL), (self.occs_out, OCCUPANCIES),
            (self.summary, SUMMARY),
        )  # fmt: skip
        joined = jobs.join(*self.system.read(), Shards(self.mixtures_in, jobs.MIXTURES))
        write_files(
            (self.tree_out, encode_tree(joined.tree)),
            (self.model_out, encode_model(joined.model)),
            (self.occs_out, encode_occupancies(joined.occupancies)),
            *([(self.summary, f"{joined.summary}\n".encode())] if self.summary else []),
        )
        log.info("%s", joined.summary)
        print(joined.model.num_gaussians)
