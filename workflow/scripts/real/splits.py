"""The rows that every method is fitted to and scored on."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from common.real_tables import load_table
from mqgm.datasets import trial_seed

TRAINING_SHARE = 0.6


def splits(
    name: str, entry: Mapping[str, Any], n_splits: int, max_rows: int, seed: int
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Of a table's numeric columns and complete rows."""
    return split_rows(name, load_table(entry), n_splits, max_rows, seed)


def split_rows(
    name: str, table: pd.DataFrame, n_splits: int, max_rows: int, seed: int
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Yield the training and the held-out rows of each split, which shuffles the table afresh."""
    for split in range(n_splits):
        order = np.random.default_rng(trial_seed(seed, "real", name, split)).permutation(len(table))
        rows = table.iloc[order[:max_rows]].reset_index(drop=True)
        cut = round(TRAINING_SHARE * len(rows))
        yield rows[:cut], rows[cut:]
