"""Distances between the empirical distribution functions F and G of two samples."""

import numpy as np
from numpy.typing import ArrayLike

from mqgm._utils.types import Floats


def total_variation(sample: ArrayLike, reference: ArrayLike, grid: ArrayLike) -> float:
    """The paper's "TV": half the sum of ``|F(z) - G(z)|`` over the points z of ``grid``.

    It grows with the number of points, so compare only values from one grid. On an even grid it
    is close to the Wasserstein distance divided by twice the spacing.

    Parameters
    ----------
    sample, reference : (n,) and (m,) arrays
        F and G are their empirical distribution functions.
    grid : (g,) array

    Returns
    -------
    float

    Examples
    --------
    >>> total_variation([0.0, 1.0], [1.0, 2.0], grid=[0.0, 1.0, 2.0])
    0.5
    """
    return float(_cdf_gaps(sample, reference, _vector(grid, "grid")).sum() / 2)


def kolmogorov_smirnov(sample: ArrayLike, reference: ArrayLike) -> float:
    """The largest ``|F(z) - G(z)|`` over all z, between 0 and 1.

    Parameters
    ----------
    sample, reference : (n,) and (m,) arrays
        F and G are their empirical distribution functions.

    Returns
    -------
    float

    Examples
    --------
    >>> kolmogorov_smirnov([0.0, 1.0], [1.0, 2.0])
    0.5
    """
    jumps = np.concatenate([_vector(sample, "sample"), _vector(reference, "reference")])
    return float(_cdf_gaps(sample, reference, jumps).max())


def _cdf_gaps(sample: ArrayLike, reference: ArrayLike, points: Floats) -> Floats:
    first, second = (
        np.searchsorted(np.sort(values), points, side="right") / values.size
        for values in (_vector(sample, "sample"), _vector(reference, "reference"))
    )
    return np.abs(first - second)


def _vector(values: ArrayLike, name: str) -> Floats:
    vector = np.asarray(values, dtype=float)
    if vector.ndim != 1 or vector.size == 0 or np.isnan(vector).any():
        raise ValueError(f"{name} must be a nonempty one-dimensional array without NaN")
    return vector
