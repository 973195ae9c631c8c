"""The builder written the slow, obvious way, straight from the formulas."""

import itertools
import math

import numpy as np


def loglike(row, floor=0.01):
    dim, n = len(row) // 2, row[0]
    if n <= 0:
        return 0.0
    var = row[dim + 1 :] / n - (row[1 : dim + 1] / n) ** 2
    floored = np.maximum(var, floor)
    return -0.5 * n * np.sum(var / floored + np.log(floored) + math.log(2 * math.pi))


def gain(yes, no):
    return loglike(yes) + loglike(no) - loglike(yes + no)


def penalty(criterion, dim, frames, root_frames):
    return dim * {"mdl": math.log(root_frames), "bic": math.log(frames), "aic": 2}[criterion]


def clusters(system, criterion, min_count, merge):
    """The set of event numbers in each leaf."""
    stats, found = system.stats, []
    for root in system.roots:
        rows = np.flatnonzero(np.isin(stats.events[:, 2], root.phones))
        starts = [rows] if root.shared else [rows[stats.events[rows, 0] == c] for c in range(3)]
        for start in filter(len, starts):

            def net(yes, no, start=start):
                first, second = stats.sums[yes].sum(0), stats.sums[no].sum(0)
                cost = penalty(
                    criterion, stats.dim, first[0] + second[0], stats.counts[start].sum()
                )
                return gain(first, second) - cost

            leaves = _grow(system, start, net, min_count) if root.split else [start]
            found += _merge(leaves, net) if merge else leaves
    return {frozenset(leaf.tolist()) for leaf in found}


def _grow(system, rows, net, min_count):
    stats, best, sides = system.stats, 0, None
    for key, asked in system.questions.by_key.items():
        values = stats.events[rows, key + 1]
        for members in asked.sets if (values >= 0).all() else ():
            yes, no = rows[np.isin(values, members)], rows[~np.isin(values, members)]
            smaller = min(stats.counts[yes].sum(), stats.counts[no].sum())
            if smaller >= max(min_count, 1) and (score := net(yes, no)) > best:
                best, sides = score, (yes, no)
    return (
        [leaf for side in sides for leaf in _grow(system, side, net, min_count)]
        if sides
        else [rows]
    )


def _merge(leaves, net):
    while len(leaves) > 1:
        pairs = itertools.combinations(range(len(leaves)), 2)
        cost, i, j = min((net(leaves[i], leaves[j]), i, j) for i, j in pairs)
        if cost > 0:
            break
        leaves[i] = np.concatenate((leaves[i], leaves.pop(j)))
    return leaves


def smoothed(pdfs, counts, sums, squares, mean_frames=5, variance_frames=100):
    """Each Gaussian's (mean, variance), or None for one without frames."""
    used = [g for g in range(len(counts)) if counts[g] > 0]
    mean = {g: sums[g] / counts[g] for g in used}
    var = {g: squares[g] / counts[g] - mean[g] ** 2 for g in used}

    def pooled(values, members):
        return sum(counts[g] * values[g] for g in members) / sum(counts[g] for g in members)

    found = [None] * len(counts)
    for g in used:
        n, leaf = counts[g], [other for other in used if pdfs[other] == pdfs[g]]
        prior = (pooled(var, leaf) + pooled(var, used)) / 2
        found[g] = (
            (n * mean[g] + mean_frames * pooled(mean, leaf)) / (n + mean_frames),
            (n * var[g] + variance_frames * prior) / (n + variance_frames),
        )
    return found
