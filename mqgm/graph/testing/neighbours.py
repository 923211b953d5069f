"""For each column, the few others that explain its centre, spread and tails."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.features import N_SCORES, Features, size_of, tail_of
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.projection import Projection, divided, inner, squared_norms, unit_length
from mqgm.graph.testing.serial import persistence, rough_inflation
from mqgm.graph.testing.tuning import Tuning

_MAX_STEPS = 60
_ROWS_PER_STEP = 5
_CURVE_LEVEL = 0.005  # at which a neighbour's effect is taken to curve
_RARER = 3  # curves get this much less benefit of the doubt than trends, and spread than centre
_FIRM = 1.8  # times the r² needed to enter
_PRECISION = 1e-5  # of a variance that is updated in float32
_BLOCK_CELLS = 2**18
# Gaps make a neighbour's neighbours look needed. They drop out once rows without those gaps are
# used, and then fewer rows need to go. These shares of the rows are kept at least, in turn.
_LEAST_SHARES = (0.4, 0.25)


class Pick(NamedTuple):
    series: int
    column: int
    firm: bool  # far beyond what chance would bring


Picks = list[Pick]


@dataclass(frozen=True)
class Neighbours:
    """A unit is an ordered column, or one category of an unordered column."""

    units: Ints  # (U,): the series that is each unit's trend
    scores: Floats  # (U, N_SCORES, n): weighted residuals of unit length, or 0
    rows: Bools  # (U, n): those that were used
    searches: list[list[Picks]]  # for each column, those of each score
    persistence: Floats  # (columns,): of the residual, or 0 if rows are independent
    influence: Floats  # (columns, columns with gaps): an effect's size over the residual's

    def chosen(self, column: int, partner: int) -> Iterator[int]:
        """The series that explain a column, for its test with ``partner``.

        What was picked after the partner was picked to suit it, and would flatter its test. Of
        those, only the firm ones count.
        """
        for picks in self.searches[column]:
            after = False
            for pick in picks:
                after |= pick.column == partner
                if pick.column != partner and (pick.firm or not after):
                    yield pick.series


@dataclass(frozen=True)
class _Search:
    features: Features
    pool: Ints  # the series that may be chosen
    series: Floats  # those series, less what every test holds fixed
    persistence: Floats | None  # of each, if rows are serially dependent
    entry: (
        Floats  # (2, pool): the chi-square that each needs, for the centre and for the other scores
    )
    fixed: Projection


def find_neighbours(
    features: Features,
    responses: Bools,
    predictors: Bools,
    serial: bool,
    tuning: Tuning,
    workers: Workers,
) -> Neighbours:
    """Forward selection among the ``predictors`` for each of the ``responses``: column masks."""
    search = _prepare(features, predictors, serial, tuning)
    units = np.flatnonzero(responses[features.owner] & (features.slot == 0))
    present = features.observed[features.owner[units]]
    gaps = ~features.observed[~features.observed.all(axis=1)]
    found = _explain(search, units, present, workers)
    for share in _LEAST_SHARES if len(gaps) else ():
        leak = found.influence[features.owner[units]] ** 2 @ gaps
        rows = usable_rows(leak, present, tuning.gap_bias, share)
        if (rows != found.rows).any():
            found = _explain(search, units, rows, workers)
    return found


def _prepare(features: Features, predictors: Bools, serial: bool, tuning: Tuning) -> _Search:
    root = np.sqrt(features.weights / features.weights.sum())[None, None]
    fixed = Projection.of_means(root, features.starts)
    fixed = fixed.extended(features.series[features.always] * root)
    pool = np.setdiff1d(np.flatnonzero(predictors[features.owner]), features.always)
    series = features.series if len(pool) == len(features.series) else features.series[pool]
    if len(features.always) or len(features.starts) > 1:
        series = _without(fixed, series)
    curved = features.slot[pool] > 0
    rivals = np.where(curved, _RARER * curved.sum(), (~curved).sum()) * np.array([[1], [_RARER]])
    entry = chdtri(1, np.minimum(tuning.false_neighbours / rivals, 0.5)).astype(np.float32)
    lag_one = persistence(series, features.starts) if serial else None
    return _Search(features, pool, series, lag_one, entry, fixed)


def _without(fixed: Projection, series: Floats) -> Floats:
    cleared = np.empty(series.shape, np.float32)
    step = max(_BLOCK_CELLS // series.shape[1], 1)
    for start in range(0, len(series), step):
        weighted = series[start : start + step] * fixed.root
        cleared[start : start + step] = fixed.unweighted(fixed.residual(weighted))[0]
    return cleared


def _explain(search: _Search, units: Ints, rows: Bools, workers: Workers) -> Neighbours:
    features = search.features
    owners, n = features.owner[units], rows.shape[1]
    has_gaps = ~features.observed.all(axis=1)
    scores = np.zeros((len(units), N_SCORES, n), np.float32)
    n_scores = np.where(features.unordered, 1, features.counts)[owners]

    def explain_block(block: Ints) -> list[tuple[int, Picks, Floats]]:
        weights = rows[block] * features.weights
        root = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True))).astype(np.float32)
        norms = np.hstack([root**2 @ (part**2).T for part in _parts(search.series)])
        norms *= owners[block, None] != features.owner[search.pool]
        found = []
        for score, transform in enumerate((None, size_of, tail_of)):
            x = divided(scores[block, 0], root)
            target = features.series[units[block]] if transform is None else transform(x)
            target = _without(search.fixed, target * rows[block]) * root
            target -= inner(inner(target[:, None], scores[block]), scores[block].swapaxes(1, 2))[
                :, 0
            ]
            target *= (score < n_scores[block])[:, None]
            residual, picks = _forward(
                search, search.entry[min(score, 1)], target, root, norms.copy()
            )
            scores[block, score] = unit_length(residual)
            for i, picked in enumerate(picks):
                if len(picked):
                    sizes = _effect_sizes(search, picked, target[i], root[i], has_gaps)
                    found.append((owners[block[i]], picked, sizes))
        return found

    step = max(_BLOCK_CELLS // max(n, len(search.pool) // 4), 1)
    blocks = np.split(np.arange(len(units)), np.arange(step, len(units), step))
    searches: list[list[Picks]] = [[] for _ in has_gaps]
    influence = np.zeros((len(has_gaps), has_gaps.sum()), np.float32)
    for found in workers.map(explain_block, blocks):
        for column, picked, sizes in found:
            searches[column].append(picked)
            influence[column] = np.maximum(influence[column], sizes)
    lag_one = np.zeros(len(has_gaps))
    if search.persistence is not None:
        lag_one[owners] = persistence(scores[:, 0], features.starts)
    return Neighbours(units, scores, rows, searches, lag_one, influence)


def _parts(series: Floats) -> list[Floats]:
    return np.array_split(series, min(series.size // (16 * _BLOCK_CELLS), len(series)) + 1)


def _forward(
    search: _Search, first_entry: Floats, target: Floats, root: Floats, norms: Floats
) -> tuple[Floats, list[Picks]]:
    """Orthogonal least squares for (B, n) targets: each step adds the best series, if good enough.

    ``norms`` holds each series' squared length under each target's weights, or 0 to bar it.
    """
    features, owner = search.features, search.features.owner[search.pool]
    residuals = target.copy()
    picks: list[Picks] = [[] for _ in target]
    free = divided(np.ones(len(root)), squared_norms(root**2)) - search.fixed.rank
    free -= len(features.starts)
    active, basis, residual = np.arange(len(target)), [root], target.copy()
    products = (residual * root) @ search.series.T
    floor = _PRECISION * np.maximum(norms, 1)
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
        merit = (
            products**2 * (norms > floor) / (np.maximum(norms, floor) * -np.expm1(-needed / dof))
        )
        best, size = merit.argmax(axis=1), squared_norms(residual)
        top = merit[np.arange(len(best)), best]
        goes_on = (top > size) & (size > _PRECISION**2)
        goes_on &= free[active] >= _ROWS_PER_STEP * (step + 1)
        for i in np.flatnonzero(goes_on):
            firm = top[i] > _FIRM * size[i]
            picks[active[i]].append(Pick(int(search.pool[best[i]]), int(owner[best[i]]), firm))
        if not goes_on.any():
            break
        if not goes_on.all():
            active, best, root, residual, products, norms, floor, entry, *basis = (
                x[goes_on]
                for x in (active, best, root, residual, products, norms, floor, entry, *basis)
            )
        entry[owner[best, None] == owner] = min(chdtri(1, _CURVE_LEVEL), first_entry.min())
        new = search.series[best] * root
        for earlier in basis:
            new -= np.einsum("bn,bn->b", earlier, new)[:, None] * earlier
        basis.append(unit_length(new))
    return residuals, picks


def _effect_sizes(
    search: _Search, picked: Picks, target: Floats, root: Floats, has_gaps: Bools
) -> Floats:
    """For each column with gaps, the deviation of its effect over that of the residual."""
    sizes = np.zeros(len(has_gaps))
    owners = [pick.column for pick in picked]
    if has_gaps[owners].any():
        places = np.searchsorted(search.pool, [pick.series for pick in picked])
        both = np.vstack([search.series[places] * root, target]).astype(float)
        both -= np.outer(both @ root, root)
        last = np.linalg.inv(inner(both, both) + _PRECISION**2 * np.eye(len(both)))[-1]
        # A column's features are orthonormal where it is present.
        np.add.at(sizes, owners, last[:-1] ** 2 / last[-1])
    return np.sqrt(sizes[has_gaps])
