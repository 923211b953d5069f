"""Fitted conditionals as flat arrays, which compiled code can read."""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.model import Conditionals

# The kernels may assume finite numbers, so this stands for an open bound.
HUGE = 1e300
# Neighbours in a fine grid of levels often tie, so the slope of a tail is taken over at least
# this distance between normal quantiles.
_TAIL_STEP = 0.25
_FINE_SPACING = 0.015


class Inversion(NamedTuple):
    """What turns a variable's quantiles into a draw."""

    levels: Floats  # (r,)
    scores: Floats  # (r,) the normal quantiles at those levels
    fine: bool  # whether the levels are so close that a draw reads only two
    lower_inner: int  # the level that, with the first, sets the slope of the lower tail
    upper_inner: int
    interpolate: bool
    bounds: Floats  # (d, 2)
    support: Floats  # the values of all discrete variables, end to end
    support_start: Ints  # (d + 1,)


class PackedEffects(NamedTuple):
    """What turns a state into quantiles. Variable j has items ``start[j]`` to ``start[j + 1]``."""

    knots: Floats
    knot_start: Ints
    table: Floats  # each variable's (K, m) features, flattened
    table_start: Ints
    extrapolate: Bools
    feature_start: Ints  # blocks of the running feature vector
    # The coefficients as compressed sparse rows; level l of variable k is row k r + l. The indices
    # are unsigned, which spares the kernel a check for negative ones.
    coef: Floats
    column: Ints
    row_start: Ints


def _starts(sizes: Iterable[int]) -> Ints:
    return np.cumsum([0, *sizes], dtype=np.int64)


def pack_inversion(conditionals: Conditionals, interpolate: bool) -> Inversion:
    levels = np.array(conditionals.levels, dtype=float)
    scores = ndtri(levels)
    return Inversion(
        levels=levels,
        scores=scores,
        fine=bool(len(levels) > 1 and np.diff(levels).max() < _FINE_SPACING),
        lower_inner=min(int(np.searchsorted(scores, scores[0] + _TAIL_STEP)), len(levels) - 1),
        upper_inner=max(int(np.searchsorted(scores, scores[-1] - _TAIL_STEP)) - 1, 0),
        interpolate=bool(interpolate),
        bounds=np.array(conditionals.bounds, dtype=float, order="C").clip(-HUGE, HUGE),
        support=np.concatenate(conditionals.support, dtype=float),
        support_start=_starts(map(len, conditionals.support)),
    )


def pack_predictors(conditionals: Conditionals) -> PackedEffects:
    tables = conditionals.features
    feature_start = _starts(table.width for table in tables)
    predictors: list[list[int]] = [[] for _ in tables]
    for response, predictor in sorted(conditionals.components):
        predictors[response].append(predictor)
    blocks = [np.arange(*ends, dtype=np.uint32) for ends in pairwise(feature_start)]
    no_terms = np.empty((0, len(conditionals.levels)))
    coef, column, counts = [], [], []
    for k, used in enumerate(predictors):
        rows = np.concatenate([no_terms, *(conditionals.components[k, j] for j in used)]).T
        columns = np.concatenate([blocks[k][:0], *(blocks[j] for j in used)])
        nonzero = rows != 0
        coef.append(rows[nonzero])
        column.append(np.broadcast_to(columns, rows.shape)[nonzero])
        counts.append(nonzero.sum(axis=1))
    return PackedEffects(
        knots=np.concatenate([table.knots for table in tables], dtype=float),
        knot_start=_starts(len(table.knots) for table in tables),
        table=np.concatenate([table.values.ravel() for table in tables], dtype=float),
        table_start=_starts(table.values.size for table in tables),
        extrapolate=np.array([table.extrapolate for table in tables], dtype=bool),
        feature_start=feature_start,
        coef=np.concatenate(coef),
        column=np.concatenate(column),
        row_start=np.cumsum(np.concatenate([[0], *counts]), dtype=np.uint64),
    )
