"""What a fitted model says of given rows: quantiles, their loss, and chances of categories."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.estimator.new_rows import NewRows, check_rows, require_joint
from mqgm.joint.gaps import quantiles_with_gaps
from mqgm.storage.fitted import Fitted
from mqgm.variables.frames import as_pandas, check_same_rows
from mqgm.variables.inputs import listing, position
from mqgm.variables.rows import check_weights

_ROUTING = (
    "For GridSearchCV and cross_val_score to pass it on, first call "
    "sklearn.set_config(enable_metadata_routing=True)."
)


def _in_own_units(fitted: Fitted, codes: Floats) -> Floats:
    """(n, d, ...), changed in place: categories that are rising numbers become those numbers."""
    for k, labels in fitted.labels.items():
        if labels.n_categories:
            codes[:, k] = np.nan
        elif (numbers := labels.numbers) is not None and (np.diff(numbers) > 0).all():
            codes[:, k] = np.interp(codes[:, k], np.arange(len(numbers)), numbers)
    return codes


def quantiles(fitted: Fitted, rows: NewRows) -> Floats:
    if fitted.joint is None:
        found = fitted.conditionals.quantiles(rows.values, rows.exog)
    else:
        found = quantiles_with_gaps(fitted.joint, fitted.conditionals, rows.values, rows.exog)
    return _in_own_units(fitted, found)


def mean_pinball_loss(
    fitted: Fitted, X: Any, exog: Any, sample_weight: Any, subjects: Any
) -> float:
    """A search turns an error here into a score of NaN, and goes on; so this warns if it can."""
    if exog is None and fitted.exog_names:
        exog = fitted.exog_mean[None]
        warnings.warn(
            f"score was given no exog, so {listing(fitted.exog_names)} is held at its training "
            f"mean, and the score is worse than the model's own. {_ROUTING}",
            stacklevel=3,
        )
    if subjects is None and fitted.lags and fitted.n_subjects > 1:
        warnings.warn(
            f"score was given no subjects, so lags run through all rows as one series. {_ROUTING}",
            stacklevel=3,
        )
    rows = check_rows(fitted, X, exog, subjects, forgive=True)
    check_same_rows(X, sample_weight=sample_weight)
    weights, levels = check_weights(sample_weight, len(rows.values)), fitted.conditionals.levels
    observed = _in_own_units(fitted, rows.values[:, : len(fitted.names)].copy())
    cells = weights[:, None] * ~np.isnan(observed)
    if not cells.any():
        raise ValueError(
            "X has no value to score quantiles against. For unordered categories, use "
            "score_samples."
        )
    residual = observed[:, :, None] - quantiles(fitted, rows)
    losses = (residual * (levels - (residual < 0))).mean(axis=2)
    return float(np.average(losses[cells > 0], weights=cells[cells > 0]))


def probabilities(fitted: Fitted, X: Any, variable: Any, exog: Any, subjects: Any) -> Any:
    joint, rows = require_joint(fitted, "predict_proba"), check_rows(fitted, X, exog, subjects)
    categories = {k: joint.categories(k) for k in range(len(fitted.names))}
    chosen = [k for k in categories if len(categories[k])]
    if variable is not None:
        k = position(variable, fitted.names, "variable")
        if k not in chosen:
            raise ValueError(
                f"{fitted.names[k]!r} is continuous, so it has no categories; use "
                "predict_quantiles, or fit it as a Categorical."
            )
        chosen = [k]
    blocks = [joint.probabilities(rows.values, rows.exog, k) for k in chosen]
    chances = np.hstack([np.empty((len(rows.values), 0)), *blocks])
    if not isinstance(frame := as_pandas(X), pd.DataFrame):
        return chances
    pairs = [
        (fitted.names[k], fitted.labels[k].values[int(value)] if k in fitted.labels else value)
        for k in chosen
        for value in categories[k].tolist()
    ]
    if variable is None:
        columns = pd.MultiIndex.from_tuples(pairs, names=["variable", "category"])
    else:
        columns = pd.Index([label for _, label in pairs], name=fitted.names[k], tupleize_cols=False)
    return pd.DataFrame(chances, index=frame.index, columns=columns)
