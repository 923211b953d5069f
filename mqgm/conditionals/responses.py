"""The variables as responses: in robust units, and with the columns that may predict each."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mqgm._utils.robust import centre_and_scale, with_outliers_pulled_in
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats
from mqgm.variables.columns import Column
from mqgm.variables.description import Description

LARGE_PILE = 0.05  # as a share of the rows
PILE_DEPTH = 0.1  # in units of the response's scale


@dataclass(frozen=True)
class Responses:
    y: Floats  # (d, n): (value - centre) / scale, and 0 where missing
    weights: Floats  # (d, n): 0 where missing
    centre: Floats  # (d,)
    scale: Floats  # (d,)
    step: Floats  # (d,): the least gap between a discrete variable's values, in y; otherwise 0
    allowed: Bools  # (d, p)

    @classmethod
    def of(cls, table: Description, tol: float, workers: Workers) -> Self:
        data = table.data
        y, weights = np.empty((2, data.d, len(data.values)))
        centre, scale = np.empty((2, data.d))

        def standardise(k: int) -> None:
            x = np.ascontiguousarray(data.values[:, k])
            seen = ~np.isnan(x)
            seen |= not seen.any()  # a subsample may hold none of a column: call it constant
            # The loss sees only which side of a quantile a far value is on, but left where it is,
            # the value would swell the objective until a relative tolerance meant nothing.
            tame = np.where(np.isnan(x), 0.0, with_outliers_pulled_in(x))
            centre[k], scale[k] = centre_and_scale(tame[seen])
            y[k] = seen * (tame - centre[k]) / scale[k] + _push(table.columns[k], x, tol)
            weights[k] = seen * data.weights

        workers.each(standardise, *y.shape)
        step = [np.diff(own).min() if len(own) > 1 else 0.0 for own in table.support[: data.d]]
        return cls(y, weights, centre, scale, step / scale, _allowed(table))


def _allowed(table: Description) -> Bools:
    original, d = table.original, table.data.d
    is_copy = original != np.arange(len(original))
    # A copy would explain its original perfectly, and so hide all of that column's edges.
    pairs = ~is_copy[:d, None] & ~is_copy
    pairs[is_copy[:d], original[:d][is_copy[:d]]] = True
    pairs[table.constant[:d] | (table.data.n_categories[:d] > 0)] = False
    return pairs & table.data.allowed


def _push(column: Column, x: Floats, tol: float) -> Floats | float:
    """Move a pile of responses at a bound a little past it; clipping brings its quantiles back.

    Otherwise they would land on either side of the pile, and half its mass would be lost.
    A small pile, or one that rounding will restore, moves only by the solver's tolerance.
    """
    push: Floats | float = 0.0
    for side, bound in zip((-1, 1), column.bounds.tolist(), strict=True):
        if np.isfinite(bound) and (piled := x == bound).sum() > 1:
            large = column.kind == "continuous" and piled.mean() >= LARGE_PILE
            push = push + side * piled * (PILE_DEPTH if large else 2 * min(tol, 1e-3))
    return push
