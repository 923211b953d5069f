"""Signs that a table is not what a graph takes it for.

Every check takes ``values`` of shape (n, d), with NaN for a missing cell, and the d ``names``.
"""

import re
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.notes import Note

_NINES = np.array([(10**digits - 1) / 10**point for digits in range(1, 11) for point in range(4)])
_NINES = _NINES[_NINES >= 9]  # 9, 99, 99.99, 999.9 and so on
# Surveys tell "refused" from "does not know" by 7, 8, 97, 98, 77, 88, 997 and so on.
_CODES = np.concatenate(
    [_NINES, *([10**k - 3, 10**k - 2, 10**k // 9 * 7, 10**k // 9 * 8] for k in range(1, 9))]
)
_MOST_CODES = 3  # at one end of a column

_FEWEST_PARTS, _MOST_PARTS = 5, 30  # of a total; the largest columns show it best
_LARGEST_RATING = 12  # whole numbers that never pass this are more likely answers on a scale
_TOTAL_VARIES = 0.25  # the least standard deviation of the total's logarithm that matters

_FEWEST_TIMES = 20
_IDENTIFIER = re.compile(
    r"(?i:(.*[ _.-])?(id|subj|subject|participant|patient|person|respondent|individual|household)"
    r"([ _.-]?(id|no|nr|number|code))?)|.*[a-z]I[dD]"
)
_CALENDAR = re.compile(r"(?i).*(year|month|week|day|date|hour|time|wave|period).*")


def find_all(
    values: Floats,
    names: Sequence[str],
    exog: Floats | None = None,
    subjects: Ints | None = None,
    categories: Floats | None = None,
    lags: int = 0,
) -> list[Note]:
    """All that the checks find. ``exog`` is complete, and ``subjects`` are codes 0, 1, ...

    ``categories`` holds the codes of the table's columns of labels, which ``values`` leaves out.
    """
    codes = missing_codes(values, names)
    if codes:  # they would pass for counts or hide a trend
        values = np.where(np.isin(values, [code.values["code"] for code in codes]), np.nan, values)
    return [
        *codes,
        *shared_total(values, names, exog),
        *trends(values, names, exog, subjects, categories, lags),
        *(repeated_identifiers(values, names, lags) if subjects is None else ()),
    ]


def missing_codes(values: Floats, names: Sequence[str]) -> list[Note]:
    """One note for each value, such as -200 or 99, that stands apart as a code would."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    suspect = np.isin(high, _CODES) | ((low < 0) & ((low == np.rint(low)) | np.isin(-low, _NINES)))
    holders = defaultdict(list)
    for j in np.flatnonzero(suspect).tolist():
        for code in _codes_in(values[:, j]):
            holders[code].append(names[j])
    return [Note("missing code", holders[code], code=code) for code in sorted(holders)]


def _codes_in(column: Floats) -> list[float]:
    """The most values at the two ends that all stand apart from the rest as codes."""
    distinct, counts = np.unique(column[~np.isnan(column)], return_counts=True)
    sizes = np.abs(distinct)
    may_be_low = (distinct < 0) & ((distinct == np.rint(distinct)) | np.isin(sizes, _NINES))
    n_low = int(np.cumprod(may_be_low[:_MOST_CODES]).sum())
    n_high = int(np.cumprod(np.isin(distinct[::-1][:_MOST_CODES], _CODES)).sum())
    ends = [(a, b) for a in range(n_low + 1) for b in range(n_high + 1) if a + b]
    for a, b in sorted(ends, key=sum, reverse=True):
        rest = distinct[a : len(distinct) - b]
        if len(rest) < 2 or (not b and distinct[0] == -distinct[-1]):  # a scale like -3, -1, 1, 3
            continue
        chosen = [*range(a), *range(len(distinct) - b, len(distinct))]
        if all(_stands_apart(distinct[i], counts[i], rest) for i in chosen):
            return distinct[chosen].tolist()
    return []


def _stands_apart(value: float, count: int, rest: Floats) -> bool:
    gap, width = max(rest[0] - value, value - rest[-1]), rest[-1] - rest[0]
    if count < 3:  # too few to be a pile, so the digits must speak
        long = value <= -99 or value >= 999
        return abs(value) in _NINES and gap >= (1 if long else 5) * width
    spacing = np.diff(rest[:6]).mean()
    return bool(gap >= max(width, 3 * spacing) or (value < 0 <= rest[0] and gap >= 2 * spacing))


def _beyond(columns: Floats, known: Floats | None) -> Floats:
    """Centred columns, less what a few ``known`` ones explain; NaN stays."""
    seen = ~np.isnan(columns)
    centred = np.where(seen, columns, 0.0)
    centred -= seen * (centred.sum(axis=0) / np.maximum(seen.sum(axis=0), 1))
    if known is not None and 0 < known.shape[1] <= min(len(known) / 4, 100):
        known = known - known.mean(axis=0)
        known = known / np.maximum(np.abs(known).max(axis=0), 1e-300)
        centred -= known @ np.linalg.lstsq(known.T @ known, known.T @ centred)[0]
    centred[~seen] = np.nan
    return centred


def shared_total(values: Floats, names: Sequence[str], exog: Floats | None = None) -> list[Note]:
    """Counts that all rise and fall with their total, as reads do with the sequencing depth.

    A total multiplies every count, so its variance is in the covariance of every two logarithms.
    """
    rows = slice(None, None, len(values) // 2000 + 1)
    some = values[rows]
    counts = np.flatnonzero(~((some < 0) | (some > np.floor(some))).any(axis=0))
    largest = counts[np.argsort(-np.nansum(some[:, counts], axis=0))[:_MOST_PARTS]]
    largest = largest[np.fmax.reduce(some[:, largest], initial=0) > _LARGEST_RATING]
    if len(largest) < _FEWEST_PARTS or len(some) < 10:
        return []
    logs = np.nan_to_num(_beyond(np.log1p(some[:, largest]), None if exog is None else exog[rows]))
    covariance = logs.T @ logs / len(logs)
    shared = np.median(covariance[np.triu_indices(len(largest), 1)])
    chance = np.median(covariance.diagonal()) * max(0.1, 2 / np.sqrt(len(logs)))
    if shared < max(_TOTAL_VARIES**2, chance):
        return []
    totals = np.nansum(values[:, counts], axis=1)
    parts, others = [names[j] for j in counts.tolist()], len(counts) < len(names)
    return [Note("shared total", parts, least=totals.min(), most=totals.max(), others=others)]


def _blocks(categories: Floats | None, n: int) -> Ints:
    """Codes of the category by which the rows are grouped in long runs; all 0 if there is none."""
    for column in () if categories is None else categories.T:
        seen = np.flatnonzero(~np.isnan(column))
        starts = seen[1:][np.diff(column[seen]) != 0]
        if 1 < len(starts) + 1 == len(np.unique(column[seen])) <= n / _FEWEST_TIMES:
            return np.searchsorted(starts, np.arange(n), "right")
    return np.zeros(n, int)


def _is_sort_key(column: Floats) -> bool:
    moves = np.diff(column[~np.isnan(column)])
    return bool(2 * len(moves) >= len(column) and (moves >= 0).all() != (moves <= 0).all())


def trends(
    values: Floats,
    names: Sequence[str],
    exog: Floats | None = None,
    subjects: Ints | None = None,
    categories: Floats | None = None,
    lags: int = 0,
) -> list[Note]:
    """Columns that drift over the rows, or wander as random walks do, if there are two or more.

    Take V, the mean square of the steps over the variance. It is 2 for independent rows. For T
    rows of a random walk, T V is near 6, and under 30 in 19 cases of 20 (Sargan and Bhargava's
    test). A drift is a slope over time with |t| above 5, at the effective number of rows that V
    implies. What follows from sorting the table by one of its columns, or by one of the
    ``categories``, is neither.
    """
    n = len(values)
    subjects = _blocks(categories, n) if subjects is None else subjects
    lengths = np.bincount(subjects)
    if n < _FEWEST_TIMES:
        return []
    if len(lengths) > 1:
        order = np.argsort(subjects, kind="stable")
        values, subjects = values[order], subjects[order]
        exog = None if exog is None else exog[order]
    starts, same = np.cumsum(lengths) - lengths, np.diff(subjects) == 0

    def within(columns: Floats, seen: Floats) -> Floats:
        sums, sizes = (np.add.reduceat(x, starts) for x in (columns * seen, seen))
        return (columns - np.repeat(sums / np.maximum(sizes, 1), lengths, axis=0)) * seen

    key = np.flatnonzero([_is_sort_key(column) for column in values.T])[:1]
    values = np.where(np.isnan(values[:, key]).any(axis=1, keepdims=True), np.nan, values)
    sorted_by = np.nan_to_num(_beyond(values[:, key], None))
    left = _beyond(values, np.hstack([sorted_by, *([] if exog is None else [exog])]))
    left[:, key] = 0.0
    steps = np.diff(left, axis=0)[same]
    seen = (~np.isnan(left)).astype(float)
    left, time = within(np.nan_to_num(left), seen), within(np.arange(n, dtype=float)[:, None], seen)
    size, squares = seen.sum(axis=0), np.einsum("ij,ij->j", left, left)
    with np.errstate(all="ignore"):
        ratio = np.nansum(steps**2, axis=0) / (~np.isnan(steps)).sum(axis=0) * size / squares
        explained = np.einsum("ij,ij->j", left, time) ** 2 / np.einsum("ij,ij->j", time, time)
        share = np.minimum(explained / squares, 1 - 1e-12)
        around = np.minimum(ratio / (1 - share), 2)
        drifts = (share > 0.05) & (share / (1 - share) * size * around / (4 - around) > 5**2)
    wanders = (ratio < 0.5) & (ratio * size / len(lengths) < 6 + 24 / np.sqrt(len(lengths)))
    varies = squares > 1e-20 * np.nansum(values**2, axis=0)  # more than rounding errors
    found = np.flatnonzero((drifts | wanders) & varies & (size >= _FEWEST_TIMES))
    return [Note("trend", [names[j] for j in found.tolist()], lags=lags)] if len(found) > 1 else []


def repeated_identifiers(values: Floats, names: Sequence[str], lags: int = 0) -> list[Note]:
    """Columns of whole numbers or codes that seem to say whose row each is.

    Such a column is named like an identifier, or gives each of its values one run of equal length.
    """
    found = []
    runs = 1 + (values[1:] != values[:-1]).sum(axis=0)
    for j, name in enumerate(names):
        by_name = bool(_IDENTIFIER.fullmatch(name))
        if not by_name and (not 10 <= runs[j] <= len(values) / 3 or _CALENDAR.fullmatch(name)):
            continue
        distinct, counts = np.unique(values[~np.isnan(values[:, j]), j], return_counts=True)
        repeats = 3 <= len(distinct) <= counts.sum() / 1.5 and not (distinct % 1).any()
        if repeats and (by_name or (len(distinct) == runs[j] and not np.ptp(counts))):
            found.append(Note("identifier", [name], count=len(distinct), lags=lags))
    return found
