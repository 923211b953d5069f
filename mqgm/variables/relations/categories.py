"""Categories that lie within others, and questions that another answer skips."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.special import entr

from mqgm._utils.types import Bools, Floats
from mqgm.variables.arrangement import is_sort_key
from mqgm.variables.columns import Column
from mqgm.variables.relations.evidence import needed, some_rows
from mqgm.variables.relations.records import Nesting, Skip

_FIRST_LOOK = 500  # rows; nearly every pair fails within them
_MOST_ANSWERS = 100


def nesting(values: Floats, column: int, part: int) -> Nesting:
    """What the first row with each value of the part says."""
    x, y = values[~np.isnan(values[:, column] + values[:, part])][:, [part, column]].T
    keys, first = np.unique(x, return_index=True)
    return Nesting(column, (part,), tuple(keys.tolist()), tuple(y[first].tolist()))


def find_nestings(values: Floats, columns: Sequence[Column], free: Bools) -> list[Nesting]:
    """For each free column that one other fixes, the coarsest such.

    A count can only be cut into bands: any other function of it is more likely a trait of the
    subjects, whom it happens to tell apart.
    """
    sizes = np.array([len(column.support) for column in columns])
    which = np.flatnonzero(free & (sizes > 1) & (sizes <= len(values) / 3))
    which = which[np.argsort(sizes[which], kind="stable")]
    sample, found = some_rows(values, _FIRST_LOOK)[:, which], dict[int, Nesting]()
    for place, part in enumerate(which.tolist()):
        rows = sample[np.argsort(sample[:, place])]
        steps = np.diff(rows, axis=0)
        fixed = ~(np.abs(steps[steps[:, place] == 0]) > 0).any(axis=0)
        fixed &= (sizes[which] < sizes[part]) | ((sizes[which] == sizes[part]) & (which > part))
        for column in which[fixed].tolist():
            if column in found:
                continue
            one = nesting(values, column, part)
            if len(set(one.results)) < 2 or not one.holds(values).all():
                continue
            banded = columns[part].kind != "count" or is_sort_key(np.array(one.results))
            if banded and _surprise(one, values) > needed(len(which) ** 2) + 5:
                found[column] = one
    return list(found.values())


def _surprise(rule: Nesting, values: Floats) -> float:
    """Minus the log chance that each later row of a key draws the result of its first."""
    x = values[~np.isnan(values[:, rule.column]), rule.parts[0]]
    counts = np.unique(x[~np.isnan(x)], return_counts=True)[1]
    results = np.unique(rule.results, return_inverse=True)[1]
    shares = np.bincount(results, counts) / counts.sum()
    return float(-(counts - 1) @ np.log(shares[results]))


def _entropy(count: int, n: int) -> float:
    """About the logarithm of the ways to choose ``count`` of n rows."""
    return float(n * (entr(count / n) + entr(1 - count / n)))


def find_empty_skips(values: Floats, columns: Sequence[Column], free: Bools) -> list[Skip]:
    """For each column with gaps, the answers that always leave it empty, if they explain most."""
    gappy = np.flatnonzero([20 <= len(values) - c.counts.sum() < len(values) for c in columns])
    asked = [
        j for j in np.flatnonzero(free).tolist() if 1 < len(columns[j].support) <= _MOST_ANSWERS
    ]
    if not len(gappy):
        return []
    sample = some_rows(values, 4 * _FIRST_LOOK)
    gaps, best = np.isnan(sample[:, gappy]).astype(np.float32), dict[int, tuple[float, Skip]]()
    for part in asked:
        answers = columns[part].values
        marks = (sample[:, part] == answers[:, None]).astype(np.float32)
        empty = marks @ gaps
        explained = (empty * (empty == marks.sum(axis=1, keepdims=True))).sum(axis=0)
        for column in gappy[explained >= 0.4 * gaps.sum(axis=0)].tolist():
            seen = ~np.isnan(values[:, part])
            codes = np.searchsorted(answers, values[seen, part])
            counts, lacking = np.bincount(codes), np.bincount(codes, np.isnan(values[seen, column]))
            always = counts == lacking
            if always.all():
                continue
            otherwise = lacking[~always].sum() / counts[~always].sum()
            always &= otherwise**counts < 0.01  # a rare answer can have only gaps by chance
            skipped, n = counts[always].sum(), counts.sum()
            surprise = _entropy(lacking.sum(), n) - _entropy(lacking.sum() - skipped, n - skipped)
            surprise -= len(answers) * np.log(2) + needed(len(asked) * len(gappy))
            if 2 * skipped >= lacking.sum() and surprise > best.get(column, (0,))[0]:
                best[column] = surprise, Skip(column, (part,), tuple(answers[always].tolist()))
    return [best[column][1] for column in sorted(best)]


def find_filled_skips(values: Floats, columns: Sequence[Column], free: Bools) -> list[Skip]:
    """Values of different columns that stand in exactly the same rows. The first category asks.

    Each row gets a random number, so the same rows give the same sum.
    """
    n, holders = len(values), defaultdict(list)
    tokens = np.random.default_rng(0).integers(2**52 // n, size=n).astype(float)
    for j in np.flatnonzero(free).tolist():
        own, x = columns[j], values[:, j]
        if own.kind in ("unordered", "scale"):
            seen = ~np.isnan(x)
            sums = np.bincount(np.searchsorted(own.values, x[seen]), tokens[seen]).tolist()
            for value, count, total in zip(own.values.tolist(), own.counts, sums, strict=True):
                holders[total, count].append((j, value))
        elif own.counts[0] > 1:
            holders[tokens @ (x == own.values[0]), own.counts[0]].append((j, float(own.values[0])))
    found, bar = {}, needed(len(holders) ** 2) + 5
    for (_, count), alike in holders.items():
        # The extremes of two close measurements also coincide, so a 0 or a category must be there.
        meant = (
            value == 0 or columns[j].n_categories or len(columns[j].values) == 2
            for j, value in alike
        )
        if len(alike) > 1 and any(meant) and _entropy(count, n) > bar:
            (part, answer), *rest = sorted(alike, key=lambda one: not len(columns[one[0]].support))
            for column, filler in rest:
                found[column, part, answer] = Skip(column, (part,), (answer,), filler)
    return list(found.values())
