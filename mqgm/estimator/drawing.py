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
from mqgm.joint.inputs import check_size, given_column
from mqgm.joint.ordered.empty_cells import skipped_cells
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
        k, what = column % len(fitted.names), f"The given {name!r}"
        if k in fitted.labels:
            cells = pd.Series(np.ravel(np.asarray(as_pandas(value), dtype=object)))
            value = label_codes(cells, fitted.labels[k], what)
        elif k in fitted.times:
            value = fitted.times[k].encode(pd.Series(as_pandas(value)), what)
        fixed[column] = value
    return fixed


def _warn_of_broken(fitted: Fitted, known: Floats, argument: str) -> None:
    """Of the relations that every training row kept, and that the ``known`` cells do not."""
    for one in fitted.relations:
        if getattr(one, "share", 1) == 1 and (count := (~one.holds(known)).sum()):
            names = [fitted.names[k] for k in (one.column, *one.parts)]
            rule = one.words(fitted.names, fitted.labels)
            warn_caller(Note("breaks relation", names, argument=argument, rule=rule, count=count))


def _decoded(fitted: Fitted, k: int, codes: Floats) -> pd.Series:
    reader = fitted.labels.get(k) or fitted.times.get(k)
    return pd.Series(codes) if reader is None else reader.decode(codes)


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
    missing: bool,
    method: str,
    options: Mapping[str, Any],
    n_threads: int,
) -> Any:
    """``options`` are those of the Gibbs sampler, with None where the user gave none."""
    options = {name: value for name, value in options.items() if value is not None}
    n_samples, fixed = check_count("n_samples", n_samples, least=0), _given_codes(fitted, given)
    rows = check_exog(exog, n_samples if fitted.exog_names else 1, fitted.exog_names).values
    by_gibbs = _choose_method(fitted, method, options) == "gibbs"
    if not isinstance(missing, bool | np.bool_):
        raise ValueError(f"missing must be True or False, not {missing!r}.")
    if missing and (by_gibbs or fitted.joint is None or not fitted.joint.gap_trees):
        raise ValueError(Note("no model of gaps"))
    if by_gibbs:
        draws = gibbs.draw(
            fitted, n_samples, exog=rows, given=fixed, random_state=random_state,
            n_threads=n_threads, **options,
        )  # fmt: skip
    else:
        joint = require_joint(fitted, "method='ordered'")
        if fixed and fitted.relations:
            check_size(n_samples, len(fitted.names))
            known = np.full((n_samples, len(joint.names)), np.nan)
            for k, value in fixed.items():
                known[:, k] = given_column(joint.names[k], value, n_samples)
            _warn_of_broken(fitted, known, "given")
        draws = joint.sample(n_samples, rows, fixed, check_seed(random_state), missing)
    if not fitted.named:
        return draws.values
    frame = pd.DataFrame(draws.values, columns=list(fitted.names))
    for k in (*fitted.labels, *fitted.times):
        frame.isetitem(k, _decoded(fitted, k, draws.values[:, k]))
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
    _warn_of_broken(fitted, rows.values[holed], "X")
    rng, gaps = check_seed(random_state), np.tile(missing, (n_draws, 1))
    if len(holed) and (fitted.lags or fitted.adjustment is not None):
        tables = adjusted.filled(fitted, rows, n_draws, rng)
        tables = joint.product.rules.mended(tables.reshape(-1, d), gaps).reshape(tables.shape)
    elif len(holed):
        known = joint.product.rules.without_slips(rows.values[holed])
        drawn = joint.impute_properly(known, rows.exog[holed], n_draws, rng)
        tables[:, holed] = np.where(missing[holed], drawn, tables[:, holed])
    skipped = gaps & skipped_cells(fitted.relations, tables.reshape(-1, d))
    tables = np.where(skipped.reshape(tables.shape), np.nan, tables)
    if not isinstance(frame := as_pandas(X), pd.DataFrame):
        return [_with_labels(fitted, values) for values in tables]

    own = [str(label) for label in frame.columns]
    places = [own.index(name) for name in fitted.names] if fitted.named else range(d)

    def filled(values: Floats, k: int) -> pd.Series:
        return _like(frame.iloc[:, places[k]], _decoded(fitted, k, values[:, k]))

    changed = np.flatnonzero(missing.any(axis=0)).tolist()
    return [
        with_columns(X, {own[places[k]]: filled(values, k) for k in changed}) for values in tables
    ]


def _like(old: pd.Series, new: pd.Series) -> pd.Series:
    """The ``new`` column in the dtype of the ``old``, if that can hold it."""
    if isinstance(old.dtype, pd.CategoricalDtype):
        fits = new.dropna().isin(old.cat.categories).all()
        return new.astype(object).astype(old.dtype) if fits else new
    if old.isna().all() and old.dtype in (float, object):  # such a column has no type of its own
        return new
    try:
        typed = new.astype(old.dtype)
    except (TypeError, ValueError, OverflowError):
        return new
    numbers_as_text = old.dtype.kind == "O" and new.dtype.kind == "f"
    if numbers_as_text or (old.dtype.kind in "iu" and not (typed == new).all()):
        return new
    if old.dtype.kind in "mM" or new.dtype.kind == "M":  # seconds do not hold every digit
        return old.reset_index(drop=True).fillna(typed)
    return typed


def _with_labels(fitted: Fitted, codes: Floats) -> np.ndarray:
    """An array (..., d) of floats, or of objects if some label is not a number."""
    words = bool(fitted.times) or any(labels.numbers is None for labels in fitted.labels.values())
    values = codes.astype(object if words else float)
    for k in (*fitted.labels, *fitted.times):
        column = _decoded(fitted, k, codes[..., k].ravel())
        values[..., k] = column.to_numpy(values.dtype, na_value=np.nan).reshape(codes.shape[:-1])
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
