"""Columns that are exact sums of others. Holding one fixed would hide the edges of its parts."""

import numpy as np

from mqgm._utils.robust import with_outliers_pulled_in
from mqgm._utils.types import Bools
from mqgm.variables.dataset import Dataset

_EXACT = 1e-12  # an eigenvalue of the correlations


def totals(data: Dataset, candidates: Bools) -> Bools:
    """(d,): one variable of each exactly collinear set, that with the most weight in it."""
    found = np.zeros(data.d, bool)
    columns = np.flatnonzero(candidates & (data.n_categories[: data.d] == 0))
    values = data.values[:, columns]
    values = values[~np.isnan(values).any(axis=1)]
    if not 2 < len(columns) < len(values) - 1:
        return found
    varies = np.ptp(values, axis=0) > 0
    columns, values = columns[varies], values.T[varies]
    for column in values:
        column[:] = with_outliers_pulled_in(column)
        column -= column.mean()
        column /= np.abs(column).max()
        column /= np.linalg.norm(column)
    spectrum, vectors = np.linalg.eigh(values @ values.T)
    relations = vectors[:, spectrum < _EXACT]
    for _ in range(relations.shape[1]):
        lengths = np.linalg.norm(relations, axis=1)
        total = np.flatnonzero(lengths > (1 - 1e-6) * lengths.max())[-1]
        found[columns[total]] = True
        direction = relations[total] / lengths[total]
        relations = relations - np.outer(relations @ direction, direction)
    return found
