"""The search for small sets of columns that are collinear, as they are or in logarithms."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.columns import Column
from mqgm.variables.relations.evidence import MOST_COLUMNS, some_rows
from mqgm.variables.relations.formulas import COARSEST, WRONG_ROWS, Rounding, settle
from mqgm.variables.relations.records import Form, Formula, in_order, sources_of

_ROWS, _SPARE_ROWS = 1000, 8  # that a search uses, and that it needs beyond its columns
_MOST_PARTS = 120
_MOST_FAILURES = 12  # in a row; a table of smooth curves has nothing but near misses
_RIDGE = 1e-12
_INSEPARABLE = 1e-4  # the share of a column's variance that the others leave


def find_formulas(
    values: Floats, columns: Sequence[Column], free: Bools
) -> tuple[list[Formula], Ints]:
    """Formulas among the ``free`` columns, and the columns that are all but fixed without one."""
    free, found = free.copy(), list[Formula]()
    if not 2 <= free.sum() <= max(len(values) - _SPARE_ROWS, MOST_COLUMNS):
        return [], np.empty(0, int)
    sample = some_rows(values, 4 * max(_ROWS, len(columns)))
    roundings = [Rounding.of(column, x) for column, x in zip(columns, sample.T, strict=True)]
    errors = np.array([one.error for one in roundings])
    signed = np.array([len(column.values) < 3 or column.values[0] < 0 for column in columns])
    logs = np.log(np.where((sample > 0) & ~signed, sample, np.nan))

    def accept(members: Ints, form: Form, rows: Floats, usable: Bools) -> bool:
        sources = sources_of(in_order(found))
        circular = [j for k in members.tolist() for j in sources.get(k, ())]
        targets = free[members] & ~np.isin(members, circular)
        targets[1:] &= form != "logarithm"
        if formula := settle(values, members, targets, form, rows, roundings):
            found.append(formula)
            free[formula.column] = usable[formula.column] = False
        return formula is not None

    # A column that one of the last two searches derives may still be a part in the other.
    single = free.copy()
    searches: list[tuple[Form, Callable[[Bools], Iterator[tuple[Ints, Floats]]]]] = [
        ("linear", partial(_pairs, sample, sample, errors)),
        ("logarithm", partial(_pairs, sample, logs, errors)),
        ("product", partial(_collinear_sets, logs, errors / np.exp(logs))),
        ("linear", partial(_collinear_sets, sample, np.broadcast_to(errors, sample.shape))),
    ]
    for stage, (form, search) in enumerate(searches):
        usable, failures = single if stage < 2 else single.copy(), 0
        for members, rows in search(usable):
            failures = 0 if accept(members, form, rows, usable) else failures + 1
            if failures > _MOST_FAILURES:
                break
    return found, _inseparable(sample, free)


def _unit(rows: Floats) -> Floats:
    """Columns centred and at unit length, or 0."""
    centred = rows - rows.mean(axis=0)
    centred /= np.maximum(np.abs(centred).max(axis=0), 1e-300)
    return centred * (np.ptp(rows, axis=0) > 0) / np.maximum(np.linalg.norm(centred, axis=0), 1)


def _precision(unit: Floats) -> Floats:
    """Of a column that is 0, it is 1."""
    gram = unit.T @ unit
    np.fill_diagonal(gram, 1 + _RIDGE)
    return np.linalg.inv(gram)


def _pairs(
    first: Floats, second: Floats, errors: Floats, free: Bools
) -> Iterator[tuple[Ints, Floats]]:
    """Free columns of ``first`` that follow one of ``second`` closely, with the rows of the two.

    This needs no complete rows, and keeps copies out of the larger sets.
    """
    which = np.flatnonzero(free)
    if len(which) > MOST_COLUMNS:
        return
    a, b = (table[:_ROWS, which] for table in (first, second))
    in_a, in_b = (1.0 * ~np.isnan(x) for x in (a, b))
    a, b = (np.nan_to_num(x - np.fmin.reduce(x)) for x in (a, b))
    with np.errstate(all="ignore"):
        n, sum_a, sum_b = in_a.T @ in_b, a.T @ in_b, in_a.T @ b
        square_a, square_b = (a * a).T @ in_b - sum_a**2 / n, in_a.T @ (b * b) - sum_b**2 / n
        left = 1 - (a.T @ b - sum_a * sum_b / n) ** 2 / (square_a * square_b)
        rounding = np.nan_to_num(errors[which, None] ** 2 / 3 * n / square_a)
        limit = np.minimum(3 * (rounding + rounding.T) + 1e-9, COARSEST)
    close = (left < limit) & (n > _SPARE_ROWS) & ~np.eye(len(which), dtype=bool)
    for j, k in which[np.argwhere(np.tril(close) if first is second else close)]:
        if free[j] and free[k]:
            rows = np.column_stack([first[:, j], second[:, k]])
            yield np.array([j, k]), rows[~np.isnan(rows).any(axis=1)]


def _complete(table: Floats, free: Bools) -> tuple[Ints, Ints]:
    """Rows and free columns with no gap. The emptiest columns are left out until the rows do."""
    gaps = np.isnan(table)
    which = np.flatnonzero(free)[np.argsort(gaps.sum(axis=0)[free], kind="stable")]
    broken = np.logical_or.accumulate(gaps[:, which], axis=1)
    counts, widths = (~broken).sum(axis=0), np.arange(1, len(which) + 1)
    enough = counts >= np.maximum(widths + _SPARE_ROWS, min(len(table) // 4, 100))
    if (width := enough.sum()) < 2 or len(which) + _SPARE_ROWS > len(table):
        return which[:0], which[:0]
    return np.flatnonzero(~broken[:, width - 1])[: max(_ROWS, 3 * width)], np.sort(which[:width])


def _collinear_sets(table: Floats, errors: Floats, free: Bools) -> Iterator[tuple[Ints, Floats]]:
    """Sets that might keep a formula, with their rows. ``free`` may shrink between two sets.

    A column is suspect if its residual on the others is no more than rounding would leave, or if
    it is nearly 0 in most rows. A second look leaves out the rows with the most leverage.
    """
    rows, which = _complete(table, free)
    for _ in range(2):
        if len(rows) < len(which) + _SPARE_ROWS:
            return
        x = table[np.ix_(rows, which)]
        unit = _unit(x)
        precision, n = _precision(unit), len(x)
        shares = 1 / precision.diagonal()
        slopes = precision * shares  # a column of it gives a residual
        residuals = unit @ slopes
        sizes = np.maximum(np.ptp(x, axis=0), 1e-300) / np.maximum(np.ptp(unit, axis=0), 1e-9)
        noise = (np.minimum(errors[np.ix_(rows, which)], sizes) / sizes) ** 2
        rounded = shares <= 2 * noise.sum(axis=0) / 3 @ slopes**2 + 1e-9
        peaked = np.quantile(np.abs(residuals), 0.8, axis=0) < 0.6 * np.sqrt(shares / n)
        suspect = (rounded & (shares < 2 * COARSEST)) | (peaked & (shares < 4 * COARSEST))
        for j in np.flatnonzero(suspect)[np.argsort(shares[suspect])]:
            if not free[which[j]]:
                continue
            pull = np.abs(slopes[:, j]) * free[which]
            pull[j] = np.inf
            near = np.argsort(-pull)[:_MOST_PARTS]
            near = near[pull[near] > max(np.sqrt(shares[j] / n), 1e-7)]
            for trimmed in [False] * int(rounded[j]) + [True] * int(peaked[j]):
                kept = _best_rows(x[:, near]) if trimmed else np.arange(n)
                members = near[_pruned(_unit(x[np.ix_(kept, near)]), 4 * shares[j] + 1e-9)]
                if len(members) > 1 and free[which[members]].all():
                    yield which[members], x[np.ix_(kept, members)]
        wild = np.vecdot(residuals / shares, unit) > max(0.2, 4 * len(which) / n)
        if not wild.any():
            return
        rows = rows[~wild]


def _best_rows(x: Floats) -> Ints:
    """The rows in which the others fit the first column best, by least trimmed squares."""
    kept, design = np.arange(len(x)), np.column_stack([_unit(x[:, 1:]), np.ones(len(x))])
    for _ in range(3):
        miss = np.abs(x[:, 0] - design @ np.linalg.lstsq(design[kept], x[kept, 0])[0])
        kept = np.argsort(miss)[: len(x) - int(1.5 * WRONG_ROWS * len(x))]
    return kept


def _pruned(unit: Floats, most: float) -> Ints:
    """The first column and those that it needs, by backward elimination.

    It stands alone if they leave more than the share ``most`` of its variance.
    """
    kept, gram = np.arange(unit.shape[1]), unit.T @ unit
    np.fill_diagonal(gram, 1 + _RIDGE)
    while len(kept) > 1:
        among, with_first = gram[np.ix_(kept[1:], kept[1:])], gram[kept[1:], 0]
        slopes = np.linalg.solve(among, with_first)
        left = max(1 - slopes @ with_first, 0)
        if left > most:
            return kept[:1]
        costs = slopes**2 / np.linalg.inv(among).diagonal()
        bearable = left * max(0.1, 15 / max(len(unit) - len(kept), 1)) + 1e-10
        if costs.min() > bearable:
            break
        kept, most = np.delete(kept, 1 + costs.argmin()), np.inf
    return kept


def _inseparable(sample: Floats, free: Bools) -> Ints:
    """By ranks, so that a few far values cannot make columns look alike."""
    rows, which = _complete(sample, free)
    if len(rows) < 2 * len(which) + _SPARE_ROWS:
        return which[:0]
    x = sample[np.ix_(rows, which)]
    ranks = np.column_stack([np.searchsorted(np.sort(column), column) for column in x.T])
    varied = np.ptp(ranks, axis=0) > 0
    varied &= (ranks != np.median(ranks, axis=0)).sum(axis=0) > 2 * _SPARE_ROWS
    return which[_precision(_unit(1.0 * ranks * varied)).diagonal() > 1 / _INSEPARABLE]
