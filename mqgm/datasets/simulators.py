"""Simulated tables whose conditional-independence graph is known.

Every simulator returns ``(table, adjacency)``: a DataFrame with columns y1, ..., yd and a
symmetric (d, d) bool array. Rows are independent, and for one ``random_state`` the distribution
does not depend on ``n``. For fresh rows from the same distribution, ask for more and split them.
"""

import hashlib
from collections.abc import Callable
from numbers import Integral

import numpy as np
from scipy.linalg import solve_triangular

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.datasets._simulated import Seed, Simulated, check_shape, named, undirected

_PRECISION_DRAWS = 200


def trial_seed(study_seed: int, *trial: object) -> int:
    """Derive a 32-bit seed from the study's seed and the parts of a trial's name.

    Examples
    --------
    >>> trial_seed(1, "normal", 50, 0) == trial_seed(1, "normal", 50, 0)
    True
    """
    name = "\0".join(str(part) for part in (study_seed, *trial))
    return int.from_bytes(hashlib.sha256(name.encode()).digest()[:4], "big")


def ring(n: int = 400, d: int = 4, *, noise: float = 0.1, random_state: Seed = None) -> Simulated:
    """(y1, y2) lies near the unit circle; the other columns are independent standard normal.

    The angle is uniform, and the radius is normal with mean 1 and standard deviation ``noise``.

    Examples
    --------
    >>> table, graph = ring(100, 4, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 4), 1)
    """
    check_shape(n, d)
    rng = np.random.default_rng(random_state)
    values = np.hstack([_rings(rng, n, 1, noise), rng.standard_normal((n, d - 2))])
    return named(values), undirected(d, np.array([0]), np.array([1]))


def ring_pairs(n: int, d: int = 100, *, noise: float = 0.1, random_state: Seed = None) -> Simulated:
    """Independent rings (y1, y2), (y3, y4), ...: the paper's "autoregressive" data.

    Examples
    --------
    >>> table, graph = ring_pairs(100, 6, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 6), 3)
    """
    check_shape(n, d)
    if d % 2:
        raise ValueError(f"ring pairs need an even number of columns; got d={d}")
    values = _rings(np.random.default_rng(random_state), n, d // 2, noise)
    return named(values), undirected(d, np.arange(0, d, 2), np.arange(1, d, 2))


def normal(
    n: int, d: int = 100, *, density: float | None = None, random_state: Seed = None
) -> Simulated:
    """Multivariate normal with unit variances and a random sparse precision matrix.

    ``density`` is the share of pairs that are edges: by default 1.5 / d, so 1.5% at d = 100.

    Examples
    --------
    >>> table, graph = normal(100, 5, density=0.3, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 5), 3)
    """
    check_shape(n, d)
    rng = np.random.default_rng(random_state)
    factor, adjacency = _sparse_precision(rng, d, 1.5 / d if density is None else density)
    root = solve_triangular(factor, np.eye(d), lower=True)  # covariance = root.T @ root
    return named(rng.standard_normal((n, d)) @ (root / np.linalg.norm(root, axis=0))), adjacency


def student_t(
    n: int,
    d: int = 100,
    *,
    df: float = 3.0,
    density: float | None = None,
    random_state: Seed = None,
) -> Simulated:
    """Multivariate t: each row of `normal`, divided by a random scale of its own.

    The graph is the pattern of the precision matrix, as in the paper. The shared scale makes
    all other pairs weakly dependent too, so it is not a conditional-independence graph.

    Examples
    --------
    >>> table, graph = student_t(100, 5, density=0.3, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 5), 3)
    """
    if not df > 0:
        raise ValueError(f"df must be positive; got {df}")
    rng = np.random.default_rng(random_state)
    table, adjacency = normal(n, d, density=density, random_state=rng)
    return table / np.sqrt(rng.chisquare(df, (n, 1)) / df), adjacency


def chain(n: int, d: int = 100, *, strength: float = 0.5, random_state: Seed = None) -> Simulated:
    """A normal Markov chain y1 - y2 - ... - yd whose neighbours have correlation ``strength``.

    Examples
    --------
    >>> table, graph = chain(100, 5, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 5), 4)
    """
    check_shape(n, d)
    return _normal_forest(n, np.arange(d) - 1, strength, random_state)


def hubs(
    n: int, d: int = 100, *, size: int = 10, strength: float = 0.5, random_state: Seed = None
) -> Simulated:
    """Normal stars of ``size`` columns; each leaf has correlation ``strength`` with its hub.

    Examples
    --------
    >>> table, graph = hubs(100, 8, size=4, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 8), 6)
    """
    check_shape(n, d)
    return _normal_forest(n, _star_parents(d, size), strength, random_state)


def variance_chain(
    n: int, d: int = 100, *, strength: float = 0.5, random_state: Seed = None
) -> Simulated:
    """A Markov chain whose dependence lies in the variance alone.

    Given y_j, the next column is normal with mean 0 and variance 1 - strength + strength y_j².
    Every conditional distribution is symmetric about 0, so no mean or median carries a signal.

    Examples
    --------
    >>> table, graph = variance_chain(100, 5, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 5), 4)
    """
    check_shape(n, d)
    if not 0 < strength < 1:
        raise ValueError(f"strength must lie strictly between 0 and 1; got {strength}")
    values = np.random.default_rng(random_state).standard_normal((n, d))
    for j in range(1, d):
        values[:, j] *= np.sqrt(1 - strength + strength * values[:, j - 1] ** 2)
    return named(values), undirected(d, np.arange(d - 1), np.arange(1, d))


def heteroskedastic(n: int, d: int = 12, *, size: int = 3, random_state: Seed = None) -> Simulated:
    """Independent stars of ``size`` columns: a uniform hub u and skewed, heteroskedastic leaves.

    With u on (-1, 1), a leaf is sin(pi u) / 2 + (0.6 + 0.4 u)(e - 1), with e standard exponential.
    A star's leaves are dependent, but independent given their hub, and each of their conditional
    quantiles is a smooth function of the hub alone.

    Examples
    --------
    >>> table, graph = heteroskedastic(100, 6, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 6), 4)
    """
    check_shape(n, d)
    rng = np.random.default_rng(random_state)
    parents = _star_parents(d, size)
    leaves = np.flatnonzero(parents >= 0)
    values = rng.uniform(-1, 1, (n, d))
    hub = values[:, parents[leaves]]
    noise = rng.standard_exponential(hub.shape) - 1
    values[:, leaves] = np.sin(np.pi * hub) / 2 + (0.6 + 0.4 * hub) * noise
    return named(values), undirected(d, parents[leaves], leaves)


def independent(
    n: int, d: int = 10, *, marginal: str = "normal", random_state: Seed = None
) -> Simulated:
    """Independent columns, so an empty graph.

    ``marginal`` is "normal", "cauchy" (heavy tails) or "poisson" (mean 1, so many ties).

    Examples
    --------
    >>> table, graph = independent(100, 3, marginal="cauchy", random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 3), 0)
    """
    check_shape(n, d)
    rng = np.random.default_rng(random_state)
    draws: dict[str, Callable[..., Floats | Ints]] = {
        "normal": rng.standard_normal,
        "cauchy": rng.standard_cauchy,
        "poisson": rng.poisson,
    }
    if marginal not in draws:
        raise ValueError(f"marginal must be one of {', '.join(draws)}; got {marginal!r}")
    return named(draws[marginal](size=(n, d)).astype(float)), np.zeros((d, d), dtype=bool)


SIMULATORS: dict[str, Callable[..., Simulated]] = {
    "ring": ring,
    "ring_pairs": ring_pairs,
    "normal": normal,
    "student_t": student_t,
    "chain": chain,
    "hubs": hubs,
    "variance_chain": variance_chain,
    "heteroskedastic": heteroskedastic,
    "independent": independent,
}


def _rings(rng: np.random.Generator, n: int, count: int, noise: float) -> Floats:
    if not 0 <= noise < np.inf:
        raise ValueError(f"noise is a standard deviation and must be 0 or more; got {noise}")
    angle = rng.uniform(0, 2 * np.pi, (n, count))
    radius = rng.normal(1, noise, (n, count))
    return np.stack([radius * np.cos(angle), radius * np.sin(angle)], axis=2).reshape(n, -1)


def _sparse_precision(rng: np.random.Generator, d: int, density: float) -> tuple[Floats, Bools]:
    """The lower Cholesky factor and the pattern of a precision matrix after Peng et al. (2009)."""
    if not 0 < density <= 1:
        raise ValueError(f"density must lie in (0, 1]; got {density}")
    rows, columns = np.triu_indices(d, 1)
    n_edges = max(1, round(density * rows.size))
    for _ in range(_PRECISION_DRAWS):
        edges = rng.choice(rows.size, n_edges, replace=False)
        sources, targets = rows[edges], columns[edges]
        weights = np.zeros((d, d))
        weights[sources, targets] = rng.uniform(0.5, 1, n_edges) * rng.choice([-1, 1], n_edges)
        weights += weights.T
        total = np.abs(weights).sum(axis=1, keepdims=True)
        weights /= 1.5 * np.where(total > 0, total, 1)
        try:
            factor = np.linalg.cholesky(np.eye(d) + (weights + weights.T) / 2)
        except np.linalg.LinAlgError:
            continue  # symmetrising can undo the diagonal dominance around a star
        return factor, undirected(d, sources, targets)
    raise ValueError(f"no positive definite precision at d={d}, density={density}; change density")


def _star_parents(d: int, size: int) -> Ints:
    """The first column of each block of ``size`` is the parent of the rest; it has parent -1."""
    if not isinstance(size, Integral) or size < 2:
        raise ValueError(f"size must be an integer of at least 2; got {size!r}")
    columns = np.arange(d)
    return np.where(columns % size, columns - columns % size, -1)


def _normal_forest(n: int, parents: Ints, strength: float, random_state: Seed) -> Simulated:
    """With one earlier parent at most for each column, the forest is the undirected graph too."""
    if not 0 < abs(strength) < 1:
        raise ValueError(f"strength must be a nonzero correlation in (-1, 1); got {strength}")
    values = np.random.default_rng(random_state).standard_normal((n, parents.size))
    children = np.flatnonzero(parents >= 0)
    for j in children:
        values[:, j] = strength * values[:, parents[j]] + np.sqrt(1 - strength**2) * values[:, j]
    return named(values), undirected(parents.size, parents[children], children)
