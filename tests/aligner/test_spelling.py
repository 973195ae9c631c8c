"""kaldi-mdl mfa dictionary"""

import pytest
from praatio import textgrid

from kaldi_mdl.aligner.spelling import spell


@pytest.mark.parametrize(
    ("word", "letters", "phones"),
    [
        ("llakta", "ch ll", "ll a k t a"),
        ("tshats", "ts tsh", "tsh a ts"),
        ("t\u02b0a\u02d0", "", "t\u02b0 a\u02d0"),
        ("ch'a:", "ch", "ch' a:"),
        ("ha'", "'", "h a '"),
        ("'a", "", "'a"),
        ("\u02bba", "", "\u02bb a"),
        ("n\u0303\u025b\u0301", "", "\xf1 \u025b\u0301"),
        ("\xe1i\xf1", "n", "\xe1 i \xf1"),
        ("\u02c8man\u02e5\u02e9", "", "m a n"),
        ("ma55-ta\xb2\xb9", "", "m a t a"),
        ("7a7", "7", "7 a 7"),
        ("a\u207fdt\u0361sa", "", "a \u207fd t\u0361s a"),
        ("3rd", "", ""),
    ],
)
def test_marks_stay_with_their_letters_and_tones_are_no_phones(word, letters, phones):
    assert spell(word, letters.split()) == phones.split()


def test_unknown_words_are_added_once_and_entries_stay(mfa, tmp_path):
    (tmp_path / "corpus/ann").mkdir(parents=True)
    text = "\xd1uka, \u201cLlakta\u201d ka: ka ta:ka [door slams] t\u02b0a tha ha\u2019 ka-ha 1990?"
    (tmp_path / "corpus/ann/1.lab").write_text(text, "utf-8-sig")
    (tmp_path / "corpus/notes.txt").write_text("not speech")
    grid = textgrid.Textgrid()
    grid.addTier(textgrid.IntervalTier("bo", [(0, 1, "cha.")], 0, 1))
    grid.save(str(tmp_path / "corpus/2.TextGrid"), "long_textgrid", True)
    old = "\ufeff\xf1uka\tny u k a\r\nKA k a\r\nha h a"  # as Notepad may save it
    (tmp_path / "words.dict").write_bytes(old.encode())
    added = [
        "cha\tch a", "ha'\th a'", "ka:\tk a:", "llakta\tll a k t a", "ta:ka\tt a: k a",
        "tha\tt h a", "t\u02b0a\tt\u02b0 a",
    ]  # fmt: skip
    for _ in range(2):
        done = mfa(tmp_path, "dictionary", "corpus", "words.dict", "--letters", "ch ll")
        assert done.returncode == 0, done.stderr
        assert (tmp_path / "words.dict").read_bytes().decode() == "\r\n".join([old, *added, ""])
        assert "1990" in done.stdout


def test_ordinary_colons_and_quotes_are_not_spelling(mfa, tmp_path):
    (tmp_path / "1.lab").write_text("Pay: 'ari, ari-ari' 'na'")
    assert mfa(tmp_path, "dictionary", ".", "new.dict").returncode == 0
    entries = (tmp_path / "new.dict").read_text().splitlines()
    assert entries == ["ari\ta r i", "ari-ari\ta r i a r i", "na\tn a", "pay\tp a y"]
