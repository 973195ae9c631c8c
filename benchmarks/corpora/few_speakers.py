"""Make a field corpus out of a few speakers of prepared features, for a recipe's --features.

    python benchmarks/corpora/few_speakers.py libri few 07367 08629/3 02416/10

NAME/3 trains on a third of what that speaker could give. Every fifth utterance of each speaker is
held out as the test group `own`, and part of the corpus's dev set is the group `strangers`.
The corpus's own bigram may have seen the held-out sentences, so a new one is made.
"""

import argparse
import gzip
from pathlib import Path

import kaldiio
from bigram import arpa_bigram
from new_folder import require_new_folder

HELD_OUT_EVERY = 5


def read_table(path: Path) -> dict[str, str]:
    return dict(sorted(line.partition(" ")[::2] for line in path.read_text("utf-8").splitlines()))


def write_table(path: Path, table: dict[str, str]) -> None:
    path.write_text("".join(f"{key} {table[key]}\n" for key in sorted(table)), "utf-8")


def write_set(folder: Path, parts: dict[Path, list[str]], lone_utterances: bool) -> None:
    """`parts` names the utterances to take from each set of the source."""
    folder.mkdir(parents=True)
    text: dict[str, str] = {}
    speakers: dict[str, str] = {}
    for source, names in parts.items():
        said, speaker_of = read_table(source / "text"), read_table(source / "utt2spk")
        text |= {name: said[name] for name in names}
        speakers |= {name: name if lone_utterances else speaker_of[name] for name in names}
        features = kaldiio.load_ark(str(source / "feats.ark"))
        kept = {name: matrix for name, matrix in features if name in text}
        kaldiio.save_ark(str(folder / "feats.ark"), kept, append=True)
    write_table(folder / "text", text)
    write_table(folder / "utt2spk", speakers)


def write_bigram(source: Path, out: Path) -> None:
    """It knows the test's words, and is fitted on the source's other transcripts."""
    tested, sentences = read_table(out / "dev/text"), read_table(source / "train/text")
    words = {word for sentence in tested.values() for word in sentence.split()}
    words &= read_table(source / "dict/lexicon.txt").keys()
    arpa = arpa_bigram((sentences[key].split() for key in sentences if key not in tested), words)
    (out / "lm.arpa.gz").write_bytes(gzip.compress(arpa.encode(), mtime=0))


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("speakers", nargs="+")
    parser.add_argument("--strangers-every", type=int, default=12)
    parser.add_argument(
        "--lone-utterances", action="store_true", help="name each utterance as its own speaker"
    )
    args = parser.parse_args()
    require_new_folder(args.out)
    speaker_of = read_table(args.source / "train/utt2spk")
    train: list[str] = []
    own: list[str] = []
    for word in args.speakers:
        speaker, _, every = word.partition("/")
        names = [name for name in speaker_of if speaker_of[name] == speaker]
        if not names:
            parser.error(f"{args.source}/train/utt2spk has no speaker {speaker}")
        own += names[::HELD_OUT_EVERY]
        train += [name for name in names if name not in own][:: int(every or 1)]
    strangers = list(read_table(args.source / "dev/utt2spk"))[:: args.strangers_every]
    write_set(args.out / "train", {args.source / "train": train}, args.lone_utterances)
    tests = {args.source / "train": own, args.source / "dev": strangers}
    write_set(args.out / "dev", tests, args.lone_utterances)
    groups = dict.fromkeys(own, "own") | dict.fromkeys(strangers, "strangers")
    write_table(args.out / "dev/utt2group", groups)
    write_bigram(args.source, args.out)
    (args.out / "dict").symlink_to((args.source / "dict").resolve())


if __name__ == "__main__":
    main()
