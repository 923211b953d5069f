"""The commands on a model that was fitted in Python with dates as variables."""

import numpy as np
import pandas as pd
import pytest

from mqgm import MQGM


@pytest.fixture
def visits():
    rng = np.random.default_rng(0)
    days = rng.integers(0, 1000, 300)
    day = pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D")
    return pd.DataFrame({"day": day, "size": days + rng.normal(0, 30, 300)})


def days_off(cells, size):
    days = (pd.to_datetime(cells, format="ISO8601") - pd.Timestamp("2020-01-01")).dt.days
    return np.abs(days.to_numpy() - np.asarray(size)).mean()


@pytest.mark.parametrize("as_objects", [False, True])
def test_dates_are_read_and_written_as_dates(mqgm, tmp_path, visits, as_objects):
    model, table = tmp_path / "model.npz", tmp_path / "t.csv"
    MQGM([0.5]).fit(visits.assign(day=visits["day"].dt.date) if as_objects else visits).save(model)
    drawn = mqgm("sample", model, "-n", 200).frame
    assert drawn["day"].str.len().eq(10).all() and days_off(drawn["day"], drawn["size"]) < 40
    given = mqgm("sample", model, "-n", 200, "--given", "day=2021-01-01").frame
    assert given["day"].eq("2021-01-01").all() and abs(given["size"].mean() - 366) < 20
    assert "needs a date" in mqgm("sample", model, "-n", 1, "--given", "day=soon", status=2).err

    visits.to_csv(table, index=False)
    lines = mqgm("predict", model, table).frame.query("variable == 'day'")
    assert lines["observed"].tolist() == visits["day"].astype(str).tolist()
    assert days_off(lines["q0.5"], visits["size"]) < 40

    for name, n_empty in [("day", 100), ("day", 300), ("size", 100)]:
        visits.assign(**{name: visits[name][n_empty:]}).to_csv(table, index=False)
        for command in ("impute", "sample"):
            filled = mqgm(command, model, table, "-n", 1).frame[:100]
            assert days_off(filled["day"], filled["size"]) < 40
            assert name == "day" or filled["day"].equals(visits["day"][:100].astype(str))


@pytest.mark.parametrize("change", ["duration", "zone", "lags"])
def test_other_times_are_refused(mqgm, tmp_path, visits, change):
    day = visits["day"]
    day = {"duration": day - day.min(), "zone": day.dt.tz_localize("UTC"), "lags": day}[change]
    MQGM([0.5], lags=int(change == "lags")).fit(visits.assign(day=day)).save(tmp_path / "model.npz")
    for command in ("sample", "forecast"):
        assert "'day'; use it in Python" in mqgm(command, tmp_path, "-n", 9, status=2).err
