"""Make two tests out of the training set of a corpus whose speakers read the same sentences.

    python benchmarks/corpora/held_sentences.py voxforge-ru held

Every fifth speaker and every fifth sentence are left out of training. Up to twenty readings of each
of those sentences are the test group `new`. A third of those speakers' other readings are `same`.
The language model knows the words alone, so that it favours neither group.
"""

import argparse
import gzip
from pathlib import Path

from bigram import arpa_bigram
from few_speakers import HELD_OUT_EVERY, read_table, write_set, write_table
from new_folder import require_new_folder

_MOST_READINGS = 20


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("source", type=Path)
    parser.add_argument("out", type=Path)
    args = parser.parse_args()
    require_new_folder(args.out)
    source = args.source / "train"
    text, speaker_of = read_table(source / "text"), read_table(source / "utt2spk")
    strangers, unseen = (
        set(sorted(set(table.values()))[::HELD_OUT_EVERY]) for table in (speaker_of, text)
    )
    readings = ([name for name in text if text[name] == sentence] for sentence in sorted(unseen))
    new = [name for names in readings for name in names[:_MOST_READINGS]]
    others = [name for name in text if text[name] not in unseen]
    same = [name for name in others if speaker_of[name] in strangers][::3]
    groups = dict.fromkeys(new, "new") | dict.fromkeys(same, "same")
    train = [name for name in others if speaker_of[name] not in strangers]
    write_set(args.out / "train", {source: train}, lone_utterances=False)
    write_set(args.out / "dev", {source: list(groups)}, lone_utterances=False)
    write_table(args.out / "dev/utt2group", groups)
    words = read_table(args.source / "dict/lexicon.txt").keys() - {"<UNK>"}
    arpa = arpa_bigram(([word] for word in sorted(words)), words)
    (args.out / "lm.arpa.gz").write_bytes(gzip.compress(arpa.encode(), mtime=0))
    (args.out / "dict").symlink_to((args.source / "dict").resolve())


if __name__ == "__main__":
    main()
