"""Make prepared features from a clone of nsu-ai-team/voxforge_ru_sphinx_experiments.

    python benchmarks/corpora/voxforge_ru.py voxforge_ru_sphinx_experiments features

No speaker and no sentence is in both sets. The bigram comes from the training sentences, and also
knows the test's words. With --same-sentences, the test's speakers read training sentences instead.
"""

import argparse
import collections
import gzip
import zlib
from pathlib import Path

import kaldiio
import numpy as np
from bigram import arpa_bigram
from few_speakers import write_table
from new_folder import require_new_folder
from spelt_corpus import write_phone_lists

_CEPSTRA = 13
# Utterances of one speaker. Without a limit, a few speakers would be much of the corpus.
_MOST = {"train": 40, "dev": 40, "same": 4}
_SETS = {(False, False): "train", (True, True): "dev", (True, False): "same"}


def speaker_of(recording: str) -> str:
    """A folder is named NAME-DATE-LETTERS. Each anonymous one counts as a speaker."""
    folder = recording.partition("/")[0]
    name = folder if folder.startswith("anonymous") else folder.partition("-")[0]
    return f"s{zlib.crc32(name.encode()):08x}"


def is_tested(speaker_or_sentence: str, of_ten: int) -> bool:
    return zlib.crc32(speaker_or_sentence.encode()) % 10 < of_ten


def divide(corpus: Path) -> dict[str, dict[str, tuple[Path, str]]]:
    """For each set, the features and the words of each utterance."""
    sets: dict[str, dict[str, tuple[Path, str]]] = {name: {} for name in _MOST}
    taken: collections.Counter[tuple[str, str]] = collections.Counter()
    for line in (corpus / "etc/PROMPTS_all").read_text("utf-8").splitlines():
        *words, bracketed = line.split()
        recording, said = bracketed[1:-1], " ".join(word for word in words if word[0] != "<")
        speaker, features = speaker_of(recording), corpus / f"feat/{recording}.mfc"
        name = _SETS.get((is_tested(speaker, 3), is_tested(said, 4)))
        if name and taken[name, speaker] < _MOST[name]:
            taken[name, speaker] += 1
            sets[name][f"{speaker}-{taken[name, speaker]:03}"] = features, said
    return sets


def write_set(folder: Path, utterances: dict[str, tuple[Path, str]]) -> None:
    """A Sphinx feature file has the number of its values, and then the values."""
    folder.mkdir(parents=True)
    write_table(folder / "text", {name: said for name, (_, said) in utterances.items()})
    write_table(folder / "utt2spk", {name: name.partition("-")[0] for name in utterances})
    features = {
        name: np.fromfile(path, "<f4", offset=4).reshape(-1, _CEPSTRA)
        for name, (path, _) in sorted(utterances.items())
    }
    kaldiio.save_ark(str(folder / "feats.ark"), features)


def write_dict(source: Path, words: set[str], folder: Path) -> None:
    """A phone's 0 marks stress or softness. Its l marks length, which is too rare to model."""
    entries = (line.replace("l", "").split() for line in source.read_text("utf-8").splitlines())
    lexicon = sorted({tuple(entry) for entry in entries if entry[0] in words})
    phones = {phone for entry in lexicon for phone in entry[1:]}
    write_phone_lists({(phone.rstrip("0"), "0" * phone.endswith("0")) for phone in phones}, folder)
    lines = (" ".join(entry) + "\n" for entry in [("<UNK>", "SPN"), *lexicon])
    (folder / "lexicon.txt").write_text("".join(lines), "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("clone", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--same-sentences", action="store_true")
    args = parser.parse_args()
    require_new_folder(args.out)
    corpus = args.clone / "voxforge_ru"
    sets = divide(corpus)
    write_set(args.out / "train", sets["train"])
    write_set(args.out / "dev", sets["same" if args.same_sentences else "dev"])
    texts = (said for name in ("train", "dev") for _, said in sets[name].values())
    words = {word for said in texts for word in said.split()}
    write_dict(corpus / "etc/PROMPTS_all_dict", words, args.out / "dict")
    sentences = {said for _, said in sets["train"].values()}
    arpa = arpa_bigram((said.split() for said in sentences), words)
    (args.out / "lm.arpa.gz").write_bytes(gzip.compress(arpa.encode(), mtime=0))


if __name__ == "__main__":
    main()
