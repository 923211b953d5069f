"""How well quantiles fit rows that the fit did not see."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.metrics import interval_coverage, pinball_loss


@dataclass(frozen=True)
class Calibration:
    """Held-out scores. With ties, a true quantile has ``below <= level <= at_or_below``."""

    n_train: int
    n_test: int
    levels: Floats  # (r,)
    below: Floats  # (r,) share of the cells that are below each quantile
    at_or_below: Floats  # (r,)
    nominal: float  # of the central interval; 0 if there is one level
    coverage: float
    variables: pd.DataFrame  # variable, coverage, gain, tied


def calibrate(
    train: pd.DataFrame, test: pd.DataFrame, quantiles: Floats, levels: Floats
) -> Calibration:
    """Score the (n, d, r) ``quantiles`` of ``test``.

    A variable's gain is the share of pinball loss saved over its own quantiles in ``train``.
    """
    values = test.to_numpy()
    low, high = np.abs(levels - 0.05).argmin(), np.abs(levels - 0.95).argmin()
    scores, scored = [], []
    for j, name in enumerate(test):
        seen, y, fitted = train[name].dropna(), values[:, j], quantiles[:, j]
        if seen.nunique() < 2 or np.isnan(y).all():
            continue
        alone = pinball_loss(y, np.broadcast_to(np.quantile(seen, levels), fitted.shape), levels)
        gain = 1 - pinball_loss(y, fitted, levels) / alone if alone else np.nan
        tied = seen.value_counts().iloc[0] > max(0.1 * len(seen), 2)
        scores.append((name, interval_coverage(y, fitted[:, low], fitted[:, high]), gain, tied))
        scored.append(j)
    if not scored:
        raise ValueError("no variable has values both in the training and in the held-out rows")
    observed = ~np.isnan(values[:, scored])
    y, fitted = values[:, scored][observed], quantiles[:, scored][observed]
    return Calibration(
        n_train=len(train),
        n_test=len(test),
        levels=levels,
        below=(y[:, None] < fitted).mean(axis=0),
        at_or_below=(y[:, None] <= fitted).mean(axis=0),
        nominal=float(levels[high] - levels[low]),
        coverage=interval_coverage(y, fitted[:, low], fitted[:, high]),
        variables=pd.DataFrame(scores, columns=["variable", "coverage", "gain", "tied"]),
    )
