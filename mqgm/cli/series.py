"""A table's rows as time series: stored with a model, or split at the present."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Ints
from mqgm.tables.clock import next_times
from mqgm.tables.recipe import STEP, Recipe, Rows

_USUAL_STEPS = 10
_ROWS_FOR_LEVEL = 30  # of each subject are stored, since a forecast reads its level from them


def store_end(data: Rows, recipe: Recipe, n_rows: int) -> dict[str, Any]:
    """The last rows of each subject as plain data: ``n_rows`` in all, if that gives each enough."""
    codes, values = data.subject_codes, data.values[list(recipe.variables)]
    observed = values.notna().any(axis=1)
    observed_since = observed[::-1].groupby(codes[::-1]).cumsum()[::-1].to_numpy()
    end = data.take(
        observed_since <= max(recipe.lags, _ROWS_FOR_LEVEL, n_rows // (codes.max() + 1))
    )

    def plain(column: pd.Series | None) -> list[Any] | None:
        if column is None:
            return None
        cells = column.astype(str if column.dtype.kind == "M" else object)
        return [None if pd.isna(cell) else cell for cell in cells]

    return {
        "values": {name: plain(end.values[name]) for name in recipe.variables},
        "covariates": {name: plain(end.covariates[name]) for name in recipe.covariates},
        "times": plain(end.times),
        "subjects": plain(end.subjects),
        "steps": plain(end.steps),
    }


def restore_end(stored: dict[str, Any]) -> Rows:
    values = pd.DataFrame(stored["values"], dtype=float)
    times, subjects, steps = (
        None if stored.get(key) is None else pd.Series(stored[key])
        for key in ("times", "subjects", "steps")
    )
    if times is not None and not pd.api.types.is_numeric_dtype(times):
        times = pd.to_datetime(times, format="ISO8601")
    covariates = pd.DataFrame(stored["covariates"], index=values.index)
    return Rows(values, covariates, times, subjects, steps=steps)


@dataclass(frozen=True)
class Outlook:
    """One series, seen from the last row at which any of its variables was observed."""

    past: pd.DataFrame  # the variables, by time, or else by steps from the present
    history: pd.DataFrame  # the same as a model takes it, with a row for each of the last lags
    covariates: pd.DataFrame  # at each step ahead; NaN where the table does not say
    last_covariates: pd.Series  # the latest that are known
    traits: list[str]  # in a panel, the exogenous columns that never change for this subject
    times: pd.Index | None  # of the steps ahead


def _history(data: Rows, recipe: Recipe, positions: Ints) -> pd.DataFrame:
    """Without dates, only an empty row can show a gap, so each recent step gets a row."""
    dated = data.is_dated(recipe.step)
    recent = recipe.lags if dated else max(recipe.lags, min(_ROWS_FOR_LEVEL, -positions[0]))
    every = np.union1d(positions, np.arange(1 - recent, 1))
    clock = every + np.interp(every, positions, data.clock(recipe.step) - positions)
    index = recipe.step.dates(clock) if dated else pd.Index(np.rint(clock).astype(int), name=STEP)
    return data.values[list(recipe.variables)].set_axis(positions).reindex(every).set_axis(index)


def look_ahead(data: Rows, recipe: Recipe, steps: int | None, most_steps: int) -> Outlook:
    """``data`` is one subject's, with an observed row. Empty rows after that set the steps."""
    values = data.values[list(recipe.variables)]
    now = np.flatnonzero(values.notna().any(axis=1))[-1]
    positions = data.timeline(recipe.step).steps
    positions -= positions[now]
    ahead = range(1, (steps or int(positions[-1]) or _USUAL_STEPS) + 1)
    if len(ahead) > most_steps:
        raise ValueError(f"--steps can be at most {most_steps:,} for this model; or lower -n")
    index = pd.RangeIndex(-now, 1)
    times = None
    if data.times is not None:
        known = pd.Index(data.times)
        if known.dtype.kind == "f" and not (np.append(known, recipe.step.size) % 1).any():
            known = known.astype(int)
        times = next_times(known[: now + 1], recipe.step, len(ahead))
        if times is None and len(known) > now + len(ahead):
            times = known[now + 1 :][: len(ahead)]
        if times is not None:
            index = known[: now + 1]
    return Outlook(
        values.iloc[: now + 1].set_axis(index),
        _history(data.take(slice(now + 1)), recipe, positions[: now + 1]),
        data.covariates.set_axis(positions).reindex(ahead).reset_index(drop=True),
        data.covariates.iloc[: now + 1].ffill().iloc[-1],
        [] if data.subjects is None else [n for n, c in data.covariates.items() if c.nunique() < 2],
        times,
    )
