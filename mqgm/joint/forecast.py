"""Joint paths of a model with lags."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import softmax

from mqgm._utils.types import Floats, Ints
from mqgm.joint.ordered import OrderedModel
from mqgm.variables.adjustment import Adjustment, Expected, Placement
from mqgm.variables.trend import new_state, smooth

MOST_REDRAWN = 64  # the last steps of a history whose gaps are drawn


def forecast(
    joint: OrderedModel,
    adjustment: Adjustment,
    values: Floats,
    place: Placement,
    expected: Expected,
    exog: Floats,
    steps: int,
    n_samples: int,
    rng: np.random.Generator,
) -> Floats:
    """Paths (n_samples, steps, d) through the last rows of one series' (n, d) ``values``.

    The paths are the particles of a filter (Gordon, Salmond and Smith, 1993). They start before the
    last gaps of the history, and each later value that is known reweights them.
    """
    d, lags, n = joint.d, joint.lags, len(values)
    start, wandering = _start(values[: n - steps], lags), adjustment.wandering
    series, phases = adjustment.logged(values) - expected.season, adjustment.phases(place)
    gains, state = adjustment.gains[wandering], new_state(wandering.sum(), adjustment.period)
    if wandering.any():
        smooth(series[:start, wandering].copy(), place.moves, phases, gains, state)
        gains, state = np.tile(gains, (n_samples, 1)), np.tile(state, (n_samples, 1, 1))

    def follow(row: int, seen: Floats, move: int) -> Floats:
        """Each path's trend, ``move`` steps on; the smoother then takes in what was ``seen``."""
        trend = np.zeros((n_samples, d))
        if wandering.any():
            flat, moves = seen[:, wandering].reshape(1, -1).copy(), np.array([move])
            found = smooth(flat, moves, phases[[row]], gains, state.reshape(len(gains), -1))
            trend[:, wandering] = found.reshape(n_samples, -1)
        return trend

    past = np.tile((series - expected.trend)[start - lags : start][::-1], (n_samples, 1, 1))
    paths, unseen = np.empty((n_samples, steps, d)), np.full((n_samples, d), np.nan)
    for row in range(start, n):
        trend, level, spread = follow(row, unseen, 1), expected.level[row], expected.spread[row]
        left = np.concatenate([(series[row] - trend)[:, None], past], axis=1)
        rows = ((left - level) / spread).reshape(n_samples, -1)
        if row == start:
            rows = joint.impute(rows[:1], exog[[row]], n_samples, rng)[:, 0]
        else:
            if row < n - steps and not np.isnan(values[row]).all():
                kept = _resampled(joint.log_density(rows, exog[[row]]), rng)
                rows, trend = rows[kept], trend[kept]
                state = state[kept] if wandering.any() else state
            rows = joint.impute(rows, exog[[row]], 1, rng)[0]
        left = rows.reshape(n_samples, lags + 1, d) * spread + level
        past, drawn = (
            left[:, :lags],
            np.where(np.isnan(series[row]), left[:, 0] + trend, series[row]),
        )
        follow(row, drawn, 0)
        if row >= n - steps:
            paths[:, row - n] = adjustment.restored(drawn + expected.season[row])
    return paths


def _start(history: Floats, lags: int) -> int:
    """The earliest of the rows that follow a column's last ``lags`` values without a gap."""
    seen = ~np.isnan(history[-MOST_REDRAWN - lags :])
    runs = sliding_window_view(seen, lags, axis=0).min(axis=2)
    return len(history) - int(runs[::-1].argmax(axis=0).max())


def _resampled(logs: Floats, rng: np.random.Generator) -> Ints:
    """Systematic resampling, in a random order."""
    shares = np.cumsum(softmax(np.nan_to_num(logs, nan=-1e300, neginf=-1e300)))
    points = (rng.permutation(len(logs)) + rng.random()) / len(logs)
    return np.asarray(np.searchsorted(shares, points * shares[-1]))
