"""The builder written the slow, obvious way, straight from the formulas."""

import functools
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


def fit(row):
    dim = len(row) // 2
    mean = row[1 : dim + 1] / row[0]
    return mean, np.maximum(row[dim + 1 :] / row[0] - mean**2, 0.01)


def score(row, training):
    (mean, var), dim = fit(training), len(row) // 2
    spread = row[dim + 1 :] - 2 * mean * row[1 : dim + 1] + row[0] * mean**2
    return -0.5 * np.sum(spread / var + row[0] * np.log(2 * math.pi * var))


def cv_gain(yes, no, mdl_gain):
    """`yes` and `no` have a row for each fold."""
    whole, total = yes + no, 0
    for k in range(len(whole)):
        parent = whole.sum(0) - whole[k]
        if parent[0] < 0.2 * whole[:, 0].sum():
            total += mdl_gain * whole[k, 0] / whole[:, 0].sum()
            continue
        for side in (yes, no):
            total += score(side[k], side.sum(0) - side[k] + 10 * parent / parent[0])
        total -= score(whole[k], parent)
    return total


def pic_gain(yes, no, root, weight=0.3):
    def posterior(prior, row):
        (m, k, a, b), n, dim = prior, weight * row[0], len(row) // 2
        x = row[1 : dim + 1] / row[0]
        scatter = n * (row[dim + 1 :] / row[0] - x**2)
        b = b + scatter / 2 + k * n * (x - m) ** 2 / (2 * (k + n))
        return (k * m + n * x) / (k + n), k + n, a + n / 2, b

    def information(prior, row):
        (_, k, a, b), (_, k2, a2, b2) = prior, posterior(prior, row)
        shared = math.lgamma(a2) - math.lgamma(a) + math.log(k / k2) / 2
        return np.sum(
            shared + a * np.log(b) - a2 * np.log(b2) - (k2 - k) / 2 * math.log(2 * math.pi)
        )

    mean, var = fit(root)
    m, _, a, b = posterior((mean, 3, 1.5, 1.5 * var), yes + no)
    worth = 3 + 0.001 * weight * (yes + no)[0]
    prior = m, worth, worth / 2, b / a * worth / 2
    return (
        information(prior, yes) + information(prior, no) - information(prior, yes + no)
    ) / weight


def net_gain(stats, criterion, yes_rows, no_rows, root_rows):
    yes, no, root = (stats.sums[rows].sum(0) for rows in (yes_rows, no_rows, root_rows))
    mdl_penalty = stats.dim * math.log(root[0])
    if criterion == "pic":
        return pic_gain(yes, no, root)
    if criterion in ("auto", "cv", "either"):
        sides = [
            np.array([fold.sums[np.isin(fold.rows, rows)].sum(0) for fold in stats.folds])
            for rows in (yes_rows, no_rows)
        ]
        held_out = cv_gain(*sides, gain(yes, no) - mdl_penalty)
        return held_out if criterion != "either" else max(held_out, gain(yes, no) - mdl_penalty)
    bic_penalty = stats.dim * math.log(yes[0] + no[0])
    return gain(yes, no) - {"mdl": mdl_penalty, "bic": bic_penalty, "aic": 2 * stats.dim}[criterion]


def clusters(system, criterion, min_count, merge):
    """The set of event numbers in each leaf."""
    stats, found = system.stats, []
    for root in system.roots:
        rows = np.flatnonzero(np.isin(stats.events[:, 2], root.phones))
        starts = [rows] if root.shared else [rows[stats.events[rows, 0] == c] for c in range(3)]
        for start in filter(len, starts):
            net = functools.partial(net_gain, stats, criterion, root_rows=start)
            leaves = _grow(system, start, net, min_count) if root.split else [start]
            found += _merge(leaves, net) if merge else leaves
    return {frozenset(leaf.tolist()) for leaf in found}


def _grow(system, rows, net, min_count):
    stats, best, sides = system.stats, 0, None
    for key, asked in system.questions.by_key.items():
        values = stats.events[rows, key + 1]
        for members in asked.sets if (values >= 0).all() else ():
            yes, no = rows[np.isin(values, members)], rows[~np.isin(values, members)]
            first, second = stats.sums[yes].sum(0), stats.sums[no].sum(0)
            if min(first[0], second[0]) >= max(min_count, 1) and gain(first, second) > best:
                best, sides = gain(first, second), (yes, no)
    if not sides or net(*sides) <= 0:
        return [rows]
    return [leaf for side in sides for leaf in _grow(system, side, net, min_count)]


def _merge(leaves, net):
    while len(leaves) > 1:
        pairs = itertools.combinations(range(len(leaves)), 2)
        cost, i, j = min((net(leaves[i], leaves[j]), i, j) for i, j in pairs)
        if cost > 0:
            break
        leaves[i] = np.concatenate((leaves[i], leaves.pop(j)))
    return leaves


def arrays(accs):
    """Accumulators as `smoothed` takes them."""
    pdfs = np.repeat(np.arange(len(accs.mixture_sizes)), accs.mixture_sizes)
    return pdfs, *(part.astype(float) for part in (accs.occupancies, accs.sums, accs.squares))


def smoothed(pdfs, counts, sums, squares, prior_count=100, directions=3):
    """Each Gaussian's (mean, variance), or None for one without frames."""
    used = [g for g in range(len(counts)) if counts[g] > 0]
    mean = {g: sums[g] / counts[g] for g in used}
    var = {g: squares[g] / counts[g] - mean[g] ** 2 for g in used}

    def robust(ratio):
        return np.minimum(8 / ratio, 1) ** 2

    median = np.quantile([var[g] for g in used], 0.5, axis=0, method="lower")
    weights = {g: counts[g] * robust(var[g] / median) * robust(median / var[g]) for g in used}
    pooled = sum(weights[g] * var[g] for g in used) / sum(weights.values())
    priors = dict.fromkeys(used, pooled)
    if prior_count and directions:
        weak = prior_count / 8
        logs = {g: np.log((counts[g] * var[g] / pooled + weak) / (counts[g] + weak)) for g in used}
        weights = {
            g: counts[g] / (counts[g] + prior_count) * robust(np.exp(abs(logs[g]).max()))
            for g in used
        }
        axes = np.linalg.svd([np.sqrt(weights[g]) * logs[g] for g in used])[2][:directions]
        priors = {g: pooled * np.exp(axes.T @ (axes @ logs[g])) for g in used}
    return [
        (mean[g], (n * var[g] + prior_count * priors[g]) / (n + prior_count)) if n > 0 else None
        for g, n in enumerate(counts)
    ]
