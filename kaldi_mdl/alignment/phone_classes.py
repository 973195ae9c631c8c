"""Classes of related phones, from their names in the IPA, so that they can share evidence."""

# ruff: noqa: RUF001  (these letters are meant)

import unicodedata

# Each broad class is made of narrower ones.
_CLASSES = {
    "vowel": ("aɑɐæɒʌ", "eɛəɘɜœøɤɞ", "iɪyʏɨj", "oɔuʊɯʉɵw"),
    "sonorant": ("mnŋɲɳɱɴ", "lɫɭʎɾrɹɻɽʀʋ"),
    "stop": ("ptkqcʈʔ", "bdgɡɖɟɓɗɠɢ"),
    "fricative": ("sʃʂɕçfθxχɸɬ", "zʒʐʑvðɣβʁʝ"),
    "glottal": ("hɦħʕ",),
}


def classes_of(phone: str) -> tuple[str, str, str]:
    """Name a phone's broad class, its narrow class and its letter, without marks or tones."""
    decomposed = unicodedata.normalize("NFD", phone.lower())
    letter = next((one for one in decomposed if unicodedata.category(one) in ("Ll", "Lo")), phone)
    for broad, narrow_classes in _CLASSES.items():
        for narrow in narrow_classes:
            if letter in narrow:
                return broad, narrow, letter
    return letter, letter, letter
