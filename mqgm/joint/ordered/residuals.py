"""The distribution of a standardised residual."""

import numpy as np
from scipy.special import ndtr, ndtri

from mqgm._utils.types import Floats
from mqgm.variables.margins.curves import LOG_ROOT_2PI, normal_log_mass

NORMAL = np.array([[1.0], [0.0], [1.0]])
NARROW = 0.02  # a cell of less than this many standard deviations counts as a point
_NOT_NORMAL = 12.0  # Jarque and Bera's statistic; normal data passes it once in 100 or less
_NARROWEST_COMPONENT = 0.15


def fit_shape(residuals: Floats, weights: Floats, n: float) -> Floats:
    """A normal, or a mixture of three: shares, means and deviations, with shape (3, C)."""
    shares = weights / weights.sum()
    centred = residuals - shares @ residuals
    squares = centred * centred
    variance = shares @ squares + 1e-12
    skew, kurtosis = shares @ (squares * centred) / variance**1.5, shares @ squares**2 / variance**2
    if n < 30 or n * (skew**2 / 6 + (kurtosis - 3) ** 2 / 24) < _NOT_NORMAL:
        return np.array([[1.0], [0.0], [np.sqrt(max(shares @ residuals**2, 0.5))]])
    bins, codes = np.unique(np.round(np.arcsinh(residuals) * 16), return_inverse=True)
    x, mass = np.sinh(bins / 16), np.bincount(codes, shares)
    shape = np.array([[0.45, 0.45, 0.1], [-0.4, 0.4, 0.0], [0.7, 0.7, 1 + np.sqrt(variance)]])
    for _ in range(25):
        share, mean, deviation = shape[:, :, None]
        parts = share / deviation * np.exp(-0.5 * ((x - mean) / deviation) ** 2) + 1e-300
        parts *= mass / parts.sum(axis=0)
        total = parts.sum(axis=1) + 1 / n  # each component also has one imagined normal row
        means = parts @ x / total
        variances = ((parts * (x - means[:, None]) ** 2).sum(axis=1) + 1 / n) / total
        deviations = np.maximum(np.sqrt(variances), _NARROWEST_COMPONENT)
        shape = np.array([total / total.sum(), means, deviations])
    return shape


def shape_log_likelihood(shape: Floats, low: Floats, high: Floats) -> Floats:
    """The log density where low == high, and the log probability of the cell elsewhere."""
    share, mean, deviation = shape[:, :, None]
    with np.errstate(invalid="ignore", over="ignore"):
        width = np.where(high > low, high - low, 0)
        parts = -0.5 * ((low + width / 2 - mean) / deviation) ** 2 - np.log(deviation)
        parts += np.log(np.where(width > 0, width, 1)) - LOG_ROOT_2PI
    if (wide := width > NARROW).any():
        ends = ((end[wide] - mean) / deviation for end in (low, high))
        parts[:, wide] = normal_log_mass(*ends)
    return parts[0] if len(parts) == 1 else np.logaddexp.reduce(parts + np.log(share))


def shape_draw(shape: Floats, choice: Floats, level: Floats) -> Floats:
    if shape.shape[1] == 1:
        return shape[1, 0] + shape[2, 0] * ndtri(level)
    component = np.searchsorted(np.cumsum(shape[0, :-1]), choice)
    return shape[1, component] + shape[2, component] * ndtri(level)


def draw_in_cells(low: Floats, high: Floats, level: Floats) -> Floats:
    """A standard normal draw within each cell."""
    sign = np.where(low > 0, -1, 1)
    below, above = ndtr(sign * low), ndtr(sign * high)
    return np.clip(
        sign * ndtri(np.clip(below + level * (above - below), 1e-15, 1 - 1e-15)), low, high
    )
