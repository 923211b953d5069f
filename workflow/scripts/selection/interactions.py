"""Tables whose effects do not add up, and real tables with added columns of known causes."""

from collections.abc import Callable
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import expit, ndtri

from mqgm._utils.types import Bools, Floats
from mqgm.datasets._simulated import Simulated, named, undirected

_N_OUTCOMES, _N_TRIPLES = 4, 3
_FLIPPED = 0.2  # of the answers of an XOR
_CORRELATION = 0.35  # in one group; the other has its negative

# By effect: the second cause's number of groups (0 if it is normal), and the outcomes' mean.
_SHARED: dict[str, tuple[int, Callable[[Floats, Floats], Floats]]] = {
    "slopes": (2, lambda a, group: np.where(group, 1.0, 0.3) * a),
    "several_slopes": (4, lambda a, group: np.array([1.0, -0.5, 0.5, 0.0])[group.astype(int)] * a),
    "product": (0, lambda a, b: a + b + 0.7 * a * b),
    "minimum": (0, np.minimum),
    "threshold": (0, lambda a, _: 1.0 * (a > 0.5)),
    "corner": (0, lambda a, b: 1.0 * ((a > 0) & (b > 0))),
}


def _noise(n: int, d: int, needed: int, rng: np.random.Generator) -> pd.DataFrame:
    if d < needed:
        raise ValueError(f"This case needs n_columns of {needed} or more, and has {d}.")
    return named(rng.standard_normal((n, d)))


def _graph(d: int, pairs: list[tuple[int, int]]) -> Bools:
    return undirected(d, *np.array(pairs).T)


def shared_mean(effect: str, n: int, d: int, rng: np.random.Generator) -> Simulated:
    """Four outcomes have the same mean, set by y1 and y2, and noise that varies as much.

    The two causes depend on each other given the outcomes, so they have an edge too.
    """
    (n_groups, mean_of), table = _SHARED[effect], _noise(n, d, 2 + _N_OUTCOMES, rng)
    if n_groups:
        table["y2"] = rng.integers(n_groups, size=n)
    mean = mean_of(table["y1"].to_numpy(), table["y2"].to_numpy())
    outcomes = range(2, 2 + _N_OUTCOMES)
    table.iloc[:, outcomes] = mean[:, None] + mean.std() * table.iloc[:, outcomes]
    if n_groups > 2:
        table["y2"] = pd.Categorical(table["y2"])
    pairs = [(0, k) for k in outcomes]
    if effect != "threshold":
        pairs += [(0, 1), *((1, k) for k in outcomes)]
    return table, _graph(d, pairs)


def xor(n: int, d: int, rng: np.random.Generator) -> Simulated:
    """Triples of yes/no items, in which the third mostly says whether the first two differ."""
    table, pairs = _noise(n, d, 3 * _N_TRIPLES, rng), list[tuple[int, int]]()
    for j in range(0, 3 * _N_TRIPLES, 3):
        one, other = rng.integers(2, size=(2, n))
        table.iloc[:, j : j + 3] = np.c_[one, other, one ^ other ^ (rng.random(n) < _FLIPPED)]
        pairs += combinations(range(j, j + 3), 2)
    return table, _graph(d, pairs)


def flipping_slopes(n: int, d: int, rng: np.random.Generator) -> Simulated:
    """Pairs whose correlation has the sign of y1. Given one end, the other depends on y1."""
    table, pairs = _noise(n, d, 1 + 2 * _N_TRIPLES, rng), list[tuple[int, int]]()
    table["y1"] = rng.integers(2, size=n)
    slope = _CORRELATION * (2 * table["y1"] - 1)
    for j in range(1, 2 * _N_TRIPLES, 2):
        own = np.sqrt(1 - _CORRELATION**2) * table.iloc[:, j + 1]
        table.iloc[:, j + 1] = slope * table.iloc[:, j] + own
        pairs += combinations((0, j, j + 1), 2)
    return table, _graph(d, pairs)


INTERACTIONS: dict[str, Callable[[int, int, np.random.Generator], Simulated]] = {
    **{effect: partial(shared_mean, effect) for effect in _SHARED},
    "xor": xor,
    "flipping_slopes": flipping_slopes,
}


def with_added_columns(source: pd.DataFrame, n: int, rng: np.random.Generator) -> Simulated:
    """At most n complete rows in a random order, and four pairs of new columns.

    The two of a pair are drawn independently given the same two real columns, so those are their
    only edges. The graph says nothing of two real columns.
    """
    source = source.dropna()
    table = source.iloc[rng.permutation(len(source))[:n]].reset_index(drop=True)
    table = table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), "category"))
    n, varying, pairs = len(table), np.flatnonzero(table.nunique() > 1), []
    draws: dict[str, Callable[[Floats, Floats], Floats]] = {
        "sum": lambda a, b: a + b + rng.standard_normal(n),
        "product": lambda a, b: a + b + 0.7 * a * b + rng.standard_normal(n),
        "answer": lambda a, b: 1.0 * (rng.random(n) < expit(1.5 * (a + b))),
        "count": lambda a, b: 1.0 * rng.poisson(np.exp((a + b) / 2)),
    }
    for name, draw in draws.items():
        causes = rng.choice(varying, 2, replace=False).tolist()
        effects = [_effect(table.iloc[:, j], rng) for j in causes]
        for twin in (1, 2):
            pairs += [(j, table.shape[1]) for j in causes]
            table[f"added {name} {twin}"] = draw(*effects)
    return table, _graph(table.shape[1], pairs)


def _effect(column: pd.Series, rng: np.random.Generator) -> Floats:
    """The standardised normal score. Categories are put in a random order for it."""
    if column.dtype == "category":
        column = pd.Series(rng.permutation(len(column.cat.categories))[column.cat.codes])
    scores = ndtri(column.rank().to_numpy() / (len(column) + 1))
    return np.asarray((scores - scores.mean()) / scores.std())
