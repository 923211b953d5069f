"""Increasing curves that are straight between knots, and the normal distribution in a cell."""

import numpy as np
from scipy.special import log_ndtr

from mqgm._utils.types import Floats

LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
_FAR = 1e6  # stands for infinity where it would be multiplied by 0


def along(x: Floats, knots: Floats) -> Floats:
    """The curve through ``knots``, of shape (2, K), which goes on along its end segments."""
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


def normal_moments(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """E[Z] and E[Z²], given low < Z < high."""
    low, high = np.clip(low, -_FAR, 30), np.clip(high, -30, _FAR)
    low, high = np.minimum(low, high - 1e-6), np.maximum(high, low + 1e-6)
    log_mass = normal_log_mass(low, high) + LOG_ROOT_2PI
    at_low, at_high = np.exp(-0.5 * low**2 - log_mass), np.exp(-0.5 * high**2 - log_mass)
    return at_low - at_high, 1 + low * at_low - high * at_high
