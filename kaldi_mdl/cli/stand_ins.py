"""One KALDI_MDL_OPTS serves all the stand-ins, so each passes over the others' options."""

from kaldi_mdl.cli.command import options_in


def stand_in_options() -> set[str]:
    # Imported late: gmm-est runs in every iteration, and needs nothing else of the builder.
    from kaldi_mdl.cli.smoothing_arguments import Smoothing
    from kaldi_mdl.cli.tree_arguments import OneLevel, TwoLevels

    return {one.name for kind in (OneLevel, TwoLevels, Smoothing) for one in options_in(kind)}
