"""Joint scenarios of wind power that need no fit of their own, and the scores of any."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mqgm._utils.atomic import atomic_path
from mqgm._utils.types import Floats
from mqgm.metrics import energy_score, interval_coverage, pinball_loss, variogram_score

LEVELS = np.arange(1, 20) / 20
_SHOWN = 100  # scenarios kept for the figure


def climatology(train: pd.DataFrame, issued: pd.Timestamp) -> Floats:
    """Every training row that was issued at the same hour of the day, as a scenario."""
    return train[pd.DatetimeIndex(train.index).hour == issued.hour].to_numpy()


def reorder(values: Floats, template: Floats, rng: np.random.Generator) -> Floats:
    """Each column of ``values``, rearranged to have the ranks of that column of ``template``."""
    # Ties are broken at random, since the order of the rows would link the columns.
    ranks = np.lexsort((rng.random(template.shape), template), axis=0).argsort(axis=0)
    return np.take_along_axis(np.sort(values, axis=0), ranks, axis=0)


def score(observed: Floats, scenarios: Floats) -> dict[str, float]:
    """Scores of the (s, d) scenarios of one issue time against the (d,) power that followed."""
    quantiles = _quantiles(scenarios)
    total = _quantiles(scenarios.sum(axis=1))
    return {
        "pinball": pinball_loss(observed, quantiles.T, LEVELS),
        "coverage_50": interval_coverage(observed, quantiles[4], quantiles[14]),
        "coverage_90": interval_coverage(observed, quantiles[0], quantiles[-1]),
        "energy_score": energy_score(observed, scenarios),
        "variogram_score": variogram_score(observed, scenarios),
        # The sum over farms and hours is right only if their dependence is.
        "total_coverage_90": float(total[0] <= observed.sum() <= total[-1]),
        "zeros": float(np.mean(scenarios == 0)),
        "zeros_observed": float(np.mean(observed == 0)),
    }


def save_example(
    file: str, issued: pd.Timestamp, observed: Floats, scenarios: Mapping[str, Floats]
) -> None:
    """Keep some of each method's scenarios of one issue time, for the figure."""
    kept = {name: each[:: -(-len(each) // _SHOWN)] for name, each in scenarios.items()}
    with atomic_path(file) as scratch:
        np.savez(scratch, allow_pickle=False, issued=str(issued), observed=observed, **kept)


def _quantiles(scenarios: Floats) -> Floats:
    # With this rule a perfect forecaster has the nominal coverage, however few its scenarios.
    return np.quantile(scenarios, LEVELS, axis=0, method="weibull")
