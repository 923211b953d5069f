"""Undo what smoothing does to a fit's width."""

from dataclasses import replace

import numpy as np

from mqgm._utils.robust import weighted_quantiles
from mqgm._utils.types import Floats
from mqgm.conditionals.layout import FREE_BLOCK
from mqgm.solver.problem import Design, Problem
from mqgm.solver.protocol import Coefficients

_MOST_ROWS = 50_000  # more would move a quantile by under a hundredth of the residuals' scale


def fitted_values(design: Design, fit: Coefficients, rows: slice) -> Floats:
    """The quantiles (r, rows) of one response."""
    starts = design.starts
    columns = np.concatenate([design.columns[starts[g] : starts[g + 1], rows] for g in fit.blocks])
    return np.concatenate(list(fit.blocks.values())).T @ columns


def thinned(weight: Floats, most: int) -> slice:
    """Evenly spaced rows, of which about ``most`` have weight; all, if that would miss too many."""
    count = np.count_nonzero(weight)
    rows = slice(None, None, max(count // most, 1))
    return rows if np.count_nonzero(weight[rows]) >= most / 2 else slice(None)


def with_exact_intercepts(
    problem: Problem, k: int, fit: Coefficients, optimism: float = 1.0
) -> Coefficients:
    """Give each level the intercept that is best under the exact pinball loss.

    A smoothed loss fits the quantiles of the response plus noise, which lie too far apart.
    ``optimism`` is how much larger a new row's error about the centre is than a fitted row's.
    """
    rows, levels = thinned(problem.row_weight[k], _MOST_ROWS), problem.loss.levels
    weight = problem.row_weight[k, rows]
    seen = weight > 0
    quantiles, weight = fitted_values(problem.design, fit, rows)[:, seen], weight[seen]
    y = problem.y[k, rows][seen]
    if levels[0] < 0.5 < levels[-1]:
        y = y + (optimism - 1) * (y - quantiles[np.abs(levels - 0.5).argmin()])
    residuals, free = y - quantiles, fit.blocks[FREE_BLOCK].copy()
    if weight.min() == weight.max():
        residuals.sort(axis=1)
        free[0] += residuals[np.arange(len(levels)), np.ceil(levels * len(y)).astype(int) - 1]
    else:
        for level, own in enumerate(residuals):
            free[0, level] += weighted_quantiles(own, weight, levels)[level]
    return replace(fit, blocks=fit.blocks | {FREE_BLOCK: free})
