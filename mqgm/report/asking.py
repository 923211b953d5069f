"""Put the report's rows to a model. Each row holds its own lags, which a model may want as rows."""

import re
import warnings
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.notes import Note
from mqgm.tables.recipe import Recipe, Rows
from mqgm.tables.training import TrainingSet

if TYPE_CHECKING:
    from mqgm import MQGM


def seed_of(model: "MQGM") -> int:
    return int(model.random_state) if isinstance(model.random_state, Integral) else 0


def is_whole(model: "MQGM") -> bool:
    """Whether it has quantiles and samples, and not the graph alone."""
    return hasattr(model, "sample")


def fit_arguments(model: "MQGM", training: TrainingSet) -> dict[str, Any]:
    """For `fit` and the methods that take rows as it does."""
    return (training.as_series() if model.lags else training).fit_arguments


def quantiles_in_codes(model: "MQGM", frame: pd.DataFrame, **others: Any) -> Floats:
    """`predict_quantiles`, but labels that are rising numbers count as 0, 1, ... like the rest."""
    quantiles = model.predict_quantiles(frame, **others)
    for name, own in model.categories_.items():
        if all(isinstance(label, Real) for label in own) and own == sorted(own):
            k = model.names_.index(name)
            quantiles[:, k] = np.interp(quantiles[:, k], own, range(len(own)))
    return quantiles


def predict(
    model: "MQGM",
    recipe: Recipe,
    values: pd.DataFrame,
    exog: pd.DataFrame | None,
    chances_of: str | None = None,
) -> Any:
    """Each row's quantiles, or the chances of one variable's categories, at an unknown time."""
    size, subjects = model.lags + 1, None
    if model.lags:  # each row comes after its lags, whose own predictions are dropped
        windows = values.to_numpy().reshape(len(values), size, -1)[:, ::-1]
        values = pd.DataFrame(np.concatenate(windows), columns=list(recipe.variables))
        subjects = [f"window {row // size}" for row in range(len(values))]
        if exog is not None and len(exog) > 1:
            exog = exog.iloc[np.arange(len(values)) // size].reset_index(drop=True)
    frame, others = recipe.labelled(values), {"exog": exog, "subjects": subjects}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", re.escape(Note("no times given")))
        if chances_of is None:
            return quantiles_in_codes(model, frame, **others)[size - 1 :: size]
        return model.predict_proba(frame, chances_of, **others).iloc[size - 1 :: size]


def predict_later(
    model: "MQGM", train: TrainingSet, test: TrainingSet, chances_of: str | None = None
) -> Any:
    """`predict` for held-out rows at their times. Those of one series go on from ``train``."""
    if test.data.subjects is not None:  # new subjects, of whom nothing is known
        return predict(model, test.recipe, test.data.values, test.exog, chances_of)
    n = len(test.data.values)
    if model.lags:
        pairs = zip(vars(train.data).values(), vars(test.data).values(), strict=True)
        parts = (None if part is None else pd.concat([part, later]) for part, later in pairs)
        test = replace(test, data=Rows(*parts))
    given = fit_arguments(model, test)
    rows = np.flatnonzero(given.pop("sample_weight", np.ones(len(given["X"]))))[-n:]
    if chances_of is None:
        return quantiles_in_codes(model, given.pop("X"), **given)[rows]
    return model.predict_proba(given.pop("X"), chances_of, **given).iloc[rows]
