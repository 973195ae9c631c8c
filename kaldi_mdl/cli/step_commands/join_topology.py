"""kaldi-mdl join-topology"""

import logging
from dataclasses import dataclass

from kaldi_mdl.cli.command import ONE_OR_MORE, Command, positional
from kaldi_mdl.cli.system_files import Encoding
from kaldi_mdl.cli.tree_arguments import Phones
from kaldi_mdl.formats.gmm import encode_model
from kaldi_mdl.formats.outputs import MODEL, PICTURE, TOPOLOGY, TREE, check_outputs
from kaldi_mdl.formats.phones import read_phone_names, readable_names
from kaldi_mdl.formats.roots import read_roots
from kaldi_mdl.formats.shards import Shards
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tables import as_text, table_lines
from kaldi_mdl.formats.topology import encode_topology, read_topology
from kaldi_mdl.formats.tree import encode_tree
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.parameters.declared import option
from kaldi_mdl.reports import plots
from kaldi_mdl.sss.jobs import LENGTHS, join

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Arguments(Phones, Encoding):
    plot: str = option("", "Draw the lengths in this picture, if matplotlib is there")
    roots: str = positional("<roots-file>")
    topo: str = positional("<topo-file>")
    topo_out: str = positional("<topo-out>")
    tree_out: str = positional("<tree-out>")
    model_out: str = positional("<model-out>")
    lengths_in: tuple[str, ...] = positional("<lengths-in>...", ONE_OR_MORE)


COMMAND = Command(
    "join-topology",
    "Write the learnt topology with a monophone system for it, and print each phone's length.",
    "--phones=phones.txt roots.int topo new/topo mono.tree mono.mdl lengths.1 lengths.2",
    Arguments,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs(
        (args.topo_out, TOPOLOGY),
        (args.tree_out, TREE),
        (args.model_out, MODEL),
        (args.plot, PICTURE),
    )
    roots, phones = read_roots(args.roots), read_phone_names(args.phones or None)
    topology = read_topology(args.topo)
    warn_of_mismatches(roots, topology, phones)
    tree, model, before, after = join(roots, topology, Shards(args.lengths_in, LENGTHS))
    labels = [phones.of_root(root.phones) for root in roots]
    outputs = [
        (args.topo_out, encode_topology(model.transitions.topology, binary=False)),
        (args.tree_out, encode_tree(tree)),
        (args.model_out, encode_model(model)),
    ]
    if args.plot and plots.available():
        readable = readable_names(phones, args.encoding)
        shown = [readable.of_root(root.phones) for root in roots]
        outputs.append((args.plot, plots.hmm_lengths(shown, before, after, args.plot)))
    elif args.plot:
        log.warning("No plot: %s", plots.MISSING)
    write_files(*outputs)
    rows = zip(map(as_text, labels), before, after, strict=True)
    print(table_lines([("phone", "states_before", "states"), *rows]), end="")
