"""Simulated tables with the margins and the kinds of column that real tables have.

Like the other simulators, each returns ``(table, adjacency)``, with independent rows.
"""

import numpy as np
import pandas as pd
from scipy.special import expit, ndtr, ndtri
from scipy.stats import rankdata

from mqgm._utils.types import Floats
from mqgm.datasets._simulated import Seed, Simulated, check_shape, named, undirected

_SWEEPS = 200  # of each row's own Gibbs chain; at the default strength, 20 forget the start
_LABELS = np.array(["a", "b", "c", "d"])
_EFFECTS = np.array([1.0, -1.0, -1.0, 1.0])  # of the labels: uncorrelated with their codes


def realistic(
    n: int, source: pd.DataFrame, *, cut: float = 0.1, random_state: Seed = None
) -> Simulated:
    """A Gaussian copula with the margins of ``source`` and its strong partial correlations.

    Partial correlations of the normal scores that are below ``cut`` in size become zero. If that
    leaves no valid copula, or one whose first principal component is larger than the source's,
    all are shrunk by one factor until it does not. ``source`` is complete and numeric, with more
    rows than columns.

    The graph is the copula's. It is a conditional-independence graph of the table too, except
    that a column with few values hides part of its normal score and so leaves weak dependence
    among its neighbours.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> table, graph = realistic(100, load_iris(as_frame=True).data, random_state=0)
    >>> table.shape, graph.shape
    ((100, 4), (4, 4))
    """
    source = pd.DataFrame(source)
    values = source.to_numpy(dtype=float)
    d = values.shape[1]
    check_shape(n, d)
    if not (np.isfinite(values).all() and len(values) > d and np.ptp(values, axis=0).all()):
        raise ValueError("source needs more rows than columns, no gaps and no constant column")
    if not 0 <= cut < 1:
        raise ValueError(f"cut is a partial correlation and must lie in [0, 1); got {cut}")
    precision = _sparse_copula(values, cut)
    root = np.linalg.cholesky(_copula(precision)).T
    levels = ndtr(np.random.default_rng(random_state).standard_normal((n, d)) @ root)
    columns = [_quantiles(column, at) for column, at in zip(values.T, levels.T, strict=True)]
    table = pd.DataFrame(np.column_stack(columns), columns=source.columns)
    return table, (precision != 0) & ~np.eye(d, dtype=bool)


def ising(
    n: int, d: int = 16, *, width: int = 4, strength: float = 0.3, random_state: Seed = None
) -> Simulated:
    """Yes/no items, coded 0 and 1, on a grid that is ``width`` items wide.

    With s = 2y - 1, p(s) is proportional to exp(Σ h_j s_j + Σ J_jk s_j s_k). Each edge has
    J = ±``strength``, and each h is uniform on (-0.5, 0.5).

    Examples
    --------
    >>> table, graph = ising(100, 4, width=2, random_state=0)
    >>> table.shape, int(graph.sum()) // 2  # the number of edges
    ((100, 4), 4)
    """
    check_shape(n, d)
    if not (0 < strength <= 0.5 and width >= 1):
        raise ValueError(
            f"width must be positive and strength in (0, 0.5], past which the chains that draw "
            f"the rows mix slowly; got width={width}, strength={strength}"
        )
    rng = np.random.default_rng(random_state)
    items = np.arange(d)
    across, down = items[(items % width > 0)], items[width:]
    adjacency = undirected(d, np.r_[across - 1, down - width], np.r_[across, down])
    upper = np.triu(adjacency) * rng.choice([-strength, strength], (d, d))
    couplings, fields = upper + upper.T, rng.uniform(-0.5, 0.5, d)
    spins = rng.choice([-1.0, 1.0], (d, n))
    for _ in range(_SWEEPS):
        for j in items:
            up = expit(2 * (fields[j] + couplings[j] @ spins))
            spins[j] = np.where(rng.random(n) < up, 1, -1)
    return named((spins.T + 1) / 2), adjacency


def mixed(n: int, d: int = 10, *, strength: float = 0.8, random_state: Seed = None) -> Simulated:
    """A Markov chain of columns: continuous, unordered, count, yes/no, ordered, and so on again.

    Each column is drawn given the one before it alone, so the chain is the graph. The unordered
    columns are categoricals with labels a to d, whose codes have no linear relation with either
    neighbour. The ordered ones are ordered categoricals from 1 to 5.

    Examples
    --------
    >>> table, graph = mixed(100, 5, random_state=0)
    >>> table["y2"].cat.categories.tolist()
    ['a', 'b', 'c', 'd']
    """
    check_shape(n, d)
    if not 0 < strength <= 2:
        raise ValueError(f"strength must lie in (0, 2]; got {strength}")
    rng = np.random.default_rng(random_state)
    table = named(np.zeros((n, d)))
    signal = np.zeros(n)  # a function of the column before, of about unit size
    for j, name in enumerate(table.columns):
        push = strength * signal
        match j % 5:
            case 0:
                table[name] = signal = push + rng.standard_normal(n)
            case 1:
                codes = np.argmax(push[:, None] * _EFFECTS + rng.gumbel(size=(n, 4)), axis=1)
                table[name] = pd.Categorical(_LABELS[codes], categories=_LABELS)
                signal = _EFFECTS[codes]
            case 2:
                table[name] = counts = rng.poisson(2 * np.exp(push / 2))
                signal = 2 * (np.sqrt(counts) - 1.3)
            case 3:
                table[name] = yes = (rng.random(n) < expit(push)).astype(int)
                signal = 2.0 * yes - 1
            case _:
                codes = np.digitize(push + rng.logistic(size=n), [-2, -0.7, 0.7, 2])
                table[name] = pd.Categorical(codes + 1, categories=range(1, 6), ordered=True)
                signal = (codes - 2) / 1.3
    return table, undirected(d, np.arange(d - 1), np.arange(1, d))


def _sparse_copula(values: Floats, cut: float) -> Floats:
    """The precision matrix of the normal scores, with its weak entries set to zero."""
    correlation = np.corrcoef(ndtri(rankdata(values, axis=0) / (len(values) + 1)), rowvar=False)
    if np.linalg.matrix_rank(correlation) < len(correlation):
        raise ValueError("some columns of source have the same ranks; keep one of them")
    precision = np.linalg.inv(correlation)
    scale = np.sqrt(np.diag(precision))
    precision = (precision + precision.T) / 2 / np.outer(scale, scale)
    sparse = np.where(np.abs(precision) >= cut, precision, 0)
    largest = np.linalg.eigvalsh(correlation)[-1] * (1 + 1e-6)
    while np.linalg.eigvalsh(sparse)[0] <= 0 or np.linalg.eigvalsh(_copula(sparse))[-1] > largest:
        sparse[np.diag_indices_from(sparse)] *= 1.002
    return sparse


def _copula(precision: Floats) -> Floats:
    covariance = np.linalg.inv(precision)
    return covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))


def _quantiles(column: Floats, levels: Floats) -> Floats:
    """Whole numbers stay whole; other columns are interpolated, so that they gain no ties."""
    if np.all(column == np.round(column)):
        return np.quantile(column, levels, method="inverted_cdf")
    return np.quantile(column, levels)
