"""Tables of several groups, whose networks are equal or differ in one known pair."""

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints

CHANGED = (0, 1)
_LINK = 0.3  # the partial correlation of neighbours in the chain
_CUTS = (-1.5, -0.6, 0.3, 1.2)


def grouped_table(
    rng: np.random.Generator,
    sizes: list[int],
    n_columns: int,
    margins: str = "normal",
    change: str = "none",
    by: float = 0.0,
) -> tuple[pd.DataFrame, Ints]:
    """A chain in each group, at the group's own levels and scales. The last has the ``change``."""
    parts = []
    for number, size in enumerate(sizes):
        own = change if number == len(sizes) - 1 else "none"
        x = _chain(rng, size, n_columns, _LINK - by * (own == "centre"))
        if own == "spread":
            slope = _LINK * x[:, 1]
            x[:, 0] = slope + (x[:, 0] - slope) * np.exp(by * x[:, 1])
        x = x + (number > 0) * rng.uniform(-0.5, 0.5, n_columns)
        if margins == "five-point":
            parts.append(np.searchsorted(_CUTS, x) + 1.0)
        else:
            x = np.exp(x) if margins == "skewed" else x
            parts.append(x * rng.uniform(0.5, 2, n_columns))
    return pd.DataFrame(np.vstack(parts)), np.repeat(np.arange(len(sizes)), sizes)


def _chain(rng: np.random.Generator, n: int, d: int, first_link: float) -> Floats:
    links = np.diag(np.append(first_link, np.full(d - 2, _LINK)), 1)
    covariance = np.linalg.inv(np.eye(d) - links - links.T)
    return rng.normal(size=(n, d)) @ np.linalg.cholesky(covariance).T
