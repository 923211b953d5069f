"""What kind of column each one is, and the values that it takes."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Floats, Ints

Kind = Literal["constant", "unordered", "scale", "count", "continuous"]
MOST_STEPS = 20  # of a scale, which also needs five rows for each of them
_MOST_SCORES = 1024
BOUNDING_PILE = 0.1  # with this share of the rows, and 5 rows or more, an end value is a bound


@dataclass(frozen=True)
class Column:
    """The observed cells of one column.

    A scale has a few ordered values, and a count has whole numbers that recur.
    """

    kind: Kind
    n_categories: int  # of an unordered column; otherwise 0
    values: Floats  # the distinct ones, increasing
    counts: Ints  # the rows that hold each
    shares: Floats  # and their share of the weight
    declared: Floats  # (2,): the bounds that the user gave

    @property
    def support(self) -> Floats:
        """The values of a discrete column; a continuous one has none."""
        return self.values[:0] if self.kind == "continuous" else self.values

    @property
    def bounds(self) -> Floats:
        """The declared bounds, narrowed to a discrete column's range, and to a pile at an end."""
        if not len(self.values):
            return self.declared
        piled = self.counts[[0, -1]] >= max(5, BOUNDING_PILE * self.counts.sum())
        return np.where(piled | (self.kind != "continuous"), self.values[[0, -1]], self.declared)

    def normal_scores(self) -> Floats:
        """(2, K): values, or some if they are many, and the normal scores of their mid-ranks."""
        n = self.counts.sum()
        scores = ndtri(np.clip(np.cumsum(self.shares) - self.shares / 2, 0.1 / n, 1 - 0.1 / n))
        kept = np.arange(len(scores))
        if len(kept) > _MOST_SCORES:
            kept = np.unique(
                scores[:-1].searchsorted(np.linspace(scores[0], scores[-1], _MOST_SCORES))
            )
        return np.array([self.values[kept], scores[kept]])

    def ordered(self) -> Floats:
        """Every observed value, in order."""
        return np.repeat(self.values, self.counts)


def is_scale(n_values: int, n_rows: int) -> bool:
    return 1 < n_values <= min(MOST_STEPS, n_rows / 5)


def describe_column(x: Floats, weights: Floats, declared: Floats, n_categories: int = 0) -> Column:
    seen = ~np.isnan(x)
    if weights.min() == weights.max():
        values, counts = np.unique(x[seen], return_counts=True)
        masses: np.ndarray = counts
    else:
        values, codes, counts = np.unique(x[seen], return_inverse=True, return_counts=True)
        masses = np.bincount(codes, weights[seen])
    n = counts.sum()
    kind: Kind
    if len(values) < 2:
        kind = "constant"
    elif n_categories:
        kind = "unordered"
    elif is_scale(len(values), n):
        kind = "scale"
    elif len(values) <= n / 2 and not (values % 1).any():
        kind = "count"
    else:
        kind = "continuous"
    return Column(kind, n_categories, values, counts, masses / (masses.sum() or 1), declared)
