"""What a tree was built from, as far as the tree itself shows it."""

import numpy as np

from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.questions import Questions
from kaldi_mdl.model.roots import Root, Roots
from kaldi_mdl.model.stats import PDF_CLASS_KEY, TreeStats
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Split, Table, Tree
from kaldi_mdl.reports.anatomy import find_roots
from kaldi_mdl.reports.contexts import phones_of
from kaldi_mdl.tree.inputs import BuildInputs


def inputs_of_tree(
    tree: Tree, stats: TreeStats, names: PhoneNames,
    roots: Roots | None, questions: Questions | None, topology: Topology | None,
) -> BuildInputs:  # fmt: skip
    """Gather a tree's inputs, and infer whichever of the last three is missing."""
    tree.leaf_nodes(stats)  # refuses statistics that are not for this tree
    if topology:
        phones = set(topology.entry_by_phone())
    elif roots:
        phones = set(roots.phones)
    else:
        phones = {*phones_of(tree, names), *np.unique(stats.events[:, 1:]).tolist()} - {-1, 0}
    if not roots:
        lines = [
            Root(members, shared=not isinstance(tree.nodes[node], Table))
            for node, members in find_roots(tree, phones, names.base)
            if set(members) - {0}
        ]
        roots = Roots(lines, tree.source)
    if not questions:
        splits = {node for node in tree.nodes if isinstance(node, Split)}
        asked = [split.values for split in splits if split.key != PDF_CLASS_KEY and split.values]
        questions = Questions.from_phone_sets(asked or [roots.phones], tree.source)
    if not topology:
        lengths = np.zeros(max(*roots.phones, int(stats.events.max())) + 1, np.int64)
        np.maximum.at(lengths, stats.events[:, 1 + tree.central_position], stats.events[:, 0])
        topology = Topology.left_to_right({phone: lengths[phone] + 1 for phone in roots.phones})
    return BuildInputs.checked(
        stats, roots, questions, topology, tree.context_width, tree.central_position, names
    )
