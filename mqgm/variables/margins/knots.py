"""Few knots for a curve that must keep within a band."""

import numpy as np

from mqgm._utils.kernels import plain_kernel
from mqgm._utils.types import Bools, Floats


@plain_kernel
def _split(x: Floats, y: Floats, low: Floats, high: Floats, chosen: Bools, taut: bool) -> None:
    """Split each segment where it leaves the band furthest, until none does."""
    left = 0
    while left < len(x) - 1:
        right = left + 1
        while not chosen[right]:
            right += 1
        slope = (y[right] - y[left]) / (x[right] - x[left])
        worst, place, edge = 1e-12, -1, 0.0
        for i in range(left + 1, right):
            line = y[left] + slope * (x[i] - x[left])
            nearest = low[i] if low[i] > line else line
            nearest = high[i] if high[i] < nearest else nearest
            miss = abs(line - nearest) if taut else abs(line - nearest) / (high[i] - low[i])
            if miss > worst:
                worst, place, edge = miss, i, nearest
        if place < 0:
            left = right
        else:
            chosen[place] = True
            if taut:
                y[place] = edge


def _knots(x: Floats, y: Floats, low: Floats, high: Floats, kept: Bools, taut: bool) -> Floats:
    x, y, chosen = np.array(x), np.array(y), kept.copy()
    chosen[0] = chosen[-1] = True
    _split(x, y, low, high, chosen, taut)
    return np.array([x[chosen], y[chosen]])


def corners(x: Floats, y: Floats, slack: Floats, kept: Bools) -> Floats:
    """Some of the points, ``kept`` among them, whose curve is within ``slack`` of all the others.

    This is the method of Douglas and Peucker. The knots have shape (2, K).
    """
    return _knots(x, y, y - slack, y + slack, kept, False)


def taut_string(x: Floats, low: Floats, high: Floats) -> Floats:
    """The knots of a string pulled tight between ``low`` and ``high``, from end to end of ``low``.

    It bends no more than it must (Davies and Kovac, 2001).
    """
    return _knots(x, low, low, high, np.zeros(len(x), bool), True)
