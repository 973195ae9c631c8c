"""kaldi-mdl join-mixtures"""

import logging
from dataclasses import dataclass

from kaldi_mdl.cli.command import ONE_OR_MORE, Command, positional
from kaldi_mdl.cli.step_commands.shared import FirstSystem
from kaldi_mdl.formats.gmm import encode_model, encode_occupancies
from kaldi_mdl.formats.outputs import MODEL, OCCUPANCIES, SUMMARY, TREE, check_outputs
from kaldi_mdl.formats.shards import Shards
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree import encode_tree
from kaldi_mdl.mixtures.jobs import MIXTURES, join
from kaldi_mdl.parameters.declared import option

log = logging.getLogger(__name__)


@dataclass(kw_only=True)
class Arguments(FirstSystem):
    summary: str = option("", "A file for one line on the sizes before and after pruning")
    tree_out: str = positional("<tree-out>")
    model_out: str = positional("<model-out>")
    occs_out: str = positional("<occs-out>")
    mixtures_in: tuple[str, ...] = positional("<mixtures-in>...", ONE_OR_MORE)


COMMAND = Command(
    "join-mixtures",
    "Write the pruned tree and its model, and print the number of Gaussians.",
    "0.tree 0.mdl 0.occs tree 1.mdl 1.occs mixtures.1 mixtures.2",
    Arguments,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    check_outputs(
        (args.tree_out, TREE),
        (args.model_out, MODEL),
        (args.occs_out, OCCUPANCIES),
        (args.summary, SUMMARY),
    )
    tree, model, occupancies, summary = join(
        *args.read_system(), Shards(args.mixtures_in, MIXTURES)
    )
    write_files(
        (args.tree_out, encode_tree(tree)),
        (args.model_out, encode_model(model)),
        (args.occs_out, encode_occupancies(occupancies)),
        *([(args.summary, f"{summary}\n".encode())] if args.summary else []),
    )
    log.info("%s", summary)
    print(model.num_gaussians)
