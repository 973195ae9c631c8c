"""The four commands with which train_sss.sh learns a topology."""

import logging
from dataclasses import dataclass

from kaldi_mdl.formats import outputs, pictures
from kaldi_mdl.formats.archives import alignment_writer
from kaldi_mdl.formats.gmm import encode_model, read_model
from kaldi_mdl.formats.outputs import check_outputs
from kaldi_mdl.formats.phones import phone_list, read_phone_names, readable_names
from kaldi_mdl.formats.questions import read_questions
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tables import as_text, table_lines
from kaldi_mdl.formats.topology import encode_topology, read_topology
from kaldi_mdl.formats.tree import encode_tree, read_tree
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.options import ONE_OR_MORE, Command, group, option, phones_option, positional
from kaldi_mdl.sss import jobs
from kaldi_mdl.sss.conversion import Converter
from kaldi_mdl.sss.plot import hmm_lengths
from kaldi_mdl.sss.search import SearchOptions
from kaldi_mdl.steps.arguments import AlignedCorpus, FirstSystem, OneJob
from kaldi_mdl.steps.shards import Shards, shard_writer

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class CollectSegments(Command):
    """Sort one job's phone segments by roots line, for search-topology."""

    example = "tree 0.mdl 0.occs roots.int ali/final.mdl ark:feats.ark ark:ali.1 segments.1"

    system: FirstSystem = group(FirstSystem)
    roots: str = positional("<roots-file>")
    corpus: AlignedCorpus = group(AlignedCorpus)
    max_frames: int = option(jobs.ROOT_SAMPLE_FRAMES, "A root with more is sampled down to this")
    segments_out: str = positional("<segments-out>")

    def run(self) -> None:
        check_outputs((self.segments_out, outputs.SCRATCH))
        tree, model, occupancies = self.system.read()
        roots, utterances = read_roots(self.roots), self.corpus.utterances(model.dim)
        jobs.check_same_phones(roots, self.corpus.aligner.topology)
        with shard_writer(self.segments_out, jobs.SEGMENTS) as out:
            jobs.collect_segments(
                utterances, roots, tree, model.transitions, occupancies, self.max_frames, out
            )


@dataclass(kw_only=True)
class SearchTopology(Command):
    """Find the HMM length of one job's roots lines by successive state splitting."""

    example = "--silence-phones=1:2 tree roots.int questions.qst topo lengths.1 segments.1"

    options: SearchOptions = group(SearchOptions)
    job: OneJob = group(OneJob)
    silence_phones: str = option("", "Phones that keep their topology, such as 1:2:3")
    tree: str = positional("<tree>")
    roots: str = positional("<roots-file>")
    questions: str = positional("<questions-file>")
    topo: str = positional("<topo-file>")
    lengths_out: str = positional("<lengths-out>")
    segments_in: tuple[str, ...] = positional("<segments-in>...", ONE_OR_MORE)

    def run(self) -> None:
        check_outputs((self.lengths_out, outputs.SCRATCH), (self.job.progress, outputs.COUNTS))
        fixed = phone_list("--silence-phones", self.silence_phones)
        tree, roots = read_tree(self.tree), read_roots(self.roots)
        questions, topology = read_questions(self.questions), read_topology(self.topo)
        warn_of_mismatches(roots, topology, questions, tree)
        segments = Shards(self.segments_in, jobs.SEGMENTS)
        with shard_writer(self.lengths_out, jobs.LENGTHS) as out:
            jobs.search_roots(
                segments, roots, topology, questions, tree.context_width, fixed, self.options,
                self.job, out,
            )  # fmt: skip


@dataclass(kw_only=True)
class JoinTopology(Command):
    """Write the learnt topology with a monophone system for it, and print each phone's length."""

    example = "--phones=phones.txt roots.int topo new/topo mono.tree mono.mdl lengths.1 lengths.2"

    phones: str = phones_option()
    encoding: str = option("", "That of phones.txt, if not UTF-8: such as latin-1 or gbk")
    plot: str = option("", "Draw the lengths in this picture, if matplotlib is there")
    roots: str = positional("<roots-file>")
    topo: str = positional("<topo-file>")
    topo_out: str = positional("<topo-out>")
    tree_out: str = positional("<tree-out>")
    model_out: str = positional("<model-out>")
    lengths_in: tuple[str, ...] = positional("<lengths-in>...", ONE_OR_MORE)

    def run(self) -> None:
        check_outputs(
            (self.topo_out, outputs.TOPOLOGY), (self.tree_out, outputs.TREE),
            (self.model_out, outputs.MODEL), (self.plot, outputs.PICTURE),
        )  # fmt: skip
        roots, phones = read_roots(self.roots), read_phone_names(self.phones or None)
        topology, lengths = read_topology(self.topo), Shards(self.lengths_in, jobs.LENGTHS)
        warn_of_mismatches(roots, topology, phones)
        tree, model, before, after = jobs.join(roots, topology, lengths)
        files = [
            (self.topo_out, encode_topology(model.transitions.topology, binary=False)),
            (self.tree_out, encode_tree(tree)),
            (self.model_out, encode_model(model)),
        ]
        if self.plot and pictures.available():
            readable = readable_names(phones, self.encoding)
            labels = [readable.of_root(root.phones) for root in roots]
            files.append((self.plot, hmm_lengths(labels, before, after, self.plot)))
        elif self.plot:
            log.warning("No plot: %s", pictures.MISSING)
        write_files(*files)
        rows = zip((as_text(phones.of_root(r.phones)) for r in roots), before, after, strict=True)
        print(table_lines([("phone", "states_before", "states"), *rows]), end="")


@dataclass(kw_only=True)
class ConvertAlignments(Command):
    """Carry alignments over to the monophone model that join-topology wrote."""

    example = "mono.mdl ali/final.mdl ark:feats.ark ark:ali.1 'ark:| gzip -c >new/ali.1.gz'"

    new_model: str = positional("<new-model>")
    corpus: AlignedCorpus = group(AlignedCorpus)
    counts: str = option("", "A file for two numbers: the utterances converted, and those lost")
    alignments_out: str = positional("<alignments-wspecifier>")

    def run(self) -> None:
        archive = self.alignments_out.partition(":")[2]
        check_outputs((archive, outputs.ALIGNMENTS), (self.counts, outputs.COUNTS))
        new = read_model(self.new_model)
        converter, done, lost = Converter(self.corpus.aligner, new), 0, 0
        with alignment_writer(self.alignments_out) as write:
            for utterance in self.corpus.utterances(new.dim):
                if (alignment := converter.convert(utterance)) is None:
                    lost += 1
                else:
                    write(utterance.name, alignment)
                    done += 1
        log.info("Converted %d utterances; %d have too few frames for the new lengths", done, lost)
        if self.counts:
            write_files((self.counts, b"%d %d\n" % (done, lost)))
