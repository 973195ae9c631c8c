"""Make prepared features from audio and text alone, with letters for phones.

    python benchmarks/corpora/spelt_corpus.py train.tsv dev.tsv features

Each line of a list has a speaker, a WAV file and its words, with tabs between them. A letter with
a tone or stress mark shares its plain letter's root. The bigram comes from the training text.
Kaldi's compute-mfcc-feats must be on PATH.
"""

import argparse
import collections
import gzip
import subprocess
import unicodedata
from pathlib import Path

from bigram import arpa_bigram
from few_speakers import write_table
from new_folder import require_new_folder

_MARKS = "\u0300\u0301\u0302\u0304\u030c"  # grave, acute, circumflex, macron and caron


def write_set(listing: Path, folder: Path) -> list[list[str]]:
    """Returns the sentences."""
    text, speakers, audio = {}, {}, {}
    for line in listing.read_text("utf-8").splitlines():
        speaker, wav, said = line.split("\t")
        name = f"{speaker}-{Path(wav).stem}"
        text[name] = " ".join(unicodedata.normalize("NFC", said).split())
        speakers[name], audio[name] = speaker, str(listing.parent / wav)
    folder.mkdir(parents=True)
    for file, table in (("text", text), ("utt2spk", speakers), ("wav.scp", audio)):
        write_table(folder / file, table)
    options = ["--use-energy=false", "--allow-downsample=true"]
    tables = [f"scp:{folder}/wav.scp", f"ark:{folder}/feats.ark"]
    subprocess.run(["compute-mfcc-feats", *options, *tables], check=True)
    return [said.split() for said in text.values()]


def phones_of(word: str) -> list[tuple[str, str]]:
    """Each letter's code, and the codes of its marks. Kaldi's scripts want names in ASCII."""
    phones: list[tuple[str, str]] = []
    for sign in unicodedata.normalize("NFD", word):
        code = f"u{ord(sign):04x}"
        if not phones or not unicodedata.combining(sign):
            phones.append((sign if sign.isascii() and sign.isalpha() else code, ""))
        else:
            letter, marks = phones.pop()
            phones.append((letter, marks + code) if sign in _MARKS else (letter + code, marks))
    return phones


def write_dict(words: set[str], folder: Path) -> None:
    spellings = {word: phones_of(word) for word in words}
    write_phone_lists({phone for phones in spellings.values() for phone in phones}, folder)
    lexicon = {word: " ".join(map("".join, phones)) for word, phones in spellings.items()}
    write_table(folder / "lexicon.txt", lexicon | {"<UNK>": "SPN"})


def write_phone_lists(phones: set[tuple[str, str]], folder: Path) -> None:
    """Each phone is a letter and its marks. A letter's phones share a root."""
    roots, marked = collections.defaultdict(list), collections.defaultdict(list)
    for letter, marks in sorted(phones):
        roots[letter].append(letter + marks)
        marked[marks].append(letter + marks)
    folder.mkdir()
    for name, lines in {
        "nonsilence_phones": roots.values(),
        "extra_questions": [["SIL", "SPN"], *marked.values()],
        "silence_phones": [["SIL"], ["SPN"]],
        "optional_silence": [["SIL"]],
    }.items():
        (folder / f"{name}.txt").write_text("".join(" ".join(line) + "\n" for line in lines))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    for name in ("train", "dev", "out"):
        parser.add_argument(name, type=Path)
    parser.add_argument(
        "--know-test-words", action="store_true", help="add the test's words to the vocabulary"
    )
    args = parser.parse_args()
    require_new_folder(args.out)
    train, dev = write_set(args.train, args.out / "train"), write_set(args.dev, args.out / "dev")
    words = {word for sentence in train + dev * args.know_test_words for word in sentence}
    write_dict(words, args.out / "dict")
    arpa = arpa_bigram(train, words)
    (args.out / "lm.arpa.gz").write_bytes(gzip.compress(arpa.encode(), mtime=0))


if __name__ == "__main__":
    main()
