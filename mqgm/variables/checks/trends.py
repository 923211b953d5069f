"""Columns that drift or wander over the rows."""

from collections.abc import Sequence

import numpy as np

from mqgm._utils.series import squared_norms
from mqgm._utils.types import Floats
from mqgm.notes import Note
from mqgm.variables.arrangement import is_sort_key, runs_of
from mqgm.variables.checks.adjusting import adjusted
from mqgm.variables.description import Description
from mqgm.variables.serial import rough_inflation, von_neumann
from mqgm.variables.subjects import centred

_FEWEST_TIMES = 20


def trends(table: Description, values: Floats, names: Sequence[str]) -> list[Note]:
    """Those of a table's quantities that drift, or wander as random walks do, if two or more do.

    For T rows of a random walk, T times von Neumann's ratio is near 6, and under 30 in 19 cases of
    20 (Sargan and Bhargava's test). A drift is a slope over time with |t| above 5, at the effective
    number of rows. What follows from sorting or grouping the rows is neither.
    """
    data, starts, series = table.data, table.starts, values.T
    if data.row_order == "none" or len(values) < _FEWEST_TIMES:
        return []
    if len(starts) == 1:
        labelled = data.values[:, : data.d].T[~np.isin(data.names[: data.d], names)]
        crossed = np.sin(np.arange(1, len(labelled) + 1)) @ labelled  # a code for each combination
        starts = next((own for own in map(runs_of, (crossed, *labelled)) if len(own) > 1), starts)
    key = np.flatnonzero([is_sort_key(x, starts) for x in series])[:1]
    series = np.where(np.isnan(series[key]).any(axis=0), np.nan, series)
    left = adjusted(series, np.vstack([series[key], data.exog.T]), starts)
    left[key] = 0.0
    ratio, seen = von_neumann(left, starts), ~np.isnan(left)
    time = np.nan_to_num(centred(np.where(seen, np.arange(len(values)), np.nan), 1.0, starts))
    left, size = np.nan_to_num(left), seen.sum(axis=1)
    with np.errstate(all="ignore"):
        share = np.vecdot(left, time) ** 2 / squared_norms(time) / squared_norms(left)
        share = np.minimum(share, 1 - 1e-12)
        effective = size / rough_inflation(1 - ratio / (1 - share) / 2)
        drifts = (share > 0.05) & (share / (1 - share) * effective > 5**2)
    wanders = (ratio < 0.5) & (ratio * size / len(starts) < 6 + 24 / np.sqrt(len(starts)))
    varies = squared_norms(left) > 1e-20 * np.nansum(series**2, axis=1)  # beyond rounding errors
    found = np.flatnonzero((drifts | wanders) & varies & (size >= _FEWEST_TIMES))
    if len(found) < 2 or table.grouped:
        return []
    return [Note("trend", [names[j] for j in found.tolist()], lags=data.lags)]
