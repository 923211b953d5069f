"""A Dataset for tests of the steps that come after the estimator's checks."""

import numpy as np

from mqgm.variables.dataset import Dataset


def plain_dataset(values, exog=None, d=None):
    """Numbers, with independent rows of equal weight and no constraint."""
    n, p = values.shape
    d = p if d is None else d
    return Dataset(
        values=values,
        names=tuple(f"x{j}" for j in range(p)),
        d=d,
        n_categories=np.zeros(p, int),
        exog=np.empty((n, 0)) if exog is None else exog,
        weights=np.ones(n),
        subjects=np.zeros(n, int),
        bounds=np.tile([-np.inf, np.inf], (p, 1)),
        allowed=~np.eye(d, p, dtype=bool),
        required=np.zeros((d, d), bool),
    )
