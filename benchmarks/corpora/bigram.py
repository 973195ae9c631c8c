"""A small bigram in ARPA format, for corpora that come without a language model."""

import collections
import itertools
import math
from collections.abc import Iterable, Sequence

_DISCOUNT = 0.75
_UNSEEN = 0.5  # added to every word's count of distinct predecessors


def arpa_bigram(sentences: Iterable[Sequence[str]], vocabulary: Iterable[str]) -> str:
    """Interpolated Kneser-Ney. Pairs with a word outside the vocabulary are not counted.

    P(b | a) = (c(a b) - D) / c(a) + backoff(a) P(b)
    backoff(a) = D (words seen after a) / c(a)
    """
    words = sorted({*vocabulary, "</s>"})
    known = {*words, "<s>"}
    pairs = collections.Counter(
        pair
        for sentence in sentences
        for pair in itertools.pairwise(["<s>", *sentence, "</s>"])
        if known.issuperset(pair)
    )
    followers = collections.Counter(first for first, _ in pairs)
    predecessors = collections.Counter(second for _, second in pairs)
    counts: collections.Counter[str] = collections.Counter()
    for (first, _), count in pairs.items():
        counts[first] += count
    unigram = {w: (predecessors[w] + _UNSEEN) / (len(pairs) + _UNSEEN * len(words)) for w in words}
    backoff = {w: _DISCOUNT * followers[w] / counts[w] if counts[w] else 1.0 for w in known}

    lines = ["\\data\\", f"ngram 1={len(known)}", f"ngram 2={len(pairs)}", "", "\\1-grams:"]
    lines.append(f"-99\t<s>\t{math.log10(backoff['<s>']):.4f}")
    for word in words:
        weight = "" if word == "</s>" else f"\t{math.log10(backoff[word]):.4f}"
        lines.append(f"{math.log10(unigram[word]):.4f}\t{word}{weight}")
    lines += ["", "\\2-grams:"]
    for (first, second), count in sorted(pairs.items()):
        probability = (count - _DISCOUNT) / counts[first] + backoff[first] * unigram[second]
        lines.append(f"{math.log10(probability):.4f}\t{first} {second}")
    return "\n".join([*lines, "", "\\end\\", ""])
