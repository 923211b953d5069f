"""An edge's curves for each value of its moderator, with what a fit for prediction left out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from mqgm._utils.types import Bools, Floats
from mqgm.plots.partial import Curves, inlier_range, partial_curves

MOST_SETTINGS = 4
_LOW_AND_HIGH = 0.15, 0.85  # about a standard deviation to either side
_CLEAR_SHIFT = 0.05  # a p-value; the edge has passed a stricter test on all rows
_FEW_VARIABLES = 16
_ROWS_PER_TERM = 4


@dataclass(frozen=True)
class DrawnRows:
    """The rows under the curves of one response."""

    values: Floats  # (n, p)
    unordered: Bools  # (p,)
    response: int
    levels: Floats  # (r,)
    quantiles: Floats  # (n, r) of the response, in each row


def typical_row(values: Floats, unordered: Bools) -> Floats:
    """Each column's median or commonest category."""
    typical = np.full(len(unordered), np.nan)
    for j, column in enumerate(values.T):
        if len(seen := np.sort(column[~np.isnan(column)])):
            counted = np.bincount(seen.astype(int)).argmax() if unordered[j] else None
            typical[j] = seen[(len(seen) - 1) // 2] if counted is None else counted
    return typical


def settings_of(
    name: str, column: Floats, unordered: bool, labels: Sequence[object]
) -> dict[str, tuple[float, Bools]]:
    """A moderator's commonest categories, or a low and a high value, each with its nearest rows."""
    distinct, counts = np.unique(seen := column[~np.isnan(column)], return_counts=True)
    if unordered or len(distinct) <= 2:
        values = np.sort(distinct[np.argsort(-counts, kind="stable")[:MOST_SETTINGS]])
        rows = [column == value for value in values]
    else:
        values = np.quantile(seen, _LOW_AND_HIGH, method="nearest")
        values = values if values[0] < values[1] else distinct[[0, -1]]
        rows = [column <= values.mean(), column > values.mean()]
    texts = [labels[int(value)] if len(labels) else f"{value:.4g}" for value in values]
    each = zip(texts, values, rows, strict=True)
    return {f"{name} = {text}": (value, own) for text, value, own in each}


def edge_curves(
    rows: DrawnRows,
    predictor: int,
    grid: Floats,
    on_grid: Floats,
    rivals: Sequence[int] | None,
    among: Bools | None = None,
) -> Curves:
    """The curves ``on_grid``, over the partial residuals of the rows that are ``among`` them.

    A fit for prediction may shrink or drop an effect that the edge's test found. Given the
    ``rivals``, which are the columns to hold fixed, the curves get that shift back.
    """
    among = np.ones(len(rows.values), bool) if among is None else among
    values, on_rows = rows.values[among], rows.quantiles[among]
    x, y = values[:, predictor], values[:, rows.response]
    if rivals is not None and (seen := ~np.isnan(x + y)).any():
        own = _terms(x[seen], rows.unordered[predictor])
        others = [_terms(values[seen, j], rows.unordered[j])(values[seen, j]) for j in rivals]
        design = np.column_stack([own(x[seen]), np.ones(seen.sum()), *others])
        width = own(grid).shape[1]
        if (coef := _missed(y[seen] - on_rows[seen].mean(axis=1), design, width)) is not None:
            on_grid, on_rows = on_grid + (own(grid) @ coef[:width])[:, None], on_rows.copy()
            on_rows[seen] += (design @ coef)[:, None]
            on_grid = on_grid.clip(np.nanmin(y), np.nanmax(y))
    return partial_curves(rows.levels, grid, on_grid, x, y, on_rows)


def _terms(column: Floats, unordered: bool) -> Callable[[Floats], Floats]:
    """Centred indicators, or a line and a parabola that level off where the column is sparse."""
    seen = column[~np.isnan(column)]
    if not len(seen):
        return lambda x: np.zeros((len(x), 0))
    distinct, limits = np.unique(seen), np.quantile(seen, [0.01, 0.99])

    def raw(x: Floats) -> Floats:
        if unordered or len(distinct) <= 2:
            return (x[:, None] == distinct[1:]) * 1.0
        z = (x.clip(*limits) - limits.mean()) / (np.ptp(limits) or 1.0)
        return np.column_stack([z, z * z])

    means = raw(seen).mean(axis=0)
    return lambda x: np.where(np.isnan(x)[:, None], 0, raw(x) - means)


def _missed(residuals: Floats, design: Floats, width: int) -> Floats | None:
    """Least squares, if the first ``width`` terms pass an F test."""
    if not width or len(design) < _ROWS_PER_TERM * design.shape[1]:
        return None
    residuals = residuals.clip(*inlier_range(residuals))
    fits = [(own, np.linalg.lstsq(own, residuals)[0]) for own in (design, design[:, width:])]
    whole, without = (np.sum((residuals - own @ coef) ** 2) for own, coef in fits)
    dof = len(design) - design.shape[1]
    clear = whole > 0 and fdtrc(width, dof, (without / whole - 1) * dof / width) < _CLEAR_SHIFT
    return fits[0][1] if clear else None


def rivals_of(adjacency: Bools, j: int, k: int) -> list[int] | None:
    """For a same-time edge, all other variables, or among many the neighbours of either end."""
    if max(j, k) >= len(adjacency) or not adjacency[j, k]:
        return None
    held = adjacency[j] | adjacency[k] | (len(adjacency) <= _FEW_VARIABLES)
    return [i for i in np.flatnonzero(held).tolist() if i not in (j, k)]
