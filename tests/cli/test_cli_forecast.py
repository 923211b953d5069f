"""Forecasts of a vector autoregression, against its closed form."""

import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from mqgm import MQGM
from mqgm.cli import main

EFFECTS = np.array([[0.7, 0.0], [0.6, 0.3]])  # of yesterday's x and y, on x and on y


def series(n, seed):
    values = np.random.default_rng(seed).normal(size=(n, 2))
    for t in range(1, n):
        values[t] += EFFECTS @ values[t - 1]
    weeks = pd.date_range("2010-01-04", periods=n, freq="7D")
    return pd.DataFrame({"week": weeks, "x": values[:, 0], "y": values[:, 1]})


def assert_follows_the_law(lines, last):
    mean, covariance = np.array(last, float), np.zeros((2, 2))
    for _, step in lines.groupby("step"):
        mean, covariance = EFFECTS @ mean, EFFECTS @ covariance @ EFFECTS.T + np.eye(2)
        truth = norm.ppf([0.1, 0.5, 0.9], mean[:, None], np.sqrt(covariance.diagonal())[:, None])
        np.testing.assert_allclose(step[["q0.1", "q0.5", "q0.9"]], truth, atol=0.45)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    table = series(700, 0)
    table.loc[699, ["x", "y"]] = 2.0, -1.0
    table.drop(index=[100, 300, 301]).to_csv(folder / "t.csv", index=False)
    options = "--lags 1 --levels 5 --no-report"
    assert main(["fit", str(folder / "t.csv"), "--out", str(folder), *options.split()]) == 0
    return folder


def test_lagged_edges_point_forward_in_time(fitted):
    edges = pd.read_csv(fitted / "lagged_edges.csv")
    found = set(edges[["source", "target", "lag", "sign"]].itertuples(index=False, name=None))
    assert found == {("x", "x", 1, 1), ("x", "y", 1, 1), ("y", "y", 1, 1)}


def test_a_fit_with_lags_goes_on_from_its_last_row(mqgm, fitted):
    lines = mqgm("forecast", fitted, "--steps", 3).frame
    weeks = series(703, 0)["week"].tail(3).astype(str)
    assert lines["time"].tolist() == weeks.repeat(2).tolist()
    assert_follows_the_law(lines, [2, -1])
    assert lines.equals(mqgm("forecast", fitted / "model.npz", "--steps", 3).frame)


def test_a_table_alone_gives_a_forecast_and_a_chart(mqgm, fitted, tmp_path):
    mqgm("forecast", fitted / "t.csv", "--steps", 2, "--out", tmp_path / "ahead.csv")
    assert_follows_the_law(pd.read_csv(tmp_path / "ahead.csv"), [2, -1])
    assert (tmp_path / "ahead.png").read_bytes().startswith(b"\x89PNG")


def test_a_model_without_its_forecaster_still_forecasts(mqgm, fitted, tmp_path):
    shutil.copy(fitted / "model.npz", tmp_path)
    assert_follows_the_law(mqgm("forecast", tmp_path, "--steps", 2, "-n", 500).frame, [2, -1])


def test_a_newer_table_sets_the_start_and_its_empty_rows_the_steps(mqgm, fitted, tmp_path):
    new = series(5, 1).assign(x=[0, 0, -1.5, None, None], y=[0, 0, 1, None, None])
    new[::-1].to_csv(tmp_path / "new.csv", index=False)
    lines = mqgm("forecast", fitted, tmp_path / "new.csv").frame
    assert lines["time"].unique().tolist() == ["2010-01-25", "2010-02-01"]
    assert_follows_the_law(lines, [-1.5, 1])


def test_a_model_with_lags_from_python_serves_every_command(mqgm, tmp_path):
    table = series(700, 2)[["x", "y"]]
    MQGM(3, lags=1).fit(table).save(model := tmp_path / "m.npz")
    (new := tmp_path / "new.csv").write_text("x,y\n0,0\n2,-1\nNA,NA\n")
    assert_follows_the_law(mqgm("forecast", model, new).frame, [2, -1])
    expected = pytest.approx(EFFECTS @ [2, -1], abs=0.35)
    assert mqgm("sample", model, new, "-n", 300).frame[["x", "y"]].mean().tolist() == expected
    assert mqgm("predict", model, new).frame["q0.5"].tail(2).tolist() == expected
    assert "name a table" in mqgm("forecast", model, status=2).err


def test_future_exogenous_values_come_from_the_table_or_given(mqgm, fit_frame, tmp_path):
    table = series(300, 3).assign(sale=np.random.default_rng(0).choice(["on", "off"], 300))
    table = table.assign(y=np.random.default_rng(1).normal(size=300) + 8 * (table["sale"] == "on"))
    table.loc[297:, "sale"] = ["off", "on", "off"]
    table.loc[298:, ["x", "y"]] = np.nan
    fit_frame(table, "--lags", 1, "--categorical", "sale")

    def forecast(*options):
        printed = mqgm("forecast", tmp_path, "--columns", "y", "-n", 300, *options)
        return printed.frame["q0.5"].tolist(), printed.lines("warning")

    assert forecast() == (pytest.approx([8, 0], abs=1), [])
    assert forecast("--given", "sale=on") == (pytest.approx([8, 8], abs=1), [])
    medians, (warning,) = forecast("--steps", 3)
    assert medians == pytest.approx([8, 0, 0], abs=1) and "holds 'sale'" in warning


def test_each_subject_is_forecast_from_its_own_past(mqgm, fit_frame, tmp_path):
    starts = {"a": [2.0, -1.0], "b": [-2.0, 1.0], "c": [0.0, 0.0]}
    tables = [series(250, 4 + k).assign(site=site) for k, site in enumerate(starts)]
    for table, start in zip(tables, starts.values(), strict=True):
        table.loc[249, ["x", "y"]] = start
    fit_frame(pd.concat(tables).sort_values("week"), "--subject", "site", "--lags", 1)
    lines = mqgm("forecast", tmp_path, "--steps", 1).frame
    for site, start in starts.items():
        assert_follows_the_law(lines[lines["subject"] == site], start)
    assert set(mqgm("forecast", tmp_path, "--given", "site=b").frame["subject"]) == {"b"}


def test_categories_are_forecast_as_probabilities(mqgm, tmp_path):
    moves = np.random.default_rng(0).random(400) < 0.8  # to the next state of a cycle
    states = np.array(["dry", "wet", "icy"])[(moves.cumsum() - moves.sum()) % 3]
    pd.DataFrame({"x": series(400, 0)["x"], "road": states}).to_csv(tmp_path / "t.csv", index=False)
    options = ["--nominal", "road", "--steps", 1, "--chart", tmp_path / "fans.svg"]
    road = mqgm("forecast", tmp_path / "t.csv", *options).frame.iloc[1]
    assert road[["P(dry)", "P(wet)", "P(icy)"]].tolist() == pytest.approx([0.2, 0.8, 0], abs=0.1)
    assert "<svg" in (tmp_path / "fans.svg").read_text(encoding="utf-8")


def test_a_later_fit_without_lags_leaves_nothing_stale(mqgm, fit_frame, fitted, tmp_path):
    for name in ("forecast.npz", "lagged_edges.csv"):
        shutil.copy(fitted / name, tmp_path)
    assert "serves only" in mqgm("sample", tmp_path / "forecast.npz", "-n", 1, status=2).err
    fit_frame(series(40, 0))
    assert not (tmp_path / "lagged_edges.csv").exists()
    assert "--lags 1" in mqgm("forecast", tmp_path, status=2).err
