"""A tree as it stands after splitting, and as it stands when it is finished."""

from dataclasses import dataclass

from kaldi_mdl.model.records import Provenance
from kaldi_mdl.model.tree import Leaf, Node, Split, Tree
from kaldi_mdl.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class SplitTree:
    """A stub map, and the splits made below its leaves."""

    stub_map: Tree
    leaf_of_event: Ints
    stub_of_leaf: Ints  # the stub that each leaf grew from
    gains: Floats  # the likelihood gain of each split
    leaves_wanted: int  # what growth would have reached, as far as it was explored
    _splits: dict[int, tuple[Split, int]]
    _leaf_of_node: dict[int, int]

    @property
    def num_leaves(self) -> int:
        return len(self.stub_of_leaf)

    def tree(self, pdf_of_leaf: Ints) -> Tree:
        pdfs = pdf_of_leaf.tolist()

        def subtree(stub: int) -> list[Node]:
            nodes: list[Node] = []
            pending = [stub]
            while pending:
                node = pending.pop()
                if node in self._splits:
                    split, child = self._splits[node]
                    nodes.append(split)
                    pending += (child + 1, child)
                else:
                    nodes.append(Leaf(pdfs[self._leaf_of_node[node]]))
            return nodes

        return self.stub_map.grafted(subtree)


@dataclass(frozen=True)
class BuildResult:
    """A tree, and how it came to have its size."""

    tree: Tree
    split: SplitTree  # as it stood before merging
    pdf_of_leaf: Ints  # for each leaf of `split`
    merged: int  # leaves merged away by the threshold, not for a ceiling or for rounding
    provenance: Provenance

    @property
    def pdf_of_event(self) -> Ints:
        return self.pdf_of_leaf[self.split.leaf_of_event]
