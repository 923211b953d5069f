"""Distances between the empirical distribution functions F and G of two samples."""

from typing import Literal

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
    points, samples = _vector(grid, "grid"), _sorted(sample, reference)
    return float(_cdf_gaps(*samples, points).sum() / 2)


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
    few, many = sorted(_sorted(sample, reference), key=len)
    # Between the jumps of one function the other only rises, so the largest gap is beside a jump.
    return float(max(_cdf_gaps(few, many, few, side).max() for side in ("left", "right")))


def _sorted(sample: ArrayLike, reference: ArrayLike) -> tuple[Floats, Floats]:
    return np.sort(_vector(sample, "sample")), np.sort(_vector(reference, "reference"))


def _cdf_gaps(
    one: Floats, other: Floats, points: Floats, side: Literal["left", "right"] = "right"
) -> Floats:
    """Of two sorted samples, at the points or just to their left."""
    first, second = (values.searchsorted(points, side) / values.size for values in (one, other))
    return np.abs(first - second)


def _vector(values: ArrayLike, name: str) -> Floats:
    vector = np.asarray(values, dtype=float)
    if vector.ndim != 1 or vector.size == 0 or np.isnan(vector).any():
        raise ValueError(f"{name} must be a nonempty one-dimensional array without NaN")
    return vector
