"""Pruning a tree by the BIC of its leaves' mixtures.

It is off by default, as it raises word errors. BIC asks which model gives the frames more
likelihood, while recognition needs the leaves told apart. A parent has twice the frames, so it
affords a richer mixture, which captures what its children share, such as speakers. On AN4 and
LibriSpeech the joins raise even held-out likelihood, by 0.1 to 0.3 nats a frame, so neither a
smaller penalty nor cross-validation would stop them. Yet the children gave 72% to 75% of held-out
frames to the right one of them, against 65% to 68% by guessing, and the parent cannot.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from kaldi_mdl.errors import KaldiMdlError
from kaldi_mdl.mixtures.mixing_up import MixingUpRule, Mixture, grow_mixture
from kaldi_mdl.model.roots import Roots
from kaldi_mdl.model.stats import PDF_CLASS_KEY
from kaldi_mdl.model.topology import Topology
from kaldi_mdl.model.tree import Leaf, Split, Tree
from kaldi_mdl.numerics.arrays import Floats, Ints
from kaldi_mdl.tree.stub_map import stub_map

MOST_POOLED_FRAMES = 15_000  # larger pairs are slow to refit


@dataclass(eq=False)
class TiedLeaves:
    """Leaves of the original tree that share one mixture."""

    pdfs: list[int]
    mixture: Mixture


def stub_of_each_pdf(tree: Tree, roots: Roots, topology: Topology) -> Ints:
    """Give the stub that each pdf-id grew from."""
    classes = topology.pdf_classes_by_phone()
    topology.require_phones(roots.phones, roots.source)
    start = stub_map(roots, topology, tree.context_width, tree.central_position)
    stub_of = np.full(tree.num_leaves, -1)
    for phone in roots.phones:
        for pdf_class in range(classes[phone]):
            known = {tree.central_position: phone, PDF_CLASS_KEY: pdf_class}
            pdfs, (stub,) = tree.possible_pdfs(known), start.possible_pdfs(known)
            if not np.isin(stub_of[pdfs], (-1, stub)).all():
                raise KaldiMdlError(
                    f"{tree.source}: shares a leaf of phone {phone} with another root of "
                    f"{roots.source}; give the roots that the tree was built with"
                )
            stub_of[pdfs] = stub
    return stub_of.clip(0)


def prune(
    tree: Tree,
    mixtures: dict[int, Mixture],
    frames_of: Callable[[Iterable[int]], Floats],
    rule: MixingUpRule,
) -> list[TiedLeaves]:
    """Join sibling leaves, from the bottom up, wherever one mixture for both has the higher BIC.

    `mixtures` holds the leaves of one stub. A leaf that several branches share joins as a whole.
    """
    tied_with = {pdf: TiedLeaves([pdf], mixture) for pdf, mixture in mixtures.items()}
    sole_pdf: dict[int, int] = {}  # for nodes that have become leaves: one of their pdf-ids
    refused: set[frozenset[TiedLeaves]] = set()
    for at in reversed(range(len(tree.nodes))):
        node, children = tree.nodes[at], tree.children[at]
        if isinstance(node, Leaf) and node.pdf in tied_with:
            sole_pdf[at] = node.pdf
        if not (isinstance(node, Split) and all(child in sole_pdf for child in children)):
            continue
        yes, no = (tied_with[sole_pdf[child]] for child in children)
        if yes is not no:
            pair, pdfs = frozenset((yes, no)), sorted(yes.pdfs + no.pdfs)
            if pair in refused or yes.mixture.frames + no.mixture.frames > MOST_POOLED_FRAMES:
                continue
            parent = grow_mixture(frames_of(pdfs), rule)
            if rule.bic(parent) <= rule.bic(yes.mixture) + rule.bic(no.mixture):
                refused.add(pair)
                continue
            tied_with.update(dict.fromkeys(pdfs, TiedLeaves(pdfs, parent)))
        sole_pdf[at] = sole_pdf[children[0]]
    return list(dict.fromkeys(tied_with.values()))
