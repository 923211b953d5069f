"""Scores for predicted quantiles, intervals and scenarios. A NaN in ``y`` is unobserved."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import pdist

from mqgm._utils.types import Bools, Floats


def pinball_loss(y: ArrayLike, quantiles: ArrayLike, levels: ArrayLike) -> float:
    """Mean of max(a (y - q), (a - 1)(y - q)) over the observed cells and the levels a.

    Parameters
    ----------
    y : array of any shape
    quantiles : array of shape ``y.shape + (r,)``
    levels : (r,) array

    Examples
    --------
    >>> pinball_loss([1.0], [[0.0, 3.0]], [0.25, 0.75])
    0.375
    """
    y, quantiles, levels = (np.asarray(a, dtype=float) for a in (y, quantiles, levels))
    if levels.ndim != 1 or quantiles.shape != y.shape + levels.shape:
        raise ValueError(
            f"quantiles must have the shape of y and then one entry per level, "
            f"{y.shape + levels.shape}; got {quantiles.shape}"
        )
    if not np.all((levels > 0) & (levels < 1)):
        raise ValueError("levels must lie strictly between 0 and 1")
    observed = _observed(y)
    residual = y[observed][:, None] - quantiles[observed]
    return float(np.maximum(levels * residual, (levels - 1) * residual).mean())


def interval_coverage(y: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> float:
    """Share of the observed cells with lower <= y <= upper; all three have one shape.

    Examples
    --------
    >>> interval_coverage([1.0, 5.0], lower=[0.0, 0.0], upper=[2.0, 2.0])
    0.5
    """
    y, lower, upper = (np.asarray(a, dtype=float) for a in (y, lower, upper))
    if not y.shape == lower.shape == upper.shape:
        raise ValueError(
            f"y, lower and upper must have one shape; got {y.shape}, {lower.shape}, {upper.shape}"
        )
    observed = _observed(y)
    y, lower, upper = y[observed], lower[observed], upper[observed]
    if not np.all(lower <= upper):
        raise ValueError("some intervals are NaN or have lower > upper; sort the quantiles first")
    return float(np.mean((lower <= y) & (y <= upper)))


def energy_score(y: ArrayLike, samples: ArrayLike) -> float:
    """``E|X - y| - E|X - X'| / 2`` over the observed entries of one outcome; lower is better.

    The second mean runs over distinct pairs, so the expected score does not depend on the number
    of samples, and ensembles of different sizes can be compared.

    Parameters
    ----------
    y : (d,) array
    samples : (s, d) array, s >= 2

    Examples
    --------
    >>> energy_score([0.0], [[1.0], [3.0]])
    1.0
    """
    y, samples = _outcome_and_samples(y, samples)
    return float(np.linalg.norm(samples - y, axis=1).mean() - pdist(samples).mean() / 2)


def variogram_score(y: ArrayLike, samples: ArrayLike, order: float = 0.5) -> float:
    """Mean over pairs i < j of ``(|y_i - y_j|^p - E|X_i - X_j|^p)²``, with p the ``order``.

    Lower is better. It sees a wrong dependence, which `energy_score` hardly does (Scheuerer and
    Hamill, 2015). The shapes are those of `energy_score`, and unobserved entries are left out.

    Examples
    --------
    >>> variogram_score([0.0, 4.0], [[0.0, 1.0], [1.0, 0.0]])
    1.0
    """
    y, samples = _outcome_and_samples(y, samples)
    if len(y) < 2 or not order > 0:
        raise ValueError("the variogram score needs two observed entries and a positive order")
    expected = sum(pdist(row[:, None], "cityblock") ** order for row in samples) / len(samples)
    return float(np.mean((pdist(y[:, None]) ** order - expected) ** 2))


def _outcome_and_samples(y: ArrayLike, samples: ArrayLike) -> tuple[Floats, Floats]:
    y, samples = np.asarray(y, dtype=float), np.asarray(samples, dtype=float)
    if y.ndim != 1 or samples.shape[1:] != y.shape or len(samples) < 2:
        raise ValueError(
            f"y must have shape (d,) and samples (s, d) with s >= 2; "
            f"got {y.shape} and {samples.shape}"
        )
    observed = _observed(y)
    return y[observed], samples[:, observed]


def _observed(y: Floats) -> Bools:
    observed = ~np.isnan(y)
    if not observed.any():
        raise ValueError("y has no observed value to score against")
    return observed
