"""The tables of ``speed.tables``, as a user would pass them: whole, with gaps and categories."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from common.real_tables import read_source
from mqgm.datasets import trial_seed


def skewed_visits(n_rows: int, n_variables: int, n_repeated: int, seed: int) -> pd.DataFrame:
    """Log-normal columns with one common factor. The last rows nearly repeat the first ones."""
    rng, n_people = np.random.default_rng(seed), n_rows - n_repeated
    people = rng.normal(size=(n_people, 1)) + 0.8 * rng.normal(size=(n_people, n_variables))
    again = people[np.arange(n_repeated) % n_people]
    visits = np.vstack([people, again + 0.02 * rng.normal(size=again.shape)])
    return pd.DataFrame(np.exp(visits)).add_prefix("y")


def timed_table(entry: Mapping[str, Any], max_rows: int | None, seed: int) -> pd.DataFrame:
    if "source" in entry:
        table = read_source(entry)
        table = table[entry.get("columns") or table.columns]
    else:
        table = skewed_visits(**entry, seed=trial_seed(seed, "speed", "skewed"))
    if max_rows is not None and len(table) > max_rows:
        table = table.sample(max_rows, random_state=seed).sort_index().reset_index(drop=True)
    text = table.select_dtypes(exclude=["number", "bool"])
    return table.astype(dict.fromkeys(text, "category"))
