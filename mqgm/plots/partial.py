"""An edge's quantile curves, and the partial residuals that belong under them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Floats
from mqgm.variables.columns import MOST_STEPS, is_scale

MOST_MARKERS = MOST_STEPS  # a variable with no more values is drawn at those values alone
_GRID_POINTS = 60
_JITTER = 0.2  # of the step between a discrete variable's values


@dataclass(frozen=True)
class Curves:
    grid: Floats  # (g,) values of the predictor
    levels: Floats  # (k,) round levels
    quantiles: Floats  # (g, k)
    x: Floats  # (n,) the predictor in each row that is drawn
    y: Floats  # (n,) its partial residual; both are jittered if they take few values

    @property
    def is_discrete(self) -> bool:
        return len(self.grid) <= MOST_MARKERS

    def middle(self) -> "Curves":
        """Without the tails, and only where there are rows, so that several can share a panel."""
        kept = slice(1, -1) if len(self.levels) > 3 else slice(None)
        near = np.ones(len(self.grid), bool)
        if len(self.x) and not self.is_discrete:
            near = (self.x.min() <= self.grid) & (self.grid <= self.x.max())
        near |= near.sum() <= MOST_MARKERS
        quantiles = self.quantiles[near, kept]
        return replace(self, grid=self.grid[near], levels=self.levels[kept], quantiles=quantiles)


def partial_curves(
    levels: Floats, grid: Floats, on_grid: Floats, x: Floats, y: Floats, on_rows: Floats
) -> Curves:
    """Move each row to where it would be if the other variables were as they are on the grid.

    A row at level u of its own conditional distribution becomes

        y - Q(u | x, its other values) + Q(u | x, the grid's other values).

    If the other variables only shift the response, this is the usual partial residual.

    Parameters
    ----------
    levels : (r,) fitted levels
    grid, on_grid : (g,) values of the predictor, and the response's (g, r) quantiles there
    x, y, on_rows : the predictor and the response in n rows, and the rows' (n, r) quantiles
    """
    inside = (grid[0] <= x) & (x <= grid[-1]) & ~np.isnan(y)
    x, y, on_rows = x[inside], y[inside], on_rows[inside]
    shifts = np.column_stack([np.interp(x, grid, curve) for curve in on_grid.T]) - on_rows
    # Counted from both sides, so that a value tied with several quantiles takes their middle.
    place = ((on_rows < y[:, None]).sum(axis=1) + (on_rows <= y[:, None]).sum(axis=1) - 1) / 2
    ranks = np.arange(len(levels))
    moved = y + [np.interp(u, ranks, shift) for u, shift in zip(place, shifts, strict=True)]
    if (jitter := jittered(y, seed=1) - y).any():  # the points of a scale stay on the scale
        moved = moved.clip(y.min(), y.max()) + jitter
    low, high = inlier_range(moved) if len(moved) else (0, 0)
    kept = (low <= moved) & (moved <= high)
    shown = round_levels(levels)
    quantiles = np.array([np.interp(ndtri(shown), ndtri(levels), row) for row in on_grid])
    return Curves(grid, shown, quantiles, jittered(x)[kept], moved[kept])


def round_levels(levels: Floats) -> Floats:
    """The median, the quartiles and the tails, as far as the fitted levels reach."""
    low, high = levels[0] - 1e-9, levels[-1] + 1e-9
    wanted = np.array(
        [0.05 if low <= 0.05 else 0.1, 0.25, 0.5, 0.75, 0.95 if high >= 0.95 else 0.9]
    )
    reached = wanted[(low <= wanted) & (wanted <= high)]
    return reached if len(reached) > 1 else np.unique([levels[0], *reached, levels[-1]])


def grid_over(values: Floats, support: Floats) -> Floats:
    """Where to draw the curves. ``support`` lists a discrete variable's values, or is empty."""
    if 0 < len(support) <= MOST_MARKERS:
        return support
    return np.linspace(*inlier_range(values), _GRID_POINTS)


def inlier_range(values: Floats) -> tuple[float, float]:
    """The range of the values, less any so wild that they would flatten the picture."""
    values = values[~np.isnan(values)]
    low = np.quantile(values, 0.05, method="higher")
    high = np.quantile(values, 0.95, method="lower")
    if low < high:
        values = values[np.abs(values - (low + high) / 2) <= 3 * (high - low)]
    return float(values.min()), float(values.max())


def jittered(values: Floats, seed: int = 0) -> Floats:
    """Spread out the points of a column that repeats a few values, and of no other."""
    distinct = np.unique(values[~np.isnan(values)])
    if not is_scale(len(distinct), len(values)):
        return values
    reach = _JITTER * np.median(np.diff(distinct))
    return values + np.random.default_rng(seed).uniform(-reach, reach, len(values))


def distance_from_median(level: float) -> int:
    """0 near the median, 1 near a quartile and 2 in a tail: it picks a curve's dashes."""
    return int(np.searchsorted([0.125, 0.35], abs(level - 0.5)))
