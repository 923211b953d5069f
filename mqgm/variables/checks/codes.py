"""Numbers that stand for a missing value."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mqgm._utils.types import Floats
from mqgm.notes import Note

_NINES = np.array([(10**digits - 1) / 10**point for digits in range(1, 11) for point in range(4)])
_NINES = _NINES[_NINES >= 9]  # 9, 99, 99.99, 999.9 and so on
# Surveys tell "refused" from "does not know" by 7, 8, 97, 98, 77, 88, 997 and so on.
_CODES = np.concatenate(
    [_NINES, *([10**k - 3, 10**k - 2, 10**k // 9 * 7, 10**k // 9 * 8] for k in range(1, 9))]
)
_MOST_CODES = 3  # at one end of a column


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
