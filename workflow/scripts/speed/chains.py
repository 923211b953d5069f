"""Markov chains too wide for ``mqgm.datasets``, whose true graph is a matrix of all pairs."""

import numpy as np
import pandas as pd

from mqgm.datasets import trial_seed

CHAINS = (
    "In a chain, each column is half of the one before it plus noise, which is normal or, in a "
    "skewed chain, exponential."
)


def wide_chain(n_rows: int, n_variables: int, seed: int, skewed: bool = False) -> pd.DataFrame:
    """Columns y1, y2, ... of variance 1, whose neighbours have correlation 0.5."""
    rng = np.random.default_rng(trial_seed(seed, "wide chain", n_rows, n_variables, skewed))
    shape = n_variables, n_rows
    columns = rng.standard_exponential(shape) - 1 if skewed else rng.standard_normal(shape)
    for j in range(1, n_variables):
        columns[j] = 0.5 * columns[j - 1] + np.sqrt(0.75) * columns[j]
    return pd.DataFrame(columns.T, columns=[f"y{j + 1}" for j in range(n_variables)])


def chain_errors(edges: pd.DataFrame, n_variables: int) -> dict[str, float]:
    ends = zip(edges["source"], edges["target"], strict=True)
    n_true = sum(abs(int(source[1:]) - int(target[1:])) == 1 for source, target in ends)
    return {
        "edges": len(edges),
        "false_discovery_proportion": (len(edges) - n_true) / max(len(edges), 1),
        "power": n_true / (n_variables - 1),
    }
