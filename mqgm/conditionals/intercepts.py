"""Undo what smoothing does to a fit's width."""

import numpy as np

from mqgm._utils.robust import weighted_quantiles
from mqgm._utils.types import Floats

_MOST_ROWS = 50_000  # more would move a quantile by under a hundredth of the residuals' scale


def thinned(weights: Floats, most: int) -> slice:
    """Evenly spaced rows, of which about ``most`` have weight; all, if that would miss too many."""
    count = np.count_nonzero(weights)
    rows = slice(None, None, max(count // most, 1))
    return rows if np.count_nonzero(weights[rows]) >= most / 2 else slice(None)


def exact_intercepts(
    y: Floats,
    weights: Floats,
    levels: Floats,
    columns: Floats,
    intercept: Floats,
    coef: Floats,
    optimism: float = 1.0,
) -> Floats:
    """The intercepts (r,) that are best under the exact pinball loss, for columns (c, n).

    A smoothed loss fits the quantiles of the response plus noise, which lie too far apart.
    ``optimism`` is how much larger a new row's error about the centre is than a fitted row's.
    """
    rows = thinned(weights, _MOST_ROWS)
    seen = weights[rows] > 0
    effects = (coef.T @ columns[:, rows])[:, seen]
    y, weights = y[rows][seen], weights[rows][seen]
    if levels[0] < 0.5 < levels[-1]:
        middle = np.abs(levels - 0.5).argmin()
        y = y + (optimism - 1) * (y - intercept[middle] - effects[middle])
    residuals = y - effects
    if weights.min() < weights.max():
        return np.diag([weighted_quantiles(own, weights, levels) for own in residuals]).copy()
    residuals.sort(axis=1)
    return residuals[np.arange(len(levels)), np.ceil(levels * len(y)).astype(int) - 1]
