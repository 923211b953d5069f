"""The flu study's variables, rows and quantile levels."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.datasets import read_ilinet
from mqgm.datasets.flu import PRIOR, flu_table

REGIONS = [f"Region {number}" for number in range(1, 11)]
PRIOR_REGIONS = [region + PRIOR for region in REGIONS]
VARIABLES = REGIONS + PRIOR_REGIONS
NATIONAL = "National mean"  # of the ten regions, unweighted
BOUNDS = (0.0, 100.0)  # a percentage

# Fans and forecasts are summarised at these levels, whatever levels a model was fitted at.
LEVELS = np.arange(1, 20) / 20
QUANTILES = [f"q{100 * level:02.0f}" for level in LEVELS]

FORECASTERS = {
    "mqgm_paper": "MQGM (paper)",
    "mqgm": "MQGM (default)",
    "climatology": "Seasonal climatology",
    "autoregression": "Quantile autoregression",
    "autoregression_all": "Quantile autoregression, all regions",
    "autoregression_log": "Quantile autoregression, log rates",
}
RIVALS = [name for name in FORECASTERS if not name.startswith("mqgm")]


def load_rates(file: str) -> pd.DataFrame:
    rates = read_ilinet(file, "HHS Regions")
    if absent := [region for region in REGIONS if region not in rates]:
        raise ValueError(f"{file} lacks {', '.join(absent)}. Export all ten HHS regions.")
    return rates[REGIONS]


def load_rows(file: str, weeks: Mapping[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The table and its week features, for the ``weeks`` section of the config."""
    return flu_table(load_rates(file), **weeks)


def sample_quantiles(samples: pd.DataFrame, n_weeks: int) -> Floats:
    """Quantiles of shape (weeks, regions, levels), from samples that come week by week."""
    values = samples[REGIONS].to_numpy().reshape(n_weeks, -1, len(REGIONS))
    return np.moveaxis(np.quantile(values, LEVELS, axis=1), 0, -1)


def quantile_frame(
    weeks: pd.Index, quantiles: Floats, regions: Sequence[str] = REGIONS
) -> pd.DataFrame:
    """One row for each week and region, from quantiles of shape (weeks, regions, levels)."""
    index = pd.MultiIndex.from_product([weeks, regions], names=["week", "region"])
    return pd.DataFrame(quantiles.reshape(len(index), -1), index, QUANTILES).reset_index()
