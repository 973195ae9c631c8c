"""kaldi-mdl transitions"""

import sys

from kaldi_mdl.cli.options import PHONES, Command
from kaldi_mdl.cli.system_files import PHONE, SystemFiles, named_phones
from kaldi_mdl.formats.gmm import read_transitions
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.reports.transitions import transition_lines

COMMAND = Command(
    "transitions",
    "List the transition-ids of a GMM or chain model, with their phone, state and pdf-id.",
    "<model-or-folder-or-archive>",
    "--phone=AA exp/tri3",
    (PHONES, PHONE),
    echoes=False,
)


def main(words: list[str]) -> None:
    flags, (name,) = COMMAND.parse(words)
    model = read_transitions(name)
    names = SystemFiles(name, vars(flags)).phone_names(model.topology)
    phones = named_phones(flags.phone, names, model.topology)
    warn_of_mismatches(model.topology, names)
    sys.stdout.writelines(transition_lines(model, names, set(phones)))
