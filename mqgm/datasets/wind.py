"""The wind study's table, from the wind track of GEFCom2012."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats

FARMS = (1, 2, 3, 4, 5, 6, 7)
_HORIZON = 48
_HISTORY_HOURS = 8
# In m/s. Fixed, so that no feature depends on later data; faster winds count as the last centre.
_SPEED_CENTRES = np.linspace(1.0, 10.0, 10)


@dataclass(frozen=True)
class WindRecords:
    """The competition's files, as measured and as forecast."""

    power: pd.DataFrame  # hours by farm: the share of capacity
    speed: pd.DataFrame  # issue times by (farm, hours ahead): forecast wind speed


def read_wind(folder: str | os.PathLike[str]) -> WindRecords:
    """Read ``train.csv`` and ``windforecasts_wf1.csv`` to ``windforecasts_wf7.csv``."""
    power = _read(Path(folder, "train.csv"), [f"wp{farm}" for farm in FARMS])
    return WindRecords(power.set_axis(list(FARMS), axis=1), read_forecasts(folder, "ws"))


def read_forecasts(folder: str | os.PathLike[str], column: str) -> pd.DataFrame:
    """Issue times by (farm, hours ahead): ``"ws"`` is the speed, and ``"wd"`` the direction."""
    forecasts = {
        farm: _read(Path(folder, f"windforecasts_wf{farm}.csv"), ["hors", column]).pivot(
            columns="hors", values=column
        )
        for farm in FARMS
    }
    return pd.concat(forecasts, axis=1)


def wind_table(
    records: WindRecords,
    first: str = "2009-07-01 00:00",
    last: str = "2010-09-12 00:00",
    hours: int = _HORIZON,
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One row for each forecast issued from ``first`` to ``last``. The defaults are the paper's.

    Returns
    -------
    table : DataFrame (n, 7 hours)
        Power at 1 to ``hours`` hours after the issue time, farm by farm.
    exog : DataFrame (n, 70 hours + 57)
        What was known at the issue time: 10 radial basis functions of the forecast speed for each
        column of ``table``, each farm's last 8 hours of power, and a constant.
    """
    if not 1 <= hours <= _HORIZON:
        raise ValueError(f"hours must be from 1 to {_HORIZON}, as the forecasts are, not {hours}.")
    ahead = range(1, hours + 1)
    columns = [(farm, hour) for farm in FARMS for hour in ahead]
    speed = records.speed.loc[pd.Timestamp(first) : pd.Timestamp(last), columns]
    issued = pd.DatetimeIndex(speed.index, name="issued")
    if issued.empty:
        raise ValueError(f"No forecast was issued from {first} to {last}. Choose other dates.")

    names = [f"farm {farm} +{hour}h" for farm, hour in columns]
    table = pd.DataFrame(_power_at(records.power, issued, ahead), issued, names)
    back = range(0, -_HISTORY_HOURS, -1)
    features = [_speed_features(speed.to_numpy()), _power_at(records.power, issued, back)]
    exog = pd.DataFrame(
        np.column_stack([*features, np.ones(len(issued))]),
        issued,
        [f"{name} speed near {centre:g}" for name in names for centre in _SPEED_CENTRES]
        + [f"farm {farm} {hour:+d}h" for farm in FARMS for hour in back]
        + ["constant"],
    )
    broken = issued[table.isna().any(axis=1) | exog.isna().any(axis=1)]
    if len(broken):
        raise ValueError(
            f"Power or forecasts are missing around the issue time {broken[0]}. "
            "Choose dates in the unbroken part of the records, which ends with 2010."
        )
    return table, exog


def _read(file: Path, columns: list[str]) -> pd.DataFrame:
    try:
        rows = pd.read_csv(file, usecols=["date", *columns], dtype=dict.fromkeys(columns, float))
        dates = pd.to_datetime(rows["date"].astype(str), format="%Y%m%d%H")
    except ValueError as error:
        raise ValueError(f"{file} is not the GEFCom2012 file of that name: {error}") from error
    return rows[columns].set_axis(pd.DatetimeIndex(dates))


def _power_at(power: pd.DataFrame, issued: pd.DatetimeIndex, hours: range) -> Floats:
    """Power at ``hours`` from each issue time, of shape (n, farms * hours).

    Hours before the records begin repeat the first record, which was known by then.
    """
    times = issued.to_numpy()[:, None] + np.array(hours) * np.timedelta64(1, "h")
    values = power.reindex(np.maximum(times.ravel(), power.index.to_numpy()[0])).to_numpy()
    return values.reshape(*times.shape, -1).transpose(0, 2, 1).reshape(len(issued), -1)


def _speed_features(speed: Floats) -> Floats:
    spacing = _SPEED_CENTRES[1] - _SPEED_CENTRES[0]
    distance = (np.minimum(speed, _SPEED_CENTRES[-1])[:, :, None] - _SPEED_CENTRES) / spacing
    # Far tails are rounded to 0: subnormal numbers slow single-precision products.
    return np.exp(-0.5 * distance**2).round(12).reshape(len(speed), -1)
