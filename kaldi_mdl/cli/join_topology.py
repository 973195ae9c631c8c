"""kaldi-mdl join-topology"""

import logging

from kaldi_mdl.cli.options import ENCODING, PHONES, Command, Option
from kaldi_mdl.formats.gmm import encode_model
from kaldi_mdl.formats.phones import read_phone_names, readable_names
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.shards import Shards
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.topology import encode_topology, read_topology
from kaldi_mdl.formats.tree import encode_tree
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.reports import plots
from kaldi_mdl.topology.jobs import LENGTHS, join

log = logging.getLogger(__name__)

COMMAND = Command(
    "join-topology",
    "Write the learnt topology with a monophone system for it, and print each phone's length.",
    "<roots-file> <topo-file> <topo-out> <tree-out> <model-out> <lengths-in>...",
    "--phones=phones.txt roots.int topo new/topo mono.tree mono.mdl lengths.1 lengths.2",
    (
        PHONES,
        ENCODING,
        Option("plot", str, None, "Draw the lengths in this picture, if matplotlib is there"),
    ),
)


def main(words: list[str]) -> None:
    flags, names = COMMAND.parse(words)
    roots, phones = read_roots(names[0]), read_phone_names(flags.phones)
    topology = read_topology(names[1])
    warn_of_mismatches(roots, topology, phones)
    tree, model, before, after = join(roots, topology, Shards(names[5:], LENGTHS))
    labels = [phones.of_root(root.phones) for root in roots]
    outputs = [
        (names[2], encode_topology(model.transitions.topology, binary=False)),
        (names[3], encode_tree(tree)),
        (names[4], encode_model(model)),
    ]
    if flags.plot and plots.available():
        readable = readable_names(phones, flags.encoding)
        shown = [readable.of_root(root.phones) for root in roots]
        outputs.append((flags.plot, plots.hmm_lengths(shown, before, after, flags.plot)))
    elif flags.plot:
        log.warning("No plot: %s", plots.MISSING)
    write_files(*outputs)
    print("phone\tstates_before\tstates")
    for row in zip(labels, before, after, strict=True):
        print(*row, sep="\t")
