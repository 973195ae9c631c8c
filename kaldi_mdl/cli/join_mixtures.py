"""kaldi-mdl join-mixtures"""

from kaldi_mdl.cli.job_options import SYSTEM_NAMES, read_system
from kaldi_mdl.cli.options import Command
from kaldi_mdl.formats.gmm import encode_model, encode_occupancies
from kaldi_mdl.formats.shards import Shards
from kaldi_mdl.formats.streams import write_files
from kaldi_mdl.formats.tree import encode_tree
from kaldi_mdl.mixtures.jobs import MIXTURES, join

COMMAND = Command(
    "join-mixtures",
    "Write the pruned tree and its model, and print the number of Gaussians.",
    f"{SYSTEM_NAMES} <tree-out> <model-out> <occs-out> <mixtures-in>...",
    "0.tree 0.mdl 0.occs tree 1.mdl 1.occs mixtures.1 mixtures.2",
)


def main(words: list[str]) -> None:
    _, names = COMMAND.parse(words)
    tree, model, occupancies = join(*read_system(names), Shards(names[6:], MIXTURES))
    write_files(
        (names[3], encode_tree(tree)),
        (names[4], encode_model(model)),
        (names[5], encode_occupancies(occupancies)),
    )
    print(model.num_gaussians)
