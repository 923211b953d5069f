"""Fitted conditionals as flat arrays, which compiled code can read."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mqgm._types import Bools, Floats, Ints
from mqgm.fitted import Conditionals

# The kernels may assume finite numbers, so this stands for an open bound.
HUGE = 1e300
# Neighbours in a fine grid of levels often tie, so the slope of a tail is taken over at least
# this distance between normal quantiles.
_TAIL_STEP = 0.25


class Inversion(NamedTuple):
    """What turns a variable's quantiles into a draw."""

    levels: Floats  # (r,)
    scores: Floats  # (r,) the normal quantiles at those levels
    lower_anchor: int  # the level that, with the first, sets the slope of the lower tail
    upper_anchor: int
    interpolate: bool
    bounds: Floats  # (d, 2)
    support: Floats  # the values of all discrete variables, end to end
    support_start: Ints  # (d + 1,)


class Predictors(NamedTuple):
    """What turns a state into quantiles. Variable j has items ``start[j]`` to ``start[j + 1]``."""

    knots: Floats
    knot_start: Ints
    table: Floats  # each variable's (K, m) features, flattened
    table_start: Ints
    extrapolate: Bools
    feature_start: Ints  # blocks of the running feature vector
    coef: Floats  # (rows, r): the nonzero components, response by response
    column: Ints  # (rows,) the feature that each row multiplies
    row_start: Ints  # a response has a multiple of four rows, padded with zeros


def _starts(sizes: Iterable[int]) -> Ints:
    return np.cumsum([0, *sizes], dtype=np.int64)


def pack_inversion(conditionals: Conditionals, interpolate: bool) -> Inversion:
    levels = np.array(conditionals.levels, dtype=float)
    scores = ndtri(levels)
    return Inversion(
        levels=levels,
        scores=scores,
        lower_anchor=min(int(np.searchsorted(scores, scores[0] + _TAIL_STEP)), len(levels) - 1),
        upper_anchor=max(int(np.searchsorted(scores, scores[-1] - _TAIL_STEP)) - 1, 0),
        interpolate=bool(interpolate),
        bounds=np.array(conditionals.bounds, dtype=float, order="C").clip(-HUGE, HUGE),
        support=np.concatenate(conditionals.support, dtype=float),
        support_start=_starts(map(len, conditionals.support)),
    )


def pack_predictors(conditionals: Conditionals) -> Predictors:
    tables = conditionals.features
    feature_start = _starts(table.width for table in tables)
    sizes = [0] * len(tables)
    for response, predictor in conditionals.components:
        sizes[response] += tables[predictor].width
    row_start = _starts(size + -size % 4 for size in sizes)
    coef = np.zeros((row_start[-1], len(conditionals.levels)))
    column = np.zeros(row_start[-1], dtype=np.int64)
    next_row = row_start.tolist()
    for response, predictor in sorted(conditionals.components):
        rows = slice(next_row[response], next_row[response] + tables[predictor].width)
        coef[rows] = conditionals.components[response, predictor]
        column[rows] = np.arange(feature_start[predictor], feature_start[predictor + 1])
        next_row[response] = rows.stop
    return Predictors(
        knots=np.concatenate([table.knots for table in tables], dtype=float),
        knot_start=_starts(len(table.knots) for table in tables),
        table=np.concatenate([table.values.ravel() for table in tables], dtype=float),
        table_start=_starts(table.values.size for table in tables),
        extrapolate=np.array([table.extrapolate for table in tables], dtype=bool),
        feature_start=feature_start,
        coef=coef,
        column=column,
        row_start=row_start,
    )
