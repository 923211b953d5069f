"""Check the table of a report, and hand it on as the command hands on a file's."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mqgm.estimator.new_rows import check_variables
from mqgm.storage.fitted import FittedGraph
from mqgm.tables.recipe import Recipe, Rows
from mqgm.tables.timeline import timeline
from mqgm.tables.training import TrainingSet
from mqgm.variables.frames import check_same_rows
from mqgm.variables.inputs import check_exog, position
from mqgm.variables.rows import (
    check_subjects,
    check_times,
    check_weights,
    times_of,
    without_idle_rows,
)
from mqgm.variables.training import rows_to_fit


def training_set(
    fitted: FittedGraph,
    X: Any,
    exog: Any,
    sample_weight: Any,
    subjects: Any,
    groups: Mapping[str, Sequence[Any]] | None,
) -> TrainingSet:
    if fitted.lags:
        X, exog, sample_weight, subjects = without_idle_rows(X, exog, sample_weight, subjects)[1]
    values, names, lags = check_variables(fitted, X), fitted.names, fitted.lags
    check_same_rows(X, exog=exog, sample_weight=sample_weight, subjects=subjects)
    if subjects is None and fitted.n_subjects > 1:
        raise ValueError("The model was fitted with subjects; pass them.")
    n = len(values)
    weights, codes = check_weights(sample_weight, n), check_subjects(subjects, n)
    times = check_times(X, codes) if lags else times_of(X)
    times = None if times is None or times.hasnans else times
    line = timeline(codes, times, fitted.step)
    rows = rows_to_fit(values, weights, line, lags)
    exogenous = check_exog(exog, n, fitted.exog_names, np.bincount(rows, minlength=n) > 0).values
    recipe = Recipe(
        names,
        fitted.exog_names,
        time=None if times is None else "the index",
        lags=lags,
        step=fitted.step,
        labels={names[k]: list(own.values) for k, own in fitted.labels.items()},
        nominal=tuple(names[k] for k, own in fitted.labels.items() if not own.ordered),
        subject=None if subjects is None else "subjects",
        weights=None if sample_weight is None else "sample_weight",
    )
    data = Rows(
        pd.DataFrame(line.with_lags(values, lags), columns=list(fitted.column_names)),
        pd.DataFrame(np.broadcast_to(exogenous, (n, len(recipe.exog))), columns=list(recipe.exog)),
        times=None if times is None else pd.Series(times),
        subjects=None if subjects is None else pd.Series(codes),
        weights=None if sample_weight is None else pd.Series(weights),
        steps=pd.Series(line.steps),
    )
    titles = {
        names[position(name, names, "groups")]: title
        for title, members in (groups or {}).items()
        for name in members
    }
    return TrainingSet("", recipe, data.take(rows), (), fitted.warnings, titles)
