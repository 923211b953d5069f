"""How well the model predicts rows that the fit did not see."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats


@dataclass(frozen=True)
class PredictionCheck:
    """Held-out scores. With ties, a true quantile has ``below <= level <= at_or_below``."""

    n_train: int
    n_test: int
    levels: Floats  # (r,)
    below: Floats  # (r,) share of the cells that are below each quantile
    at_or_below: Floats  # (r,)
    nominal: float  # of the central interval; 0 if there is none
    coverage: float
    variables: pd.DataFrame  # variable, coverage, gain, tied


def check_predictions(
    train: pd.DataFrame,
    test: pd.DataFrame,
    quantiles: Floats,
    levels: Floats,
    chances: Mapping[str, Floats] | None = None,
    weights: pd.Series | None = None,
) -> PredictionCheck:
    """Score the (n, d, r) ``quantiles`` of ``test``.

    A variable's gain is the share of pinball loss saved over its own quantiles in ``train``. An
    unordered variable has ``chances``, (n, categories), instead: its gain is that of the Brier
    score, and it has no coverage. ``weights`` is indexed like the rows of both tables.
    """
    chances = chances or {}
    low, high = np.abs(levels - 0.05).argmin(), np.abs(levels - 0.95).argmin()
    scores, counts, total = [], np.zeros((3, len(levels))), 0.0
    for j, name in enumerate(test):
        seen, observed = train[name].dropna(), test[name].notna().to_numpy()
        if seen.nunique() < 2 or not observed.any():
            continue
        y, fitted = test[name][observed].to_numpy()[:, None], quantiles[observed, j]
        w_seen, w = _weights_of(seen.index, weights), _weights_of(test.index[observed], weights)
        if name in chances:
            outcomes = y == np.arange(chances[name].shape[1])
            shares = np.bincount(seen.astype(int), w_seen, outcomes.shape[1]) / w_seen.sum()
            errors = ((outcomes - guess) ** 2 for guess in (chances[name][observed], shares))
            scores.append((name, np.nan, _gain(w, *errors), True))
            continue
        alone = np.quantile(seen, levels, weights=w_seen, method="inverted_cdf")
        losses = ((y - guess) * (levels - (y < guess)) for guess in (fitted, alone))
        covered = (fitted[:, [low]] <= y) & (y <= fitted[:, [high]])
        tied = seen.value_counts().iloc[0] > max(0.1 * len(seen), 2)
        scores.append((name, w @ covered[:, 0] / w.sum(), _gain(w, *losses), tied))
        counts += w @ np.array(np.broadcast_arrays(y < fitted, y <= fitted, covered))
        total += w.sum()
    if not scores:
        raise ValueError("no variable both varies in the training rows and has held-out values")
    below, at_or_below, coverage = counts / (total or np.nan)
    return PredictionCheck(
        n_train=len(train),
        n_test=len(test),
        levels=levels,
        below=below,
        at_or_below=at_or_below,
        nominal=float(levels[high] - levels[low]) if total else 0.0,
        coverage=float(coverage[0]),
        variables=pd.DataFrame(scores, columns=["variable", "coverage", "gain", "tied"]),
    )


def _weights_of(rows: pd.Index, weights: pd.Series | None) -> Floats:
    return np.ones(len(rows)) if weights is None else weights.loc[rows].to_numpy(float)


def _gain(weights: Floats, losses: Floats, losses_alone: Floats) -> float:
    alone = (weights @ losses_alone).sum()
    return float(1 - (weights @ losses).sum() / alone) if alone else np.nan
