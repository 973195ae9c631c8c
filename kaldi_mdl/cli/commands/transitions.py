"""kaldi-mdl transitions"""

import sys
from dataclasses import dataclass

from kaldi_mdl.cli.command import Command, positional
from kaldi_mdl.cli.system_files import OnePhone, SystemFiles, named_phones
from kaldi_mdl.cli.tree_arguments import Phones
from kaldi_mdl.formats.gmm import read_transitions
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.reports.transitions import transition_lines


@dataclass(kw_only=True)
class Arguments(Phones, OnePhone):
    system: str = positional("<model-or-folder-or-archive>")


COMMAND = Command(
    "transitions",
    "List the transition-ids of a GMM or chain model, with their phone, state and pdf-id.",
    "--phone=AA exp/tri3",
    Arguments,
    echoes=False,
)


def main(words: list[str]) -> None:
    args = COMMAND.parse(words)
    model = read_transitions(args.system)
    names = SystemFiles(args.system, phones=args.phones).phone_names(model.topology)
    phones = named_phones(args.phone, names, model.topology)
    warn_of_mismatches(model.topology, names)
    sys.stdout.writelines(transition_lines(model, names, set(phones)))
