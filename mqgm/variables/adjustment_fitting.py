"""Find a table's seasons, trends and subjects' levels."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.notes import Note
from mqgm.tables.clock import TimeStep, calendar_periods
from mqgm.variables.adjustment import Adjustment, Placement
from mqgm.variables.columns import Column
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import Description
from mqgm.variables.levels import fit_prior, fixed_within, moments
from mqgm.variables.seasons import (
    autoregression,
    beyond,
    clear_period,
    find_cycles,
    fit_curve,
    waves,
)
from mqgm.variables.subjects import centred
from mqgm.variables.trend import choose_gains

_MOST_CELLS, _MOST_ROWS = 4_000_000, 30_000  # the latest, from which seasons and gains are found
_ROWS_FOR_PEAKS, _COLUMNS_FOR_PEAKS = 2**16, 32
_WILD_SHARE, _WILD_RANGES = 0.01, 3.0  # wild: so many ranges of the other values beyond them
_LOG_COST = 2.0  # twice the log likelihood that a logarithm must gain


def _bridged(series: Floats) -> Floats:
    """(n, c) centred series, with straight lines through their gaps."""
    if not np.isnan(series).any():
        return series
    return pd.DataFrame(series).interpolate().fillna(0.0).to_numpy()


class History:
    """The latest rows that count, in order and with their gaps bridged by straight lines."""

    def __init__(self, values: Floats, exog: Floats, counted: Bools, place: Placement) -> None:
        line, most = place.line, min(max(_MOST_CELLS // values.shape[1], 1000), _MOST_ROWS)
        counted = counted & ~np.isnan(values).all(axis=1)
        self.rows: Ints = line.order[counted[line.order]][-most:]
        first = np.diff(line.subjects[self.rows], prepend=-1) != 0
        self.starts, steps = np.flatnonzero(first), line.steps[self.rows]
        self.moves = np.where(first, -1, np.diff(steps, prepend=0))
        self.follows = ~first
        self.clock = steps * 1.0 if place.clock is None else place.clock[self.rows]
        self.exog: Floats = np.empty((len(steps), 0))
        if 0 < exog.shape[1] <= len(steps) / 4:
            self.exog = self.within(exog)
        self.held = np.column_stack([np.ones(len(steps)), self.within(line.steps[:, None] * 1.0)])
        self.held = np.hstack([self.held, self.exog])

    def within(self, values: Floats) -> Floats:
        """(n, c) values of the whole table, less their subjects' means. Wild ones are pulled in."""
        own = values[self.rows]
        ordered, last = np.sort(own, axis=0), np.count_nonzero(~np.isnan(own), axis=0) - 1
        ends = np.ceil(_WILD_SHARE * last).astype(int)
        low, high = np.take_along_axis(ordered, np.array([ends, last - ends]), axis=0)
        reach = np.where(high > low, _WILD_RANGES * (high - low), np.inf)
        return _bridged(centred(own.clip(low - reach, high + reach).T, 1.0, self.starts).T)

    def waves(self, cycles: Floats) -> Floats:
        return centred(waves(self.clock, cycles).T, 1.0, self.starts).T


def find_season(
    values: Floats, history: History, step: TimeStep, periods: tuple[float, ...] | None
) -> tuple[Floats, Bools]:
    """The cycles, and the columns that follow them. With no ``periods``, the calendar's."""
    given, periods = periods is not None, calendar_periods(step) if periods is None else periods
    if not periods:
        return np.empty((0, 2)), np.zeros(values.shape[1], bool)
    low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    # A swing that grows with the level is plain only in the logarithm.
    series = history.within(np.where(low > 0, np.log(np.maximum(values, 1e-300)), values))
    # Two lags alone would explain a wave that has no noise at all.
    noise = np.random.default_rng(0).normal(0, 1e-3, (len(series), 1)) * series.std(axis=0)
    series = (series + noise) * (high > low)
    return find_cycles(series, history.held, history.clock, history.follows, periods, given)


def fit_adjustment(
    values: Floats,
    exog: Floats,
    history: History,
    place: Placement,
    table: Description,
    season: tuple[TimeStep, Floats, Bools],
) -> Adjustment | None:
    """For all rows, with NaN in those that do not count. None if nothing is found."""
    (step, cycles, seasonal), data = season, table.data
    columns, features, panel = table.columns[: data.d], history.waves(cycles), data.subjects.any()
    found = replace(Adjustment.none(data.d, exog.shape[1]), step=step, cycles=cycles)
    fixed = fixed_within(moments(values, place.line.subjects)) if panel else found.fixed
    movable = np.array([_is_quantity(column) for column in columns]) & ~fixed
    shifts = _choose_shifts(values, history, features, movable)
    logged = replace(found, shifts=shifts).logged(values)

    series, curves = history.within(logged), np.zeros((features.shape[1], data.d))
    for j in np.flatnonzero(seasonal & ~fixed):
        curves[:, j] = fit_curve(series[:, j], features, history.held, history.follows)
    series, gains = series - features @ curves, np.zeros((data.d, 4))
    phases = found.phases(place)[history.rows]
    for j in np.flatnonzero(movable & bool(data.lags)):
        gains[j] = choose_gains(
            series[:, j], history.exog, history.moves, phases, found.period, data.lags
        )
    # A rule among columns holds in their own units, which are left only to follow a trend.
    related = [k for rule in table.relations for k in (rule.column, *rule.parts)]
    movable &= (gains[:, 0] > 0) | ~np.isin(range(data.d), related)
    shifts = np.where(movable, shifts, np.nan)
    found = replace(found, curves=curves, gains=gains, moved=movable, shifts=shifts)

    if panel:
        expected = found.expect(values, exog, place, data.lags)
        left = found.logged(values) - expected.season - expected.trend
        own = moments(np.hstack([left, exog]), place.line.subjects)
        prior = fit_prior(own)
        prior[1] *= np.append(
            (data.n_categories[: data.d] == 0) & ~fixed, ~fixed_within(own)[data.d :]
        )
        prior[3] *= np.pad(movable, (0, exog.shape[1]))
        found = replace(found, prior=prior, fixed=fixed, subjects=place.labels or (), moments=own)
    changed = found.seasonal | found.wandering | found.personal
    if not (changed | fixed).any():
        return None
    moved = movable & changed
    limits = np.where(moved[:, None], [_limits(column) for column in columns], found.limits)
    kept = found.moments * (found.prior[1::2].any(axis=0) | np.pad(fixed, (0, exog.shape[1])))
    shifts = np.where(moved, shifts, np.nan)
    return replace(found, moved=moved, shifts=shifts, limits=limits, moments=kept)


def _is_quantity(column: Column) -> bool:
    """Whether it has many values, and no pile at an end that moving would smear."""
    piled = len(column.counts) and column.counts[[0, -1]].max() > max(0.1 * column.counts.sum(), 4)
    return column.kind in ("continuous", "count") and not piled


def _limits(column: Column) -> tuple[float, float, float]:
    """A column that was never negative stays so."""
    low, high = column.declared
    positive = (column.values >= 0).all()
    return max(low, 0) if positive else low, high, float(not (column.values % 1).any())


def _choose_shifts(values: Floats, history: History, features: Floats, movable: Bools) -> Floats:
    """A logarithm is taken where it makes the errors likelier, as Box and Cox choose."""
    low, whole = np.fmin.reduce(values), ~(np.nan_to_num(values) % 1).any(axis=0)
    shifts = np.where(movable & (low > 0), 0, np.where(movable & whole & (low == 0), 1, np.nan))
    if (tried := ~np.isnan(shifts)).any():
        logs, held = np.log(values[:, tried] + shifts[tried]), np.hstack([history.held, features])
        lags = int(history.follows.mean() > 0.5)
        plain, _, dof = autoregression(
            history.within(values[:, tried]), held, history.follows, lags
        )
        logged = autoregression(history.within(logs), held, history.follows, lags)[0]
        jacobian = pd.DataFrame(logs[history.rows]).mean().to_numpy()
        gain = dof * (np.log(plain / logged) - 2 * jacobian)
        shifts[tried] = np.where(gain > _LOG_COST, shifts[tried], np.nan)
    return shifts


def adjusted_data(
    adjustment: Adjustment,
    values: Floats,
    exog: Floats,
    place: Placement,
    rows: Ints,
    data: Dataset,
) -> Dataset:
    """``data``, which is those ``rows`` of the (n, d) ``values``, with the adjustment made."""
    expected = adjustment.expect(values, exog, place, data.lags)
    design = adjustment.adjusted(values, expected, place, data.lags)[rows]
    # A curve fits its own rows better than new ones, by Akaike's final prediction error.
    n, used = len(rows), len(adjustment.curves) * (adjustment.seasonal & adjustment.moved)
    used = np.minimum(used + np.count_nonzero(adjustment.gains, axis=1), n / 2)
    moved = np.tile(adjustment.moved, data.lags + 1)
    centre = pd.DataFrame(design).median().to_numpy()
    widened = centre + (design - centre) * np.tile(np.sqrt((n + used) / (n - used)), data.lags + 1)
    return replace(
        data,
        values=np.where(moved, widened, design),
        exog=np.hstack([data.exog, expected.hidden[rows]]),
        bounds=np.where(moved[:, None], [-np.inf, np.inf], data.bounds),
        season=None,
    )


def on_adjustment(adjustment: Adjustment, names: tuple[str, ...]) -> list[Note]:
    def those(chosen: Bools) -> list[str]:
        return [names[j] for j in np.flatnonzero(chosen)]

    periods = " and ".join(f"{period:.5g}" for period in adjustment.cycles[:, 0])
    notes = [
        Note("season", those(adjustment.seasonal), periods=periods),
        Note("wandering", those(adjustment.wandering)),
        Note("own levels", those(adjustment.personal)),
    ]
    return [note for note in notes if note.columns]


def on_unnamed_cycle(table: Description) -> list[Note]:
    """A warning of a clear cycle in the rows of a table that has no season."""
    data = table.data
    numeric = [j for j in range(data.d) if table.columns[j].kind in ("continuous", "count")]
    if not numeric or data.exog.shape[1] > len(data.values) / 4 or table.persistence is None:
        return []
    numeric = numeric[:: -(-len(numeric) // _COLUMNS_FOR_PEAKS)]
    series = centred(data.values[:, numeric].T, 1.0, table.starts).T
    series, exog = _bridged(series[-_ROWS_FOR_PEAKS:]), data.exog[-_ROWS_FOR_PEAKS:]
    held = np.column_stack([np.ones(len(series)), np.arange(len(series)), exog])
    left = beyond(series, held)[0]
    left *= (left**2).sum(axis=0) > 1e-12 * (series**2).sum(axis=0)
    period, having = clear_period(left, int(np.bincount(data.subjects).max()))
    names = [data.names[j] for j in np.array(numeric)[having]]
    return [Note("cycle", names, period=period)] if names else []
