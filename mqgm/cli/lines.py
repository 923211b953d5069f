"""The lines that ``predict`` and ``forecast`` write: one for each row and variable."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.cli.saved import Saved


def quantile_lines(
    saved: Saved,
    keys: Mapping[str, Any],
    names: Sequence[str],
    levels: Sequence[float] | Floats,
    quantiles: Floats,
    chances: Mapping[str, Floats],
    observed: Floats | None = None,
) -> pd.DataFrame:
    """A column for each level, and one for the probability of each category.

    ``keys`` has a value for each of the n rows, ``observed`` is (n, variables), ``quantiles`` is
    (n, variables, levels) and ``chances`` is (n, categories) for each variable with labels.
    """
    n, d = quantiles.shape[:2]
    columns = {key: pd.Index(cells).repeat(d) for key, cells in keys.items() if cells is not None}
    columns["variable"] = list(names) * n
    if observed is not None:
        cells = [saved.label_cells(name, observed[:, j]) for j, name in enumerate(names)]
        columns["observed"] = np.stack(cells, axis=1).ravel()
    cells = [saved.quantile_cells(name, quantiles[:, j]) for j, name in enumerate(names)]
    by_level = np.stack(cells, axis=1).reshape(n * d, len(levels)).T
    columns |= dict(zip((f"q{level:.4g}" for level in levels), by_level, strict=True))
    for name, shares in chances.items():
        for label, share in zip(saved.recipe.labels[name], shares.T, strict=True):
            columns.setdefault(f"P({label})", np.full(n * d, np.nan))[names.index(name) :: d] = (
                share
            )
    return pd.DataFrame(columns)
