"""Draws from a fitted model, with categories as their labels: rows, missing cells and futures."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.caller import warn_caller
from mqgm._utils.checks import check_choice, check_count, check_seed
from mqgm._utils.types import Floats
from mqgm.estimator import adjusted
from mqgm.estimator.new_rows import check_rows, check_variables, placed, require_joint
from mqgm.joint import gibbs
from mqgm.joint.inputs import check_size
from mqgm.notes import Note
from mqgm.storage.fitted import Fitted
from mqgm.tables.timeline import timeline
from mqgm.variables.frames import as_pandas, with_columns
from mqgm.variables.inputs import check_exog, label_codes, position
from mqgm.variables.rows import check_times


def _given_codes(fitted: Fitted, given: Mapping[Any, Any] | None) -> dict[int, Any]:
    fixed = {}
    for name, value in ({} if given is None else dict(given)).items():
        column = position(name, fitted.column_names, "given")
        if labels := fitted.labels.get(column % len(fitted.names)):
            cells = pd.Series(np.ravel(np.asarray(as_pandas(value), dtype=object)))
            value = label_codes(cells, labels, f"The given {name!r}")
        fixed[column] = value
    return fixed


def _choose_method(fitted: Fitted, method: str, options: Mapping[str, Any]) -> str:
    if check_choice("method", method, ("auto", "ordered", "gibbs")) == "auto":
        method = "gibbs" if fitted.joint is None else "ordered"
    if method == "ordered" and options and fitted.joint is not None:
        warn_caller(Note("gibbs options unused", options=tuple(options)))
    if method == "gibbs" and (fitted.lags or fitted.n_categories.any()):
        raise ValueError(Note("beyond gibbs", lags=fitted.lags, ordered=fitted.joint is not None))
    return method


def sample(
    fitted: Fitted,
    n_samples: int,
    exog: Any,
    given: Mapping[Any, Any] | None,
    random_state: Any,
    method: str,
    options: Mapping[str, Any],
    n_threads: int,
) -> Any:
    """``options`` are those of the Gibbs sampler, with None where the user gave none."""
    options = {name: value for name, value in options.items() if value is not None}
    n_samples, fixed = check_count("n_samples", n_samples, least=0), _given_codes(fitted, given)
    rows = check_exog(exog, n_samples if fitted.exog_names else 1, fitted.exog_names).values
    if _choose_method(fitted, method, options) == "gibbs":
        draws = gibbs.draw(
            fitted, n_samples, exog=rows, given=fixed, random_state=random_state,
            n_threads=n_threads, **options,
        )  # fmt: skip
    else:
        joint = require_joint(fitted, "method='ordered'")
        draws = joint.sample(n_samples, rows, fixed, check_seed(random_state))
    if not fitted.named:
        return draws.values
    frame = pd.DataFrame(draws.values, columns=list(fitted.names))
    for k, labels in fitted.labels.items():
        frame.isetitem(k, labels.decode(draws.values[:, k]))
    frame.attrs["rhat"] = dict(zip(fitted.names, draws.rhat.tolist(), strict=True))
    return frame


def impute(
    fitted: Fitted, X: Any, n_draws: int, exog: Any, subjects: Any, random_state: Any
) -> list[Any]:
    joint, n_draws = require_joint(fitted, "impute"), check_count("n_draws", n_draws)
    rows, d = check_rows(fitted, X, exog, subjects), len(fitted.names)
    check_size(n_draws * len(rows.values), d)
    missing = np.isnan(rows.values[:, :d])
    holed, tables = (
        np.flatnonzero(missing.any(axis=1)),
        np.tile(rows.values[:, :d], (n_draws, 1, 1)),
    )
    if len(holed) and (fitted.lags or fitted.adjustment is not None):
        tables = adjusted.filled(fitted, rows, n_draws, check_seed(random_state))
    elif len(holed):
        rng = check_seed(random_state)
        drawn = joint.impute(rows.values[holed], rows.exog[holed], n_draws, rng)[:, :, :d]
        tables[:, holed] = np.where(missing[holed], drawn, tables[:, holed])
    if not isinstance(frame := as_pandas(X), pd.DataFrame):
        return [_with_labels(fitted, values) for values in tables]

    own = [str(label) for label in frame.columns]
    places = [own.index(name) for name in fitted.names] if fitted.named else range(d)

    def filled(values: Floats, k: int) -> pd.Series:
        if k in fitted.labels:
            return _like(frame.iloc[:, places[k]], fitted.labels[k].decode(values[:, k]))
        return _like(frame.iloc[:, places[k]], pd.Series(values[:, k]))

    changed = np.flatnonzero(missing.any(axis=0)).tolist()
    return [
        with_columns(X, {own[places[k]]: filled(values, k) for k in changed}) for values in tables
    ]


def _like(old: pd.Series, new: pd.Series) -> pd.Series:
    """The ``new`` column in the dtype of the ``old``, if that can hold it."""
    if isinstance(old.dtype, pd.CategoricalDtype):
        fits = new.isin(old.cat.categories).all()
        return new.astype(object).astype(old.dtype) if fits else new
    if pd.api.types.is_integer_dtype(old) and new.dtype.kind == "f" and not (new % 1).any():
        return new.astype("Int64")
    both_bool = old.dtype.kind == new.dtype.kind == "b"
    return new.astype(old.dtype) if both_bool else new


def _with_labels(fitted: Fitted, codes: Floats) -> np.ndarray:
    """An array (..., d) of floats, or of objects if some label is not a number."""
    words = any(labels.numbers is None for labels in fitted.labels.values())
    values = codes.astype(object if words else float)
    for k, labels in fitted.labels.items():
        values[..., k] = labels.decode(codes[..., k].ravel()).to_numpy().reshape(codes.shape[:-1])
    return values


def forecast(
    fitted: Fitted, history: Any, steps: int, n_samples: int, exog: Any, random_state: Any
) -> np.ndarray:
    if not fitted.lags:
        raise ValueError("forecast needs a model with lags; fit MQGM(lags=1), or more.")
    require_joint(fitted, "forecast")
    steps = check_count("steps", steps)
    n_samples, d = check_count("n_samples", n_samples), len(fitted.names)
    if isinstance(history, pd.Series):  # one variable's past, or one row of several
        history = history.to_frame(fitted.names[0]) if d == 1 else history.to_frame().T
    values = check_variables(fitted, history, "history")
    one = np.zeros(len(values), int)
    line = timeline(one, check_times(history, one, "history"), fitted.step)
    if line.steps.max() + 1 < fitted.lags:
        raise ValueError(
            f"history has {len(values)} row(s), and the model has {fitted.lags} lags. Give at "
            "least that many rows, with NaN for what is not known."
        )
    rows, place = (
        check_exog(exog, steps, fitted.exog_names).values,
        placed(fitted, history, line, None),
    )
    check_size(n_samples * steps, d)
    drawn = adjusted.paths(fitted, values, place, rows, steps, n_samples, check_seed(random_state))
    return _with_labels(fitted, drawn)
