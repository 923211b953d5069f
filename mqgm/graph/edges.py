"""The table of edges, and its rows for a penalised fit: each edge's strength, kind and sign."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.model import Conditionals

KINDS = ("centre", "spread", "lower tail", "upper tail")
_EFFECT = {"strength": float, "kind": str, "response": str, "sign": int}
_EVIDENCE: dict[str, type] = dict.fromkeys(
    ("p_value", "q_value", "strength_low", "strength_high"), float
)
_EVIDENCE |= dict.fromkeys(("partial", "partial_low", "partial_high"), float) | {
    "moderator": object
}
COLUMNS: dict[str, type] = {"source": str, "target": str, **_EFFECT, **_EVIDENCE}
LAGGED_COLUMNS: dict[str, type] = {"source": str, "target": str, "lag": int, **_EFFECT, **_EVIDENCE}

_TRIMMED_SHARE = 0.025
_MAX_POINTS = 512
# If x widens y, then a large |y| shifts x, and that echo is often the stronger direction. So an
# effect on the centre has to be this many times as strong as another kind to describe the edge.
_CENTRE_HANDICAP = 1.5
# An effect has a sign if a trend in the predictor's rank explains this share of it.
TREND_SHARE = 0.5


class Effect(NamedTuple):
    """What a predictor does to the quantiles of a response."""

    strength: float
    kind: str
    response: str
    sign: int

    @property
    def prominence(self) -> float:
        """Of an edge's two directions, the more prominent describes it."""
        return self.strength / _CENTRE_HANDICAP if self.kind == "centre" else self.strength


def edge_table(rows: Iterable[tuple], columns: Mapping[str, type]) -> pd.DataFrame:
    """The rows, strongest first. A row that stops short has NaN in the remaining columns."""
    full = [row + (np.nan,) * (len(columns) - len(row)) for row in rows]
    # Column by column: converting a whole frame is slow beside the refits of a small table.
    cells = dict(zip(columns, np.array(full, object).reshape(-1, len(columns)).T, strict=True))
    cells["moderator"][pd.isna(cells["moderator"])] = None
    order = np.argsort(-cells["strength"].astype(float), kind="stable")
    typed = {
        name: cells[name][order].astype(kind)
        if kind in (float, int)
        else pd.Series(cells[name][order], dtype=kind)
        for name, kind in columns.items()
    }
    return pd.DataFrame(typed)


def describe_edges(
    conditionals: Conditionals,
    values: Floats,
    adjacency: Bools,
    names: Sequence[str],
    n_categories: Ints | None = None,
) -> pd.DataFrame:
    """One row per edge, strongest first.

    A predictor moves each quantile of a response by some standard deviation over the data. The
    root mean square of that over the levels, divided by the response's own standard deviation, is
    the strength in that direction. Both deviations are winsorised. For a lone Gaussian pair the
    strength is the absolute correlation. An edge is described by its stronger direction, unless
    that acts on the centre and the other, nearly as strong, does not.

    Parameters
    ----------
    conditionals : Conditionals
    values : (n, p) array, which may hold NaN
    adjacency : (d, d) bool array
    names : the p columns, of which the first d are the variables
    n_categories : (p,) array, optional
        Above 0 for an unordered column, whose effects have no sign.

    Returns
    -------
    DataFrame
        ``COLUMNS``: ``source`` and ``target``, in the order of the table's columns; ``strength``;
        ``kind``, one of ``KINDS``, or "none" if the edge has no fitted effect; ``response``, the
        end of the edge whose quantiles they describe; and ``sign``. No pair was tested, so the
        other columns are NaN.
    """
    effect = _effects(conditionals, values, names, n_categories)
    rows = [
        (names[j], names[k], *max(effect(k, j), effect(j, k), key=lambda one: one.prominence))
        for j, k in np.argwhere(np.triu(adjacency, 1)).tolist()
    ]
    return edge_table(rows, COLUMNS)


def describe_lagged_edges(
    conditionals: Conditionals,
    values: Floats,
    names: Sequence[str],
    n_categories: Ints | None = None,
) -> pd.DataFrame:
    """``LAGGED_COLUMNS`` for each lagged column that predicts a variable; see `describe_edges`."""
    d, effect = len(conditionals.intercept), _effects(conditionals, values, names, n_categories)
    rows = [
        (names[column % d], names[k], column // d, *effect(k, column))
        for k, column in sorted(conditionals.components)
        if column >= d
    ]
    return edge_table(rows, LAGGED_COLUMNS)


def _effects(
    conditionals: Conditionals, values: Floats, names: Sequence[str], n_categories: Ints | None
) -> Callable[[int, int], Effect]:
    """A function from a response and a predictor to the fitted effect."""
    patterns = kind_patterns(conditionals.levels)

    @cache
    def moments(j: int) -> tuple[float, Floats, Floats]:
        """The column's deviation, its features' covariance, and their covariance with its rank."""
        unordered = n_categories is not None and n_categories[j] > 0
        points = values[~np.isnan(values[:, j]), j] if unordered else _winsorised(values[:, j])
        features = conditionals.features[j](points)
        features = features - features.mean(axis=0)
        rank = np.zeros(len(points)) if unordered else _standard_ranks(points)
        return points.std(), features.T @ features / len(points), rank @ features / len(points)

    def effect(response: int, predictor: int) -> Effect:
        coef = conditionals.components.get((response, predictor))
        if coef is None or moments(response)[0] == 0:
            return Effect(0.0, "none", names[response], 0)
        _, covariance, trend = moments(predictor)
        coef = coef / moments(response)[0]
        moved = covariance @ coef
        strength = float(np.sqrt(max(np.vdot(coef, moved), 0) / coef.shape[1]))
        explained = ((coef @ patterns) * (moved @ patterns)).sum(axis=0)
        kind = explained.argmax()
        # The lower tail's pattern is negative; its sign, too, says which way the quantiles go.
        slope = trend @ coef @ patterns[:, kind] * (-1 if KINDS[kind] == "lower tail" else 1)
        sign = int(np.sign(slope)) if slope**2 > TREND_SHARE * explained[kind] else 0
        return Effect(strength, KINDS[kind] if strength else "none", names[response], sign)

    return effect


def _standard_ranks(points: Floats) -> Floats:
    """Mid-ranks of sorted points, with mean 0 and, unless all are tied, deviation 1."""
    ranks = np.searchsorted(points, points) + np.searchsorted(points, points, "right") - len(points)
    return ranks / (ranks.std() or 1.0)


def winsorising_limits(points: Floats) -> tuple[float, float]:
    """Where the extremes of a sorted column are pulled in to."""
    cut = int(np.ceil(_TRIMMED_SHARE * len(points))) if len(points) >= 5 else 0
    low, high = points[cut], points[-1 - cut]
    if low < high:
        return low, high
    # In a column of rare events the extremes are the signal: keep their typical size.
    rare = np.abs(points[points != low] - low)
    size = np.quantile(rare, 0.5, method="lower") if len(rare) else 0.0
    return low - size, low + size


def _winsorised(column: Floats) -> Floats:
    """Evenly ranked values of a column, with the extremes pulled in."""
    points = np.sort(column[~np.isnan(column)])
    if len(points) == 0:
        return np.zeros(1)
    points = np.clip(points, *winsorising_limits(points))
    cut = int(np.ceil(_TRIMMED_SHARE * len(points)))
    if len(points) <= _MAX_POINTS or points[cut] == points[-1 - cut]:
        return points
    return points[np.linspace(0, len(points) - 1, _MAX_POINTS).round().astype(int)]


def kind_patterns(levels: Floats) -> Floats:
    """How each kind moves the levels: unit columns of an (r, 4) array, or 0 where unobservable."""
    z = ndtri(levels)
    patterns = np.column_stack([np.ones_like(z), z, np.minimum(z, 0), np.maximum(z, 0)])
    if not z[0] < 0 < z[-1]:
        patterns[:, 1] = 0
    if not z[0] <= 0 <= z[-1]:
        patterns[:, 0] = 0
    norms = np.linalg.norm(patterns, axis=0)
    return patterns / np.where(norms > 0, norms, 1)
