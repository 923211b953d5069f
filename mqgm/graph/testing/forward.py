"""Forward selection of series, for many targets at once."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.features import Features
from mqgm.graph.testing.projection import Projection, divided, squared_norms, unit_length
from mqgm.graph.testing.serial import persistence, rough_inflation
from mqgm.graph.testing.tuning import Tuning

_MAX_STEPS = 60
_ROWS_PER_STEP = 5
_CURVE_LEVEL = 0.005  # at which a neighbour's effect is taken to curve
_RARER = 3  # curves get this much less benefit of the doubt than trends, and spread than centre
PRECISION = 1e-5  # of a variance that is updated in float32
_BLOCK_CELLS = 2**18


@dataclass(frozen=True)
class Search:
    features: Features
    pool: Ints  # the series that may be chosen
    series: Floats  # those series, less what every test holds fixed
    persistence: Floats | None  # of each, if rows are serially dependent
    entry: Floats  # (2, pool): the chi-square that each needs, for the centre and for other scores
    fixed: Projection

    def blocks(self, n_targets: int) -> list[Ints]:
        step = max(_BLOCK_CELLS // max(self.series.shape[1], len(self.pool) // 4), 1)
        return [np.arange(at, min(at + step, n_targets)) for at in range(0, n_targets, step)]

    def weigh(self, rows: Bools, barred: Ints) -> tuple[Floats, Floats]:
        """The roots of the weights on (B, n) rows, and each series' squared length under them.

        That length is 0 for the series of the (B, any) columns that are ``barred``.
        """
        weights = rows * self.features.weights
        root = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True))).astype(np.float32)
        parts = np.array_split(self.series, self.series.size // (16 * _BLOCK_CELLS) + 1)
        norms = np.hstack([root**2 @ (part**2).T for part in parts])
        for columns in barred.T:
            norms *= columns[:, None] != self.features.owner[self.pool]
        return root, norms


def prepare(features: Features, predictors: Bools, serial: bool, tuning: Tuning) -> Search:
    root = np.sqrt(features.weights / features.weights.sum())[None, None]
    fixed = Projection.of_means(root, features.starts)
    fixed = fixed.extended(features.series[features.always] * root)
    pool = np.setdiff1d(np.flatnonzero(predictors[features.owner]), features.always)
    series = features.series if len(pool) == len(features.series) else features.series[pool]
    if len(features.always) or len(features.starts) > 1:
        series = without(fixed, series)
    curved = features.slot[pool] > 0
    rivals = np.where(curved, _RARER * curved.sum(), (~curved).sum()) * np.array([[1], [_RARER]])
    entry = chdtri(1, np.minimum(tuning.false_neighbours / rivals, 0.5)).astype(np.float32)
    lag_one = persistence(series, features.starts) if serial else None
    return Search(features, pool, series, lag_one, entry, fixed)


def without(fixed: Projection, series: Floats) -> Floats:
    """The residuals of unweighted series, unweighted."""
    cleared = np.empty(series.shape, np.float32)
    step = max(_BLOCK_CELLS // series.shape[1], 1)
    for start in range(0, len(series), step):
        weighted = series[start : start + step] * fixed.root
        cleared[start : start + step] = fixed.unweighted(fixed.residual(weighted))[0]
    return cleared


def forward(
    search: Search, first_entry: Floats, target: Floats, root: Floats, norms: Floats
) -> tuple[Floats, list[list[int]]]:
    """Orthogonal least squares for (B, n) targets: each step adds the best series, if good enough.

    Returns the residuals, and for each target the series that were chosen.
    """
    features, owner = search.features, search.features.owner[search.pool]
    residuals, norms = target.copy(), norms.copy()
    picks: list[list[int]] = [[] for _ in target]
    free = divided(np.ones(len(root)), squared_norms(root**2)) - search.fixed.rank
    free -= len(features.starts)
    active, basis, residual = np.arange(len(target)), [root], target.copy()
    products = (residual * root) @ search.series.T
    floor = PRECISION * np.maximum(norms, 1)
    entry = np.tile(first_entry, (len(target), 1))
    for step in range(_MAX_STEPS + 1):
        along = np.einsum("bn,bn->b", basis[-1], residual)[:, None]
        residual -= along * basis[-1]
        residuals[active] = residual
        if step == _MAX_STEPS or not len(search.pool):
            break
        overlap = (basis[-1] * root) @ search.series.T
        products -= along * overlap
        norms -= overlap**2
        needed = entry
        if search.persistence is not None:
            own = persistence(residual, features.starts)
            needed = entry * rough_inflation(np.outer(own, search.persistence))
        # A series enters if -dof log(1 - r²) passes its chi-square.
        dof = np.maximum(free[active] - step - 1.5, 1).astype(np.float32)[:, None]
        merit = products**2 * (norms > floor)
        merit /= np.maximum(norms, floor) * -np.expm1(-needed / dof)
        best, size = merit.argmax(axis=1), squared_norms(residual)
        goes_on = (merit[np.arange(len(best)), best] > size) & (size > PRECISION**2)
        goes_on &= free[active] >= _ROWS_PER_STEP * (step + 1)
        if not goes_on.any():
            break
        if not goes_on.all():
            active, best, root, residual, products, norms, floor, entry, *basis = (
                x[goes_on]
                for x in (active, best, root, residual, products, norms, floor, entry, *basis)
            )
        for i, series in zip(active, search.pool[best].tolist(), strict=True):
            picks[i].append(series)
        entry[owner[best, None] == owner] = min(chdtri(1, _CURVE_LEVEL), first_entry.min())
        new = search.series[best] * root
        for earlier in basis:
            new -= np.einsum("bn,bn->b", earlier, new)[:, None] * earlier
        basis.append(unit_length(new))
    return residuals, picks
