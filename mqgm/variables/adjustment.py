"""What a row's time and subject say of it, taken out before a fit and put back after.

    adjusted = (value, or its logarithm, - season - trend - subject's level) / subject's spread

Only a quantity can be moved like that. For the other columns, such as answers on a scale, the
season and the subject's level become exogenous columns that the user never sees.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.tables.clock import TimeStep
from mqgm.tables.timeline import Timeline
from mqgm.variables.levels import combined, moments, shrunk
from mqgm.variables.seasons import waves
from mqgm.variables.trend import new_state, smooth

_LONGEST_CHANGING = 400  # steps; each path of a forecast keeps a number for each


@dataclass(frozen=True)
class Placement:
    """When each of n rows is, and whose."""

    line: Timeline
    clock: Floats | None = None  # (n,) in steps, from a fixed origin; None if it is not known
    labels: tuple[str, ...] | None = None  # of the subjects, by code; None if none were given

    @property
    def moves(self) -> Ints:
        """In the timeline's order: the steps from the row before, or -1 at a subject's first."""
        steps = self.line.steps[self.line.order]
        return np.where(steps > 0, np.diff(steps, prepend=0), -1)


@dataclass(frozen=True)
class Expected:
    """What is expected of the (n, d) cells of some rows. No cell has a part in its own."""

    season: Floats
    trend: Floats  # NaN before a wandering series' first value
    level: Floats
    spread: Floats
    hidden: Floats  # (n, e) exogenous columns
    known: Bools  # whether the time and the subject tell more of the cell than the population does
    constants: Floats  # the subject's value of a column that is fixed within subjects, or NaN


@dataclass(frozen=True)
class Adjustment:
    """Of d variables, beside q exogenous columns. The arrays say nothing where they are 0."""

    step: TimeStep  # in which the clock counts; "row" if the rows had no times
    cycles: Floats  # (c, 2): each period in steps, and its number of harmonics
    curves: Floats  # (s, d): coefficients of their waves
    moved: Bools  # (d,)
    shifts: Floats  # (d,): added before a logarithm; NaN if none is taken
    limits: Floats  # (d, 3): the least and the greatest value, and 1 if values are whole numbers
    gains: Floats  # (d, 4) of the smoother
    prior: Floats  # (4, d + q) of the subjects' levels
    fixed: Bools  # (d,): constant within subjects
    subjects: tuple[str, ...]  # S: those that were fitted
    moments: Floats  # (3, S, d + q) of their cells, less season and trend

    @classmethod
    def none(cls, d: int, q: int) -> Self:
        no = np.zeros(d, bool)
        return cls(
            TimeStep(), np.empty((0, 2)), np.empty((0, d)), no, np.full(d, np.nan),
            np.tile([-np.inf, np.inf, 0], (d, 1)), np.zeros((d, 4)), np.zeros((4, d + q)), no, (),
            np.zeros((3, 0, d + q)),
        )  # fmt: skip

    @cached_property
    def seasonal(self) -> Bools:
        return np.asarray(self.curves.any(axis=0))

    @cached_property
    def wandering(self) -> Bools:
        return self.gains[:, 0] > 0

    @cached_property
    def personal(self) -> Bools:
        """The columns whose level or spread differs between subjects."""
        return np.asarray(self.prior[1::2, : len(self.moved)].any(axis=0))

    @property
    def period(self) -> int:
        """The longest whole one, over which a wandering series' season may change."""
        whole = (p for p in self.cycles[:, 0] if not p % 1 and p <= _LONGEST_CHANGING)
        return int(max(whole, default=1))

    @property
    def _n_waves(self) -> int:
        return 0 if self.moved.all() else len(self.curves)

    @property
    def _hidden_levels(self) -> Bools:
        """(d + q,). A level holds the mean effect of exog, which its own level takes out again."""
        return np.append(self.personal & ~self.moved, self.prior[1, len(self.moved) :] > 0)

    @property
    def n_hidden(self) -> int:
        return self._n_waves + int(self._hidden_levels.sum())

    def phases(self, place: Placement) -> Ints:
        clock = place.line.steps if place.clock is None else place.clock
        return np.asarray(np.floor(clock + 1e-6).astype(int) % self.period)

    def logged(self, values: Floats) -> Floats:
        """(..., d). A value too low for its logarithm counts as very low."""
        inside = np.maximum(values + np.nan_to_num(self.shifts), 1e-12)
        return np.where(np.isnan(self.shifts), values, np.log(inside))

    def trend(self, series: Floats, place: Placement) -> Floats:
        """The smoother's prediction of each cell of (..., n, d) logged series less their season."""
        trend, order = np.zeros(series.shape), place.line.order
        if self.wandering.any():
            rows = np.moveaxis(series[..., self.wandering], -2, 0)
            flat = np.ascontiguousarray(rows[order].reshape(len(order), -1))
            gains = np.resize(self.gains[self.wandering], (flat.shape[1], 4))
            state = new_state(len(gains), self.period)
            found = smooth(flat, place.moves, self.phases(place)[order], gains, state)
            found = found[np.argsort(order)].reshape(rows.shape)
            trend[..., self.wandering] = np.moveaxis(found, 0, -2)
        return trend

    def expect(self, values: Floats, exog: Floats, place: Placement, lags: int) -> Expected:
        """Of (n, d) ``values``. A subject's level rests on these rows and on those fitted."""
        d, clock = len(self.moved), np.zeros(len(values)) if place.clock is None else place.clock
        features, logged = waves(clock, self.cycles), self.logged(values)
        season = features @ (self.curves * self.moved)
        trend = self.trend(logged - season, place)
        left = np.hstack([logged - season - trend, exog])
        level, spread, count, mean = self._levels(left, place)
        # A row's lags alone say no more of its subject than the population's model reads in them.
        known = (
            (count[:, :d] > lags) | ~(self.personal | self.fixed) | self.wandering | self.seasonal
        )
        known &= ~np.isnan(trend)
        known &= self.seasonal | self.wandering | self.personal | known.all(axis=1, keepdims=True)
        known &= place.clock is not None or not len(self.cycles)
        hidden = np.hstack([features[:, : self._n_waves], level[:, self._hidden_levels]])
        own = self.personal & self.moved
        return Expected(
            season, trend, np.where(own, level[:, :d], 0), np.where(own, spread[:, :d], 1), hidden,
            known, np.where(self.fixed, mean[:, :d], np.nan),
        )  # fmt: skip

    def _levels(self, left: Floats, place: Placement) -> Floats:
        """(4, n, d + q): the level, spread and count of a subject's other cells; mean of all."""
        found, fixed = np.zeros((4, *left.shape)), np.zeros(left.shape[1], bool)
        fixed[: len(self.fixed)] = self.fixed
        if not (columns := fixed | self.prior[1::2].any(axis=0)).any():
            return found
        left = left[:, columns]
        every = itself = np.array([~np.isnan(left), np.nan_to_num(left), np.zeros_like(left)])
        if place.labels is not None:  # otherwise each row may be anyone's
            given = moments(left, place.line.subjects)
            codes = {label: code for code, label in enumerate(self.subjects)}
            fitted = np.pad(self.moments[:, :, columns], [(0, 0), (0, 1), (0, 0)])
            fitted = fitted[:, [codes.get(label, -1) for label in place.labels]]
            # Fitted rows count too, unless they are the very ones given, or a constant is given.
            same = np.isclose(fitted, given, 1e-9, 0).all(axis=0) | (
                fixed[columns] & (given[0] > 0)
            )
            every = np.where(same, given, combined(given, fitted))[:, place.line.subjects]
        others = combined(every, itself * np.reshape([-1, 1, 1], (3, 1, 1)))
        mean = np.where(every[0] > 0, every[1], np.nan)
        found[:, :, columns] = (*shrunk(others, self.prior[:, columns]), others[0], mean)
        return found

    def design(self, left: Floats, earlier: Ints, level: Floats, spread: Floats) -> Floats:
        """(..., m, p) adjusted rows with their lags, from (..., n, d) cells less season and trend.

        ``earlier`` (m, lags + 1) is as in `Timeline`. A row's lags take its own level and spread.
        """
        rows = np.where(earlier[..., None] < 0, np.nan, left[..., earlier, :])
        rows = (rows - level[:, None]) / spread[:, None]
        return rows.reshape(*rows.shape[:-2], -1)

    def adjusted(self, values: Floats, expected: Expected, place: Placement, lags: int) -> Floats:
        """The `design` (n, p) of (n, d) ``values``, less all that is ``expected`` of them."""
        left = self.logged(values) - expected.season - expected.trend
        return self.design(left, place.line.earlier(lags), expected.level, expected.spread)

    def restored(self, logged: Floats) -> Floats:
        """The inverse of `logged`, within each column's limits."""
        values = np.where(np.isnan(self.shifts), logged, np.exp(logged.clip(max=700)) - self.shifts)
        return np.where(self.limits[:, 2] > 0, np.rint(values), values).clip(*self.limits.T[:2])
