"""A Dataset for tests of the steps that come after the estimator's checks."""

from dataclasses import replace

import numpy as np

from mqgm.variables.dataset import Dataset
from mqgm.variables.pair_set import PairSet


def plain_dataset(values, exog=None, d=None, allowed=None, required=None, **fields):
    """Numbers, with independent rows of equal weight and no constraint."""
    n, p = values.shape
    d = p if d is None else d
    required = np.zeros((d, d), bool) if required is None else required
    data = Dataset(
        values=values,
        names=tuple(f"x{j}" for j in range(p)),
        d=d,
        n_categories=np.zeros(p, int),
        exog=np.empty((n, 0)) if exog is None else exog,
        weights=np.ones(n),
        subjects=np.zeros(n, int),
        bounds=np.tile([-np.inf, np.inf], (p, 1)),
        allowed_pairs=PairSet.of(~np.eye(d, p, dtype=bool) if allowed is None else allowed),
        required_pairs=PairSet((d, d), np.argwhere(required)),
    )
    return replace(data, **fields)
