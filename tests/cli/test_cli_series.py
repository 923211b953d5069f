"""Seasons, subjects' levels and times in several columns, through the command."""

import numpy as np
import pandas as pd
import pytest

from mqgm.cli import main

T = np.arange(132)
SALES = (200 + T) * (1 + 0.25 * np.sin(2 * np.pi * T / 12))


@pytest.fixture
def mqgm(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(table, line, status=0):
        table.to_csv("t.csv", index=False)
        code, said = main(line.split()), capsys.readouterr().err
        assert code == status, said
        return said

    return run


def sales():
    noise = np.random.default_rng(0).normal(0, 5, (120, 2))
    return pd.DataFrame(SALES[:120, None] + noise, columns=["north", "south"]).round()


def error_of(file):
    made = pd.read_csv(file).query("variable == 'north'")
    return np.abs(made["q0.5"].to_numpy() - SALES[120:]).mean()


def test_a_dated_table_is_forecast_through_its_season_by_a_saved_model_too(mqgm):
    table = sales().assign(month=pd.date_range("2010-01-31", periods=120, freq="ME")).drop(50)
    assert "season of 12" in mqgm(table, "forecast t.csv --steps 12 -n 200 --out f.csv")
    mqgm(table, "fit t.csv --lags 1 --levels 3 --subsamples 2 --out fit")
    mqgm(table, "forecast fit --steps 12 -n 200 --out g.csv")
    assert max(error_of("f.csv"), error_of("g.csv")) < 8  # last year's is 12 off
    assert pd.read_csv("g.csv")["time"].iloc[-1] == "2020-12-31"
    assert "settled" in mqgm(table, "forecast fit --season 4", status=2)


def test_an_undated_table_takes_its_season_from_the_option(mqgm):
    assert "--season 12" in mqgm(sales(), "forecast t.csv -n 20")
    mqgm(sales(), "fit t.csv --lags 1 --season 12 --levels 3 --no-report --out fit")
    mqgm(sales(), "forecast fit --steps 12 -n 200 --out f.csv")
    assert error_of("f.csv") < 8
    assert "periods in rows" in mqgm(sales(), "forecast t.csv --season 1", status=2)


def waves_at(times):
    noise = np.random.default_rng(0).normal(0, 0.5, (2, len(times)))
    wave = 10 * np.sin(np.arange(len(times)) * np.pi / 6)
    return pd.DataFrame({"t": times, "a": wave + noise[0], "b": noise[1]})


MONTHS = np.arange(120)


@pytest.mark.parametrize("times", [MONTHS + 0.5, (2000 + MONTHS / 12).round(2)])
def test_a_season_keeps_in_step_with_times_that_are_not_whole(mqgm, times):
    mqgm(waves_at(times), "forecast t.csv --time t --season 12 --steps 3 -n 200 --out f.csv")
    made = pd.read_csv("f.csv").query("variable == 'a'")
    assert made["q0.05"].tolist() == pytest.approx([-0.8, 4.2, 7.8], abs=0.7)
    assert made["q0.95"].tolist() == pytest.approx([0.8, 5.8, 9.5], abs=0.7)


def test_a_season_without_lags_is_counted_by_the_time_and_not_by_the_row(mqgm):
    table, options = waves_at(MONTHS + 1), "--time t --season 12 --levels 0.5 --no-report"
    mqgm(table.drop(range(30, 36)), f"fit t.csv {options} --out fit")
    mqgm(table[6:], "predict fit t.csv --columns a --out q.csv")
    made = pd.read_csv("q.csv")
    assert (made["observed"] - made["q0.5"]).abs().mean() < 0.6
    assert "'t'" in mqgm(table.drop(columns="t"), "predict fit t.csv", status=2)


@pytest.mark.parametrize("option", ["", "--time year month day hour"])
def test_a_date_in_parts_is_the_time(mqgm, option):
    time, rng = pd.date_range("2021-01-29", periods=72, freq="h"), np.random.default_rng(1)
    table = pd.DataFrame({part: getattr(time, part) for part in ("year", "month", "day", "hour")})
    mqgm(table.assign(dust=rng.gamma(3, 9, 72)), f"forecast {option} t.csv -n 20 --out f.csv")
    made = pd.read_csv("f.csv")
    assert set(made["variable"]) == {"dust"}
    assert pd.Timestamp(made["time"][0]) == pd.Timestamp("2021-02-01")


def test_a_date_in_parts_that_is_no_date_is_named(mqgm):
    table = pd.DataFrame({"year": 2021, "month": 2, "day": range(1, 31), "x": np.sqrt(range(30))})
    assert "row 30" in mqgm(table, "forecast t.csv --time year month day", status=2)


def test_a_diary_keeps_its_days_apart_and_its_subjects_at_their_levels(mqgm):
    rng = np.random.default_rng(2)
    index = pd.MultiIndex.from_product([range(8), range(1, 7), range(1, 5)])
    table = index.to_frame(False, ["person", "day", "prompt"])
    table["mood"] = 10.0 * table["person"] + rng.normal(size=len(table))
    table = pd.concat([pd.DataFrame({"person": range(8)}), table])  # each one's baseline form
    said = mqgm(table, "forecast t.csv --subject person --time day prompt --steps 2 --out f.csv")
    assert "Left out 8 row(s) with no time" in said
    assert "40 gap(s)" in said
    made = pd.read_csv("f.csv")
    assert np.abs(made["q0.5"] - 10 * made["subject"]).max() < 1
    assert (made["q0.95"] - made["q0.05"]).max() < 5
