"""The level of a series that drifts or wanders, followed by exponential smoothing."""

from itertools import product

import numpy as np

from mqgm._utils.kernels import kernel
from mqgm._utils.types import Floats, Ints
from mqgm.variables.seasons import autoregression, beyond, with_lags

_DAMPING = 0.9  # of the slope's departure from the long-run drift, at each step
# The shares of an error that go to the level, the slope and the season.
_GAINS = np.array(
    [
        (level, slope * level, season * (1 - level))
        for level, slope, season in product(
            (0.05, 0.1, 0.2, 0.3, 0.45, 0.6, 0.8, 1.0), (0, 0.1, 0.3), (0, 0.25, 0.5, 0.8)
        )
    ]
)
_GAIN_COST = 2.0  # of a slope or a season that moves, as in Akaike's criterion
_FEWEST_ROWS = 12
# Twice the log likelihood by which an autoregression must beat the smoother of a very persistent
# series: the 5% point of Dickey and Fuller's test, of which 3 comes from each subject's mean.
_UNIT_ROOT, _PER_SUBJECT = 5.0, 3.0
_VERY_PERSISTENT, _PERSISTENT = 0.7, 0.2
_CLEAR_LEAD = 6.0  # by which the smoother of any other series must win


def new_state(n_series: int, period: int) -> Floats:
    """Each series' level, its slope less the drift, and its season less the fixed curve."""
    state = np.zeros((n_series, 2 + period))
    state[:, 0] = np.nan
    return state


@kernel
def smooth(series: Floats, moves: Ints, phases: Ints, gains: Floats, state: Floats) -> Floats:
    """Predict each row of (n, c) ``series`` from those before, by Holt and Winters' method.

        prediction = level + season[phase];  (level, slope, season[phase]) += gains x error

    ``gains`` (c, 4) ends with the drift. Row i is ``moves[i]`` steps after the last, or starts a
    subject if that is negative. Nothing is predicted before a first value. ``state`` is changed.
    """
    predicted = np.empty(series.shape)
    for j in range(series.shape[1]):
        own = state[j]
        for i in range(len(series)):
            if moves[i] < 0:
                own[0], own[1:] = np.nan, 0.0
            elif moves[i] > 0:
                kept = _DAMPING ** moves[i]
                own[0] += moves[i] * gains[j, 3] + own[1] * _DAMPING * (1 - kept) / (1 - _DAMPING)
                own[1] *= kept
            predicted[i, j] = own[0] + own[2 + phases[i]]
            error = series[i, j] - predicted[i, j]
            if np.isnan(own[0]):
                own[0] = series[i, j]
            elif not np.isnan(error):
                # After a gap the old level is worth less.
                own[0] += max(gains[j, 0], 1 - (1 - gains[j, 0]) ** moves[i]) * error
                own[1] += gains[j, 1] * error / max(moves[i], 1)
                own[2 + phases[i]] += gains[j, 2] * error
    return predicted


def choose_gains(
    x: Floats, exog: Floats, moves: Ints, phases: Ints, period: int, lags: int
) -> Floats:
    """(4,) for `smooth`; all 0 if a fixed level and the series' lags explain it as well.

    ``x`` is complete, and centred within subjects.
    """
    follows, none = moves > 0, np.zeros(4)
    held, lags = np.column_stack([np.ones(len(x)), exog]), max(min(lags, 4), 1)
    rows = with_lags(follows, lags)
    if rows.sum() < _FEWEST_ROWS + held.shape[1]:
        return none
    persistence = autoregression(x[:, None], held, follows, 1)[1][0, 0]
    if persistence < _PERSISTENT:
        return none
    drift = np.diff(x)[follows[1:]].sum() / moves[follows].sum()
    options = np.unique(_GAINS * [1, 1, period > 1], axis=0)
    gains = np.column_stack([options, np.full(len(options), drift)])
    copies = np.tile(x[:, None], len(gains))
    errors = copies - smooth(copies, moves, phases, gains, new_state(len(gains), period))
    squares = (beyond(errors[rows], held[rows])[0] ** 2).sum(axis=0)
    costs = rows.sum() * np.log(squares + 1e-13 * (x @ x))
    costs += _GAIN_COST * np.count_nonzero(options[:, 1:], axis=1)
    fixed = rows.sum() * np.log(autoregression(x[:, None], held, follows, lags)[0][0])
    allowance = _UNIT_ROOT + _PER_SUBJECT * np.count_nonzero(~follows)
    margin = allowance if persistence > _VERY_PERSISTENT else -_CLEAR_LEAD
    return gains[costs.argmin()] if costs.min() < fixed + margin else none
