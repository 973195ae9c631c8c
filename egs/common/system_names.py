"""What each system's name means. Nothing else in the recipes looks inside a name.

Usage: system_names.py list SYSTEMS LEAVES GAUSSIANS SWEEP_LEAVES SWEEP_GAUSSIANS [SWEEP_CHAIN]
       system_names.py describe SYSTEM LEAVES GAUSSIANS LATER_LEAVES LATER_GAUSSIANS
       system_names.py chain SYSTEM CHAIN_LEAVES
       system_names.py smoothing SYSTEM...

The first prints the systems, one a line; with SWEEP_CHAIN, they are to end in a chain model. The
next two print shell variables for train_system.sh and for train_chain.sh. The last prints those
of the systems that smooth.
"""

from __future__ import annotations

import re
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, replace

_CRITERIA = ("auto", "auto-cv", "either", "ml", "mdl", "bic", "aic", "cv", "pic")
_SWEEP_POINT = r"(?:sweep|unmerged)-[1-9]\d*"
_NAME = re.compile(
    rf"(?P<base>{_SWEEP_POINT}|[a-z0-9-]+?)"
    r"(?P<ceiling>-ceiling)?(?P<smooth>-smooth)?(?:-(?P<gaussians>[1-9]\d*))?"
    r"(?:\+(?P<chain_tree>line|stock|(?:thresh)?[1-9]\d*))?"
)
# Every phone grows to the same length, at any cost, before any context is asked.
_ONE_LENGTH = "--max-length={} --temporal-scale=0 --max-too-short=1 --contextual-scale=1e6"


@dataclass(frozen=True)
class Description:
    first_step: str = "deltas"  # what trains tri1: deltas, mixtures or sss
    step_options: tuple[str, ...] = ()
    criterion: str | None = "auto"  # None: Kaldi's own build-tree
    ceiling: bool = False  # whether the recipe's leaves limit our tree
    exact_leaves: bool = False  # whether tri1 is made to have the recipe's leaves
    smooth: bool = False
    choose_gaussians: bool = True
    tree_options: tuple[str, ...] = ()
    # Kaldi's threshold stops a small corpus's tree early, so only not merging can add leaves.
    merges_leaves: bool = True
    leaves: int | None = None  # at tri1, if not the recipe's
    gaussians: int | None = None
    chain_tree: str = ""  # if not built as its other trees are: line, stock, 200 or thresh100

    @property
    def is_stock(self) -> bool:
        return self.criterion is None and not self.smooth and self.chain_tree != "line"

    @property
    def changes_only_the_tree(self) -> bool:
        return self.first_step != "mixtures" and not self.smooth

    def path_lines(self, lift_ceiling: bool) -> str:
        """What a user would add to path.sh."""
        if self.is_stock:
            return ""
        options = [f"--criterion={self.criterion or 'ml'}"] * (self.criterion != "auto")
        options += [*self.tree_options, *["--max-leaves=0"] * lift_ceiling]
        options += ["--choose-gaussians=false"] * (not self.choose_gaussians)
        return (
            f"export KALDI_MDL_OPTS='{' '.join(options)}'\n"
            f'export PATH="$(kaldi-mdl bin-dir{" --smooth" * self.smooth}):$PATH"'
        )


_BASES = {
    "stock": Description(criterion=None, ceiling=True),
    "smooth": Description(ceiling=True, smooth=True),
    "coarse": Description(ceiling=True, smooth=True, tree_options=("--thresh=600",)),
    "unsized": Description(ceiling=True, smooth=True, choose_gaussians=False),
    "unannealed": Description(ceiling=True, smooth=True, tree_options=("--small-start=false",)),
    **{name: Description(criterion=name) for name in _CRITERIA},
    "mixtures": Description("mixtures"),
    "mixtures-pruned": Description("mixtures", ("--mixture-opts", "--prune=true")),
    "sss": Description("sss"),
    "ml-sss": Description("sss", exact_leaves=True),
    **{
        f"length{length}": Description("sss", ("--search-opts", _ONE_LENGTH.format(length)))
        for length in range(4, 10)
    },
}


def describe(name: str) -> Description | None:
    """None if there is no such system."""
    if not (parts := _NAME.fullmatch(name)):
        return None
    base, ceiling, smooth, gaussians, chain_tree = parts.groups()
    if re.fullmatch(_SWEEP_POINT, base):
        kind, leaves = base.split("-")
        found = replace(_BASES["stock"], leaves=int(leaves), merges_leaves=kind == "sweep")
    elif base in _BASES:
        found = _BASES[base]
    else:
        return None
    if (found.first_step == "mixtures" and (ceiling or gaussians)) or (found.smooth and smooth):
        return None
    return replace(
        found,
        ceiling=found.ceiling or bool(ceiling),
        smooth=found.smooth or bool(smooth),
        gaussians=int(gaussians) if gaussians else None,
        chain_tree=chain_tree or "",
    )


def gmm_system(name: str) -> str:
    """The system whose GMMs align the speech for this one's chain model."""
    return name.partition("+")[0]


def list_systems(
    systems: str,
    leaves: str,
    gaussians: str,
    sweep_leaves: str,
    sweep_gaussians: str,
    sweep_chain: str = "",
) -> list[str]:
    """With `sweep` spelt out. The point that has the recipe's own sizes is `stock`."""
    points = [
        (size, total) for size in sweep_leaves.split(",") for total in sweep_gaussians.split(",")
    ]
    sweep = ["stock", *(f"sweep-{a}-{b}" for a, b in points if (a, b) != (leaves, gaussians))]
    if sweep_chain:
        sweep = ["stock", *(f"stock+{size}" for size in sweep_chain.split(","))]
    names = [
        name
        for word in systems.replace(",", " ").split()
        for name in (sweep if word == "sweep" else [word])
    ]
    for name in names:
        if _known(name).chain_tree and not sweep_chain:
            sys.exit(f"the system {name!r} names a chain model's tree; give --last-model chain")
    return names


def shell_variables(name: str, system: Description, sizes: list[int]) -> str:
    """A system with sizes of its own keeps their ratio to the recipe's in the later stages."""
    recipe_leaves, recipe_gaussians, later_leaves, later_gaussians = sizes
    leaves, gaussians = system.leaves or recipe_leaves, system.gaussians or recipe_gaussians
    step_options = list(system.step_options)
    if system.exact_leaves:
        step_options += ["--max-states", str(leaves)]
    elif system.first_step == "sss" and system.ceiling:
        step_options += ["--tree-opts", f"--max-leaves={leaves}"]
    values = {
        "system": gmm_system(name),
        "first_step": system.first_step,
        "merges_leaves": str(system.merges_leaves).lower(),
        "leaves": leaves,
        "gaussians": gaussians,
        "later_leaves": later_leaves * leaves // recipe_leaves,
        "later_gaussians": later_gaussians * gaussians // recipe_gaussians,
        # Our own steps have no ceiling to lift.
        "first_lines": system.path_lines(not system.ceiling and system.first_step == "deltas"),
        "later_lines": system.path_lines(not system.ceiling),
    }
    return f"{_assignments(values)}\nstep_options=({shlex.join(step_options)})"


def chain_variables(name: str, system: Description, recipe_leaves: int) -> str:
    builder = _chain_tree_builder(system)
    return _assignments(
        {
            "aligner": gmm_system(name),
            "leaves": system.chain_tree if system.chain_tree.isdecimal() else recipe_leaves,
            "tree_lines": builder.path_lines(not builder.ceiling),
        }
    )


def _chain_tree_builder(system: Description) -> Description:
    if system.chain_tree.startswith("thresh"):
        # Kaldi's script cannot pass --thresh on, but ml takes it and writes Kaldi's own tree.
        option = system.chain_tree.replace("thresh", "--thresh=")
        return Description(criterion="ml", ceiling=True, tree_options=(option,))
    if system.chain_tree:
        return _BASES["smooth" if system.chain_tree == "line" else "stock"]
    return system


def _assignments(values: Mapping[str, object]) -> str:
    return "\n".join(f"{name}={shlex.quote(str(value))}" for name, value in values.items())


def main(words: list[str]) -> None:
    match words:
        case ["list", *rest] if len(rest) in (5, 6):
            print("\n".join(list_systems(*rest)))
        case ["describe", name, *sizes] if len(sizes) == 4:
            print(shell_variables(name, _known(name), list(map(int, sizes))))
        case ["chain", name, leaves]:
            print(chain_variables(name, _known(name), int(leaves)))
        case ["smoothing", *names]:
            print(*(name for name in names if _known(name).smooth))
        case _:
            sys.exit(__doc__)


def _known(name: str) -> Description:
    return describe(name) or sys.exit(f"unknown system {name!r}; docs/recipes.md lists them")


if __name__ == "__main__":
    main(sys.argv[1:])
