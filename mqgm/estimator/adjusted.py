"""Answers for rows whose time or subject is known, from the model of the adjusted table."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.estimator.new_rows import NewRows
from mqgm.joint.forecast import MOST_REDRAWN, forecast
from mqgm.joint.series_gaps import fill_series
from mqgm.storage.fitted import Fitted
from mqgm.tables.timeline import Timeline
from mqgm.variables.adjustment import Adjustment, Expected, Placement


def adjusted_rows(fitted: Fitted, rows: NewRows) -> tuple[NewRows, Expected]:
    """The rows as ``fitted.adjusted`` takes them, and what was taken out of them."""
    adjustment, values = fitted.adjustment, rows.values[:, : len(fitted.names)]
    assert adjustment is not None
    expected = adjustment.expect(values, rows.exog, rows.place, fitted.lags)
    design = adjustment.adjusted(values, expected, rows.place, fitted.lags)
    return replace(rows, values=design, exog=np.hstack([rows.exog, expected.hidden])), expected


def filled(fitted: Fitted, rows: NewRows, n_draws: int, rng: np.random.Generator) -> Floats:
    """Copies (n_draws, n, d) of a series or a panel, with the missing cells drawn."""
    d, place, joint = len(fitted.names), rows.place, fitted.joint
    values, adjustment = rows.values[:, :d], fitted.adjustment
    plain = Adjustment.none(d, len(fitted.exog_names))
    assert joint is not None

    def from_population(values: Floats) -> Floats:
        expected = plain.expect(rows.values[:, :d], rows.exog, place, fitted.lags)
        return fill_series(joint, plain, values, place, expected, rows.exog, n_draws, rng)

    if adjustment is None or fitted.adjusted is None or fitted.adjusted.joint is None:
        return from_population(values)
    expected = adjustment.expect(values, rows.exog, place, fitted.lags)
    values = np.where(np.isnan(values), expected.constants, values)
    if not (expected.known & np.isnan(values)).any():
        tables = from_population(values)
    else:
        exog = np.hstack([rows.exog, expected.hidden])
        tables = fill_series(
            fitted.adjusted.joint, adjustment, values, place, expected, exog, n_draws, rng
        )
        if (unknown := np.isnan(values) & ~expected.known).any():
            tables = from_population(np.where(unknown, np.nan, tables))
    if place.labels is not None:  # a subject who never gave a fixed column gets one draw of it
        firsts = np.unique(place.line.subjects, return_index=True)[1][place.line.subjects]
        tables = np.where(adjustment.fixed & np.isnan(values), tables[:, firsts], tables)
    return tables


def paths(
    fitted: Fitted,
    history: Floats,
    place: Placement,
    exog: Floats,
    steps: int,
    n_samples: int,
    rng: np.random.Generator,
) -> Floats:
    """(n_samples, steps, d) after one series' rows. ``exog`` has one row, or one for each step."""
    values, place = _extended(history, place, fitted.lags, steps)
    exog = exog[np.clip(np.arange(len(values)) - len(values) + steps, 0, len(exog) - 1)]
    model, adjustment = fitted, Adjustment.none(len(fitted.names), len(fitted.exog_names))
    ahead = np.where(np.arange(-len(values), 0)[:, None] < -steps, np.nan, exog)  # as was given
    expected = adjustment.expect(values, ahead, place, fitted.lags)
    constants = expected.constants[-1]
    if fitted.adjustment is not None and fitted.adjusted is not None:
        own = fitted.adjustment.expect(values, ahead, place, fitted.lags)
        constants = own.constants[-1]
        values = np.where(np.isnan(values), constants, values)
        if own.known[-1].any() and not np.isnan(own.trend[-1]).any():
            model, adjustment, expected = fitted.adjusted, fitted.adjustment, own
    assert model.joint is not None
    exog = np.hstack([exog, expected.hidden])
    drawn = forecast(model.joint, adjustment, values, place, expected, exog, steps, n_samples, rng)
    if fitted.adjustment is not None:
        drawn = np.where(fitted.adjustment.fixed, drawn[:, :1], drawn)
    return np.where(np.isnan(constants), drawn, constants)


def _extended(history: Floats, place: Placement, lags: int, steps: int) -> tuple[Floats, Placement]:
    """In order, with an empty row for each step ahead and each recent step that has none."""
    own, last = place.line.steps, place.line.steps.max()
    every = np.union1d(own, np.arange(max(last - MOST_REDRAWN - lags, 0), last + steps + 1))
    values, clock = pd.DataFrame(history, own).reindex(every).to_numpy(), None
    if place.clock is not None:
        clock = pd.Series(place.clock - own, own).reindex(every).ffill().to_numpy() + every
    line = Timeline(np.zeros(len(every), int), every, np.arange(len(every)), place.line.step)
    return values, Placement(line, clock, labels=("",))
