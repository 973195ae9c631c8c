"""Pruning a tree by the BIC of its leaves' mixtures."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from kaldi_mdl.building.root_map import root_map
from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.mixtures.growing import GrowthRule, Mixture, grow_mixture
from kaldi_mdl.model.arrays import Floats, Ints
from kaldi_mdl.model.roots import Roots
from kaldi_mdl.model.stats import PDF_CLASS_KEY
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Leaf, Split, Tree

MOST_POOLED_FRAMES = 15_000  # larger pairs are slow to refit


@dataclass(eq=False)
class Cluster:
    """Leaves of the original tree that share one mixture."""

    pdfs: list[int]
    mixture: Mixture


def root_of_each_pdf(tree: Tree, roots: Roots, topology: Topology) -> Ints:
    """The leaf of the root map that each pdf-id grew from."""
    classes = topology.pdf_classes_by_phone()
    if missing := set(roots.phones) - classes.keys():
        raise KaldiMdlError(
            f"{topology.source}: has no entry for phone {min(missing)} of {roots.source}; "
            "use files from one lang folder"
        )
    start = root_map(roots, topology, tree.context_width, tree.central_position)
    root_of = np.full(tree.num_leaves, -1)
    for phone in roots.phones:
        for pdf_class in range(classes[phone]):
            known = {tree.central_position: phone, PDF_CLASS_KEY: pdf_class}
            pdfs, (root,) = tree.possible_pdfs(known), start.possible_pdfs(known)
            if not np.isin(root_of[pdfs], (-1, root)).all():
                raise KaldiMdlError(
                    f"{tree.source}: shares a leaf of phone {phone} with another root of "
                    f"{roots.source}; give the roots that the tree was built with"
                )
            root_of[pdfs] = root
    return root_of.clip(0)


def prune(
    tree: Tree,
    mixtures: dict[int, Mixture],
    frames_of: Callable[[Iterable[int]], Floats],
    rule: GrowthRule,
) -> list[Cluster]:
    """Join sibling leaves, from the bottom up, wherever one mixture for both has the higher BIC.

    `mixtures` holds the leaves of one root. A leaf that several branches share joins as a whole.
    """
    cluster_of = {pdf: Cluster([pdf], mixture) for pdf, mixture in mixtures.items()}
    sole_pdf: dict[int, int] = {}  # for nodes that have become leaves: one of their pdf-ids
    refused: set[frozenset[Cluster]] = set()
    for at in reversed(range(len(tree.nodes))):
        node, children = tree.nodes[at], tree.children[at]
        if isinstance(node, Leaf) and node.pdf in cluster_of:
            sole_pdf[at] = node.pdf
        if not (isinstance(node, Split) and all(child in sole_pdf for child in children)):
            continue
        yes, no = (cluster_of[sole_pdf[child]] for child in children)
        if yes is not no:
            pair, pdfs = frozenset((yes, no)), sorted(yes.pdfs + no.pdfs)
            if pair in refused or yes.mixture.frames + no.mixture.frames > MOST_POOLED_FRAMES:
                continue
            parent = grow_mixture(frames_of(pdfs), rule)
            if rule.bic(parent) <= rule.bic(yes.mixture) + rule.bic(no.mixture):
                refused.add(pair)
                continue
            cluster_of.update(dict.fromkeys(pdfs, Cluster(pdfs, parent)))
        sole_pdf[at] = sole_pdf[children[0]]
    return list(dict.fromkeys(cluster_of.values()))
