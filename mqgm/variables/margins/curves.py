"""Increasing curves that are straight between knots, and the normal distribution in a cell."""

import math

import numpy as np
from scipy.special import log_ndtr

from mqgm._utils.kernels import plain_kernel
from mqgm._utils.types import Floats

IDENTITY = np.array([[0.0, 1.0], [0.0, 1.0]])
LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_FAR = 30.0  # standard deviations; a density beyond it would underflow


def along(x: Floats, knots: Floats) -> Floats:
    """The curve through ``knots``, of shape (2, K), which goes on along its end segments."""
    if knots is IDENTITY:
        return x
    at, value = knots
    below = (value[1] - value[0]) / (at[1] - at[0])
    if len(at) == 2:
        return value[0] + (x - at[0]) * below
    above = (value[-1] - value[-2]) / (at[-1] - at[-2])
    beyond = below * np.minimum(x - at[0], 0) + above * np.maximum(x - at[-1], 0)
    return np.interp(x, at, value) + beyond


def log_slope(x: Floats, knots: Floats) -> Floats:
    at, value = knots
    left = np.searchsorted(at[1:-1], x, "right")
    with np.errstate(divide="ignore"):
        return np.log((value[left + 1] - value[left]) / (at[left + 1] - at[left]))


def normal_log_mass(low: Floats, high: Floats) -> Floats:
    """log P(low < Z < high), accurate in both tails."""
    flip = low > 0
    upper, lower = log_ndtr(np.where(flip, -low, high)), log_ndtr(np.where(flip, -high, low))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(high > low, upper + np.log(-np.expm1(lower - upper)), -np.inf)


def cell_moments(cells: Floats, narrow: float = 0.0) -> Floats:
    """E[Z] and Var[Z] of a standard normal within each cell (low, high), with shape (2, n).

    A cell that is no wider than ``narrow`` counts as its middle.
    """
    moments = np.empty(cells.shape)
    _cell_moments(np.ascontiguousarray(cells, float), max(narrow, 1e-6), moments)
    return moments


@plain_kernel
def _cell_moments(cells: Floats, narrow: float, out: Floats) -> None:
    """E[Z] = (φ(a) - φ(b)) / P and E[Z²] = 1 + (a φ(a) - b φ(b)) / P, where P = Φ(b) - Φ(a)."""
    for i in range(cells.shape[1]):
        a, b, sign = cells[0, i], cells[1, i], 1.0
        if not b - a > narrow:
            out[0, i], out[1, i] = (a + b) / 2, 0.0
            continue
        if b < -a:  # the upper tail is the one that erfc resolves
            a, b, sign = -b, -a, -1.0
        a = -_FAR if a < -_FAR else _FAR if a > _FAR else a
        mass, at_a, at_b = math.erfc(a * 0.5**0.5), math.exp(-0.5 * a * a), 0.0
        if b < _FAR:
            mass, at_b = mass - math.erfc(b * 0.5**0.5), math.exp(-0.5 * b * b)
        else:
            b = _FAR
        factor = (2 / math.pi) ** 0.5 / mass
        mean = (at_a - at_b) * factor
        out[0, i] = sign * mean
        out[1, i] = 1 + (a * at_a - b * at_b) * factor - mean * mean
