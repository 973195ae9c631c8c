"""The words' tier."""

import pytest

from kaldi_mdl.aligner.export import join_clitics
from kaldi_mdl.formats.aligned import Interval


@pytest.mark.parametrize(
    ("transcript", "aligned", "written"),
    [
        ("L\u2019homme", "l' homme", "l'homme"),
        ("ha' ta ha'ta, ha' ta", "ha' ta ha' ta ha' ta", "ha' ta ha'ta ha' ta"),
        ("[a cough] John's 'em", "[bracketed] john 's 'em", "[bracketed] john's 'em"),
        ("ha'-ta", "ha' ta", "ha' ta"),
    ],
)
def test_a_clitic_joins_its_host_only_where_the_transcript_does(transcript, aligned, written):
    words = [Interval(at, at + 1, word) for at, word in enumerate(aligned.split())]
    joined = join_clitics(words, transcript, ["'", "\u2019"])
    assert [word.label for word in joined] == written.split()
    assert [word.start for word in joined[1:]] == [word.end for word in joined[:-1]]
