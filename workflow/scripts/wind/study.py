"""The wind study's rows, and how they are split in time."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mqgm.datasets.wind import read_wind, wind_table

BOUNDS = (0.0, 1.0)  # a share of capacity
MODELS = ("mqgm", "no_edges")
LABELS = {
    "mqgm": "MQGM (paper)",
    "no_edges": "No edges",
    "reordered": "No edges, in MQGM order",
    "climatology": "Climatology",
    "default": "MQGM (default)",
    "boosted": "Boosted margins, Gaussian copula",
}
# Far above lambda_max, which is of the order of the number of rows.
NO_EDGES_LAMBDA1 = 1e6


def load_rows(files: Sequence[str], rows: Mapping[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table and its features, for the ``rows`` section of the config."""
    return wind_table(read_wind(Path(files[0]).parent), **rows)


def split(issued: pd.Index, last: Any, hours: int) -> tuple[pd.Index, pd.Index]:
    """The issue times up to ``last``, and those by which all their power had been measured.

    Rows overlap, so the issue times between the two belong to neither.
    """
    train = issued[issued <= pd.Timestamp(last)]
    test = issued[issued >= train[-1] + pd.Timedelta(hours=hours)]
    if test.empty:
        raise ValueError(
            f"No issue time lies {hours} hours or more after {train[-1]}. "
            "Raise wind.selection.held_out, or set wind.scenarios.last later."
        )
    return train, test
