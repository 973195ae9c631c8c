"""All that the page shows of a tree, as plain data for its script."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.records import KALDI_THRESH, Provenance
from kaldi_mdl.model.roots import NEARLY_ALL, Roots
from kaldi_mdl.model.stats import LOW_COUNT
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Leaf, Node, Split, Table, Tree
from kaldi_mdl.numerics.arrays import Floats, group_totals
from kaldi_mdl.reports import anatomy
from kaldi_mdl.reports.comparison import Row, against_stock
from kaldi_mdl.reports.contexts import pdf_classes_among, phones_of
from kaldi_mdl.tree.inputs import BuildInputs

_CURVE_POINTS = 400  # about one for every other pixel of the plot


class Evidence(NamedTuple):
    """What statistics add to the page."""

    inputs: BuildInputs
    criterion: Criterion
    held_out: list[Row]  # trees of other sizes; none without held-out speech to judge them by
    fold_was_held_out: bool


def describe(
    tree: Tree, names: PhoneNames, topology: Topology | None, roots: Roots | None,
    provenance: Provenance | None, occupancies: Floats | None, evidence: Evidence | None,
) -> dict[str, object]:  # fmt: skip
    classes = topology.pdf_classes_by_phone() if topology else {}
    line_of = {phone: line for line in roots or () for phone in line.phones}
    phones = set(classes or line_of or phones_of(tree, names))
    if evidence:
        stats = evidence.inputs.stats
        phones.update(np.unique(stats.events[:, 1 + tree.central_position]).tolist())
        pdfs = tree.node_pdfs[tree.leaf_nodes(stats)]
        occupancies = group_totals(stats.counts, pdfs, tree.num_leaves)
    found = anatomy.find_roots(
        tree, phones, lambda p: id(line_of[p]) if p in line_of else names.base(p)
    )
    phones.update(phone for root in found for phone in root.phones)
    sets: dict[tuple[int, ...], int] = {}
    nodes = [_entry(node, sets) for node in tree.nodes]
    return {
        "width": tree.context_width,
        "centre": tree.central_position,
        "leaves": tree.num_leaves,
        "nodes": nodes,
        "sets": list(sets),
        "phones": [
            [p, names[p], names.base(p), *names.form(p)] for p in [0, *sorted(phones - {0})]
        ],
        "roots": [
            [
                node,
                names.of_root(members) or "other phones",
                members,
                max((classes.get(phone, 0) for phone in members), default=0)
                or pdf_classes_among(_subtree(tree, node)),
                all(line_of[phone].split for phone in members if phone in line_of),
            ]
            for node, members in found
        ],
        "lowCount": LOW_COUNT,
        "nearlyAll": NEARLY_ALL,
        "kaldiThresh": KALDI_THRESH,
        "provenance": provenance._asdict() if provenance else None,
        "framesOfPdf": None if occupancies is None else _frames_of_pdfs(tree, occupancies),
        "stats": _split_scores(tree, found, evidence) if evidence else None,
    }


def _subtree(tree: Tree, node: int) -> Sequence[Node]:
    last = node
    while tree.children[last]:
        last = tree.children[last][-1]
    return tree.nodes[node : last + 1]


def _frames_of_pdfs(tree: Tree, frames: Floats) -> dict[int, float]:
    used = np.unique(tree.node_pdfs[tree.node_pdfs >= 0])
    return dict(zip(used.tolist(), np.round(frames[used], 1).tolist(), strict=True))


def _split_scores(
    tree: Tree, roots: list[anatomy.RootNode], evidence: Evidence
) -> dict[str, object]:
    inputs, criterion, held_out, fold_was_held_out = evidence
    stats = inputs.stats_for(criterion)
    gain, penalty, lengths, first_size = anatomy.split_scores(tree, roots, stats, criterion)
    shown = np.linspace(0, len(lengths) - 1, _CURVE_POINTS).astype(int)
    return {
        "criterion": criterion.name,
        "gain": np.round(gain).tolist(),
        "penalty": np.round(penalty).tolist() if criterion.chooses_size else None,
        "curve": [
            [first_size + n, round(float(lengths[n]), 4)]
            for n in sorted({*shown.tolist(), int(lengths.argmin())})
        ],
        "heldOut": [[row.system, row.leaves, row.heldout] for row in held_out],
        "againstStock": against_stock(held_out[0]) if held_out else None,
        "heldOutFold": fold_was_held_out,
        "whyTooSmall": inputs.corpus.why_too_small,
    }


def _entry(node: Node, sets: dict[tuple[int, ...], int]) -> object:
    if isinstance(node, Split):
        return ["S", node.key, sets.setdefault(node.values, len(sets))]
    if isinstance(node, Table):
        return ["T", *node]
    return node.pdf if isinstance(node, Leaf) else None
