"""One self-contained page about a tree. The page's script builds it from JSON, as plain text."""

from __future__ import annotations

import base64
import hashlib
import json
import re
from pathlib import Path

import numpy as np

from kaldi_mdl.criteria.base import Criterion
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.stats import THIN_FRAMES, TreeStats
from kaldi_mdl.model.tree import Leaf, Node, Split, Table, Tree
from kaldi_mdl.reports import anatomy
from kaldi_mdl.reports.contexts import phones_of

_PARTS = Path(__file__).resolve().parent / "page"
_SCRIPTS = ("model.js", "trees.js", "summaries.js")
_CURVE_POINTS = 400


def page(tree: Tree, names: PhoneNames, stats: TreeStats | None, criterion: Criterion) -> bytes:
    script = "".join((_PARTS / name).read_text(encoding="utf-8") for name in _SCRIPTS)
    data = json.dumps(_describe(tree, names, stats, criterion), separators=(",", ":"))
    parts = {
        "style": (_PARTS / "page.css").read_text(encoding="utf-8"),
        "script": script,
        "hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "data": data.replace("<", "\\u003c"),  # so that no name can close the element
    }
    template = (_PARTS / "page.html").read_text(encoding="utf-8")
    return re.sub(r"\{\{(\w+)\}\}", lambda found: parts[found[1]], template).encode()


def _describe(
    tree: Tree, names: PhoneNames, stats: TreeStats | None, criterion: Criterion
) -> dict[str, object]:
    phones = set(phones_of(tree, names))
    if stats is not None:
        tree.leaf_nodes(stats)
        phones.update(np.unique(stats.events[:, 1 + tree.central_position]).tolist())
    roots = anatomy.find_roots(tree, phones, names)
    phones.update(phone for root in roots for phone in root.phones)
    sets: dict[tuple[int, ...], int] = {}
    data: dict[str, object] = {
        "title": tree.source,
        "width": tree.context_width,
        "centre": tree.central_position,
        "leaves": tree.num_leaves,
        "nodes": [_entry(node, sets) for node in tree.nodes],
        "sets": list(sets),
        "phones": [
            [phone, names[phone], names.base(phone)] for phone in [0, *sorted(phones - {0})]
        ],
        "roots": [
            [root.node, names.of_root(root.phones) or "other phones", root.phones] for root in roots
        ],
        "thinFrames": THIN_FRAMES,
    }
    if stats is not None:
        frames, gain, penalty, lengths, first_size = anatomy.earnings(tree, roots, stats, criterion)
        shown = np.linspace(0, len(lengths) - 1, _CURVE_POINTS).astype(int)
        data["stats"] = {
            "criterion": criterion.name,
            "frames": np.round(frames, 1).tolist(),
            "gain": np.round(gain).tolist(),
            "penalty": np.round(penalty).tolist(),
            "curve": [
                [first_size + n, round(float(lengths[n]), 4)]
                for n in sorted({*shown.tolist(), int(lengths.argmin())})
            ],
        }
    return data


def _entry(node: Node, sets: dict[tuple[int, ...], int]) -> object:
    if isinstance(node, Split):
        return ["S", node.key, sets.setdefault(node.values, len(sets))]
    if isinstance(node, Table):
        return ["T", *node]
    return node.pdf if isinstance(node, Leaf) else None
