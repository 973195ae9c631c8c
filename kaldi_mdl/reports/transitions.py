"""Listing what each transition-id of an alignment stands for."""

from collections.abc import Iterator

import numpy as np

from kaldi_mdl.formats.tables import as_text, table_lines
from kaldi_mdl.model.lang_checks import warn_of_mismatches
from kaldi_mdl.model.phones import PhoneNames
from kaldi_mdl.model.transitions import TransitionModel
from kaldi_mdl.reports.contexts import named_phones

_COLUMNS = ("transition_id", "phone", "hmm_state", "pdf_id", "pdf_class", "to_state", "probability")


def transition_lines(
    model: TransitionModel, names: PhoneNames, wanted: tuple[str, ...]
) -> Iterator[str]:
    """Yield a header, then tab-separated lines for the `wanted` phones, or else for all."""
    phones = set(named_phones(wanted, names, model.topology))
    warn_of_mismatches(model.topology, names)
    yield table_lines([_COLUMNS])
    ids = model.ids
    probabilities = np.exp(np.minimum(model.log_probs, 0))
    for number in range(1, len(ids.state)):
        if (phone := int(ids.phone[number])) in phones or not phones:
            pdf = model.pdf_of_id[number]
            row = (
                number, as_text(names[phone]), ids.hmm_state[number], pdf, ids.pdf_class[number],
                ids.target[number], f"{probabilities[number]:.4g}",
            )  # fmt: skip
            yield table_lines([row])
