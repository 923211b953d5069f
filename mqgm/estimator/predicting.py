"""What a fitted model says of given rows: quantiles, their loss, and chances of categories."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.estimator.adjusted import adjusted_rows
from mqgm.estimator.new_rows import NewRows, check_rows, require_joint
from mqgm.estimator.searches import of_scored_fold
from mqgm.joint.gaps import quantiles_with_gaps
from mqgm.storage.fitted import Fitted
from mqgm.variables.frames import as_pandas, check_same_rows
from mqgm.variables.inputs import listing, position
from mqgm.variables.rows import check_weights

_ROUTING = (
    "For a Pipeline to pass it on in a search, first call "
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


def _in_codes(fitted: Fitted, rows: NewRows) -> Floats:
    if fitted.joint is None:
        return fitted.conditionals.quantiles(rows.values, rows.exog)
    return quantiles_with_gaps(fitted.joint, fitted.conditionals, rows.values, rows.exog)


def quantiles(fitted: Fitted, rows: NewRows) -> Floats:
    if fitted.adjustment is None or fitted.adjusted is None:
        return _in_own_units(fitted, _in_codes(fitted, rows))
    adjusted, expected = adjusted_rows(fitted, rows)
    found = np.empty((*expected.known.shape, len(fitted.conditionals.levels)))
    if (some := ~expected.known.all(axis=1)).any():
        found[some] = _in_codes(fitted, rows.take(some))
    if (some := expected.known.any(axis=1)).any():
        own = np.moveaxis(_in_codes(fitted.adjusted, adjusted.take(some)), -1, 0)
        centre = expected.season + expected.trend + expected.level
        own = fitted.adjustment.restored(own * expected.spread[some] + centre[some])
        found[some] = np.where(expected.known[some, :, None], np.moveaxis(own, 0, -1), found[some])
    return _in_own_units(fitted, found)


def mean_pinball_loss(
    fitted: Fitted, X: Any, exog: Any, sample_weight: Any, subjects: Any
) -> float:
    exog = of_scored_fold(X, "exog") if exog is None else exog
    subjects = of_scored_fold(X, "subjects") if subjects is None else subjects
    if exog is None and fitted.exog_names:
        raise ValueError(
            f"The model was fitted with exog ({listing(fitted.exog_names)}); pass it. {_ROUTING}"
        )
    rows = check_rows(fitted, X, exog, subjects, forgive=True, advice=_ROUTING)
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


def _chances_in_codes(fitted: Fitted, rows: NewRows, k: int) -> pd.DataFrame:
    joint = require_joint(fitted, "predict_proba")
    return pd.DataFrame(joint.probabilities(rows.values, rows.exog, k), columns=joint.categories(k))


def _chances(fitted: Fitted, rows: NewRows, k: int) -> pd.DataFrame:
    """A column for each category. A step of a scale that no row took has no chance."""
    table = _chances_in_codes(fitted, rows, k)
    if fitted.adjustment and fitted.adjusted and not fitted.adjustment.moved[k]:
        adjusted, expected = adjusted_rows(fitted, rows)
        if (known := expected.known[:, k]).any():
            own = _chances_in_codes(fitted.adjusted, adjusted.take(known), k)
            table.loc[known] = own.reindex(columns=table.columns, fill_value=0.0).to_numpy()
    if labels := fitted.labels.get(k):
        table = table.reindex(columns=np.arange(len(labels.values), dtype=float), fill_value=0.0)
        table.columns = pd.Index(labels.values, tupleize_cols=False)
    return table.rename_axis(columns=fitted.names[k])


def _with_column(fitted: Fitted, X: Any, k: int | None) -> Any:
    """New rows need not hold the variable to be predicted, unless its lags predict it."""
    if k is None or fitted.lags or not (fitted.named and isinstance(X, pd.DataFrame)):
        return X
    return X if fitted.names[k] in map(str, X.columns) else X.assign(**{fitted.names[k]: np.nan})


def probabilities(fitted: Fitted, X: Any, variable: Any, exog: Any, subjects: Any) -> Any:
    joint, frame = require_joint(fitted, "predict_proba"), as_pandas(X)
    wanted = None if variable is None else position(variable, fitted.names, "variable")
    rows = check_rows(fitted, _with_column(fitted, frame, wanted), exog, subjects)
    if wanted is not None:
        table = _chances(fitted, rows, wanted)
    else:
        discrete = []
        for k in range(len(fitted.names)):
            with suppress(ValueError):  # a continuous variable
                joint.categories(k)
                discrete.append(k)
        parts = {fitted.names[k]: _chances(fitted, rows, k) for k in discrete}
        table = pd.DataFrame(index=range(len(rows.values)), columns=[], dtype=float)
        if parts:
            table = pd.concat(parts, axis=1, names=["variable", "category"])
    return table.set_axis(frame.index) if isinstance(frame, pd.DataFrame) else table.to_numpy()
