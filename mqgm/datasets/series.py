"""Simulated stationary time series whose lagged edges are known.

Each returns ``(table, lagged)``: rows in time order, and a (d, d) bool array in which
``lagged[j, k]`` says that column k depends on column j's last value, given the rest of the last
row. A column's own past counts. Given the last row, no two columns depend on each other.
"""

import numpy as np

from mqgm._utils.types import Floats
from mqgm.datasets._simulated import Seed, Simulated, check_shape, named

_BURN_IN = 200  # rows dropped; they leave 0.95^200 of the start


def autocorrelated(
    n: int, d: int = 10, *, memory: float = 0.9, random_state: Seed = None
) -> Simulated:
    """Unrelated standard normal series, each with autocorrelation ``memory`` at lag 1.

    Examples
    --------
    >>> table, lagged = autocorrelated(100, 2, random_state=0)
    >>> lagged.tolist()
    [[True, False], [False, True]]
    """
    check_shape(n, d)
    if not abs(memory) < 1:
        raise ValueError(f"memory must lie in (-1, 1); got {memory}")
    values = np.random.default_rng(random_state).standard_normal((n, d))
    values[1:] *= np.sqrt(1 - memory**2)
    coefficients = memory * np.eye(d)
    return named(_recur(values, coefficients)), coefficients != 0


def vector_autoregression(
    n: int, d: int = 10, *, memory: float = 0.5, strength: float = 0.2, random_state: Seed = None
) -> Simulated:
    """A normal VAR(1): each column follows its own last value and that of one other column.

    The other column is chosen at random, and its coefficient is ±``strength``.

    Examples
    --------
    >>> table, lagged = vector_autoregression(100, 2, random_state=0)
    >>> lagged.tolist()
    [[True, True], [True, True]]
    """
    check_shape(n, d)
    if not abs(memory) + abs(strength) <= 0.95:
        raise ValueError("to stay stationary, |memory| + |strength| must be at most 0.95")
    rng = np.random.default_rng(random_state)
    targets = np.arange(d)
    coefficients = memory * np.eye(d)
    coefficients[(targets + rng.integers(1, d, d)) % d, targets] = strength * rng.choice([-1, 1], d)
    values = _recur(rng.standard_normal((_BURN_IN + n, d)), coefficients)
    return named(values[_BURN_IN:]), coefficients != 0


def garch_pair(
    n: int, d: int = 2, *, spillover: float = 0.3, random_state: Seed = None
) -> Simulated:
    """Two returns, where a large y1 widens the next y2; further columns are normal noise.

    Both are normal with mean 0 given the past. With primes for the last row, their variances are
    h1 = 0.7 + 0.3 y1'² and h2 = 0.1 + 0.1 y2'² + 0.5 h2' + spillover y1'². Since h1 has no memory
    of its own, y2's past says nothing about y1 once y1' is known.

    Examples
    --------
    >>> table, lagged = garch_pair(100, random_state=0)
    >>> lagged.tolist()
    [[True, True], [False, True]]
    """
    check_shape(n, d)
    if not 0 <= spillover < np.inf:
        raise ValueError(f"spillover must be 0 or more; got {spillover}")
    values = np.random.default_rng(random_state).standard_normal((_BURN_IN + n, d))
    variance = 1.0
    for t in range(1, len(values)):
        first, second = values[t - 1, :2] ** 2
        variance = 0.1 + 0.1 * second + 0.5 * variance + spillover * first
        values[t, :2] *= np.sqrt([0.7 + 0.3 * first, variance])
    lagged = np.zeros((d, d), dtype=bool)
    lagged[:2, :2] = [[True, spillover > 0], [False, True]]
    return named(values[_BURN_IN:]), lagged


def _recur(shocks: Floats, coefficients: Floats) -> Floats:
    """y_t = y_(t-1) coefficients + shock_t, in place."""
    for t in range(1, len(shocks)):
        shocks[t] += shocks[t - 1] @ coefficients
    return shocks
