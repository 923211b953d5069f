"""What was known at each issue time, hour by hour. Arrays have shape (issues, hours, farms)."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter1d
from sklearn.linear_model import Ridge
from sklearn.preprocessing import SplineTransformer

from mqgm._utils.types import Floats
from mqgm.datasets.wind import FARMS, WindRecords, read_forecasts
from wind.study import BOUNDS

# Forecasts miss the timing of the wind, so the power curve reads them smoothed over these hours.
_NARROW, _WIDE = 1.5, 5.0
_EARLIER_ISSUES = {12: 0.6, 24: 0.36, 36: 0.216}  # hours earlier: weight, against 1 for the latest
_KNOTS = np.linspace(0.0, 10.0, 6)[:, None]  # m/s
_CURVE_RIDGE = 30.0
_LAST_HOURS = (-1, 0)  # with one alone, a forecast keeps its first error for too long


@dataclass(frozen=True)
class Known:
    """The features that the default MQGM and its rival share."""

    last_power: Floats  # measured in the last hours, up to the issue time
    curve: Floats  # the power that the forecast wind implies
    clock: Floats  # (issues, hours, 3): the hours ahead, and the hour of the day on a circle
    speed: Floats
    direction: Floats  # radians

    @property
    def ramp(self) -> Floats:
        """How the curve changes around each hour."""
        return shifted(self.curve, 1) - shifted(self.curve, -2)

    def take(self, issues: slice) -> "Known":
        return Known(*(values[issues] for values in vars(self).values()))


def by_hour(table: Floats) -> Floats:
    """From the study's columns, which run farm by farm, to a last two axes of hours and farms."""
    return table.reshape(*table.shape[:-1], len(FARMS), -1).swapaxes(-1, -2)


def by_column(values: Floats) -> Floats:
    """The inverse of `by_hour`."""
    return values.swapaxes(-1, -2).reshape(*values.shape[:-2], -1)


def shifted(values: Floats, hours: int) -> Floats:
    """The values ``hours`` later in the same forecast, or at its nearest end."""
    return values.take(np.arange(values.shape[1]) + hours, axis=1, mode="clip")


def known_at(
    issued: pd.DatetimeIndex, records: WindRecords, folder: Path, train_power: Floats
) -> Known:
    """The features of each issue time. The curve is fitted to the first ones' ``train_power``."""
    hours = train_power.shape[1]
    speed = by_hour(records.speed.loc[issued].to_numpy())
    direction = np.radians(by_hour(read_forecasts(folder, "wd").loc[issued].to_numpy()))
    east, north = (_smoothed(speed * wave(direction), _NARROW) for wave in (np.sin, np.cos))
    direction = np.arctan2(east, north)[:, :hours]
    ahead = np.tile(np.arange(1.0, hours + 1), (len(issued), 1))
    day = 2 * np.pi * (issued.hour.to_numpy()[:, None] + ahead) / 24
    blend = blended_speed(records.speed, issued)
    narrow, wide = (_smoothed(blend, width)[:, :hours] for width in (_NARROW, _WIDE))
    # The first issue time has no hour before it, and repeats its own.
    last = [
        records.power.reindex(issued + pd.Timedelta(hours=h), method="bfill") for h in _LAST_HOURS
    ]
    return Known(
        last_power=np.stack(last, axis=1),
        curve=_power_curve(narrow, wide, direction, day, train_power),
        clock=np.stack([ahead, np.sin(day), np.cos(day)], axis=-1),
        speed=speed[:, :hours],
        direction=direction,
    )


def blended_speed(speed: pd.DataFrame, issued: pd.DatetimeIndex) -> Floats:
    """A weighted mean of the latest forecast of each hour and of the earlier ones that reach it."""
    total = by_hour(speed.loc[issued].to_numpy()).copy()
    weights = np.ones_like(total)
    for hours, weight in _EARLIER_ISSUES.items():
        earlier = by_hour(speed.reindex(issued - pd.Timedelta(hours=hours)).to_numpy())[:, hours:]
        total[:, :-hours] += weight * np.nan_to_num(earlier)
        weights[:, :-hours] += weight * ~np.isnan(earlier)
    return total / weights


def _smoothed(values: Floats, hours: float) -> Floats:
    return gaussian_filter1d(values, hours, axis=1, mode="reflect")


def _power_curve(
    speed: Floats, wide: Floats, direction: Floats, day: Floats, train_power: Floats
) -> Floats:
    """For each farm, a spline in its speed that varies with the direction and the time of day."""
    curve, n_train = np.empty_like(speed), train_power[..., 0].size
    for k in range(len(FARMS)):
        spline = SplineTransformer(knots=_KNOTS, degree=2).fit_transform(
            speed[..., k].reshape(-1, 1)
        )
        angles = [cycles * a.reshape(-1, 1) for a in (direction[..., k], day) for cycles in (1, 2)]
        waves = [spline * wave(angle) for angle in angles for wave in (np.sin, np.cos)]
        strong = spline[:, 3:].sum(axis=1) * wide[..., k].ravel()
        x = np.column_stack([spline, *waves, strong, speed.reshape(-1, len(FARMS))])
        fit = Ridge(_CURVE_RIDGE).fit(x[:n_train], train_power[..., k].ravel())
        curve[..., k] = fit.predict(x).reshape(day.shape)
    return curve.clip(*BOUNDS)
