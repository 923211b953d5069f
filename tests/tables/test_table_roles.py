"""From a table's columns to variables, exogenous features and lags."""

import json

import numpy as np
import pandas as pd
import pytest

from mqgm.report.holdout import limit_rows, split_rows
from mqgm.tables import read_table
from mqgm.tables.clock import find_step, next_times
from mqgm.tables.recipe import Recipe
from mqgm.tables.roles import Roles, make_training_set

X = np.array([3.5, 1.5, 4.5, 1.25, 5.5, 9.5, 2.5, 6.5, 5.25, 3.25, 8.5, 7.5])


@pytest.fixture
def table(tmp_path):
    def table(index=False, **columns):
        pd.DataFrame(columns).to_csv(tmp_path / "t.csv", index=index)
        return read_table(tmp_path / "t.csv")

    return table


def test_every_column_that_is_left_out_is_named(table):
    columns = {"patient_id": X * 4, "x": X, "y": -X, "site": ["a", "b"] * 6, "void": np.nan}
    born = pd.Timestamp("2000-01-01") + pd.to_timedelta(X, "D")
    training = make_training_set(table(index=True, born=born, **columns), Roles())
    assert training.recipe == Recipe(("x", "y"))
    for name in ("column 1", "patient_id", "site", "void", "born"):
        assert any(note.startswith("Left out") and f"'{name}'" in note for note in training.notes)


@pytest.mark.parametrize(("low", "high"), [("1", "2"), ("9", "10"), ("female", "Male")])
def test_the_sign_of_a_binary_category_does_not_depend_on_which_is_commoner(table, low, high):
    for cells in ([low, high, high] * 4, [high, low, low] * 4):
        recipe = make_training_set(table(x=X, kind=cells), Roles(nominal=["kind"])).recipe
        assert recipe.labels["kind"] == [low, high]


def test_a_stray_word_stops_only_the_work_that_needs_its_column(table):
    read = table(x=X, y=-X, z=["oops", *X[1:]])
    with pytest.raises(ValueError, match="'z' has 'oops' in row 2"):
        make_training_set(read, Roles())
    assert make_training_set(read, Roles(exclude=["z"])).recipe.variables == ("x", "y")


def test_patterns_and_loose_names(table):
    read = table(**{"g1": X, "g2": X, "Mass [kg]": X, "other": X})
    chosen = make_training_set(read, Roles(columns=["g*", "mass [KG]"])).recipe.variables
    assert chosen == ("g1", "g2", "Mass [kg]")
    with pytest.raises(ValueError, match="did you mean 'other'"):
        make_training_set(read, Roles(exog=["othre"]))


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2024-01-01", periods=12),
        pd.date_range("2024-01-01", periods=12, freq="B"),
        pd.date_range("2023-08-31", periods=12, freq="ME"),
        pd.date_range("2024-03-25", periods=12, tz="Europe/Paris"),
        pd.date_range("2023-08-01", periods=12, freq="MS").strftime("%Y%m"),
        np.arange(12) * 0.1,
    ],
    ids=["days", "weekdays", "months", "summer time", "yyyymm", "numbers"],
)
def test_lags_follow_time_and_do_not_cross_a_gap(table, times):
    shuffled = np.random.default_rng(0).permutation(np.delete(np.arange(12), 7))
    training = make_training_set(table(t=times[shuffled], x=X[shuffled]), Roles(time="t", lags=2))
    series = pd.Series(X).mask(np.arange(12) == 7)
    expected = pd.concat([series, series.shift(1), series.shift(2)], axis=1).drop([0, 1, 7])
    np.testing.assert_array_equal(training.data.values, expected)
    assert list(training.data.values) == ["x", "x (lag 1)", "x (lag 2)"]
    assert any("1 gap" in note for note in training.notes)


def test_lags_refuse_repeated_times(table):
    with pytest.raises(ValueError, match="repeats an earlier time in row 3"):
        make_training_set(table(t=np.arange(12) // 2, x=X), Roles(time="t", lags=1))


def test_dates_in_order_are_taken_as_time(table):
    days = pd.date_range("2024-01-01", periods=12)[::-1]
    training = make_training_set(table(day=days, x=X, y=-X), Roles())
    assert training.recipe.time == "day"
    np.testing.assert_array_equal(training.data.values["x"], X[::-1])


def test_dates_that_could_be_read_two_ways_are_left_out_with_their_option(table):
    days = [f"{day:02}/03/2024" for day in range(1, 13)]
    (note,) = make_training_set(table(day=days, x=X, y=-X), Roles()).notes
    assert note.columns == ("day",) and "--date-order" in note


def test_a_stored_recipe_encodes_new_rows_alike(table):
    sites = ["b", "a", "b", "c"] * 3
    roles = Roles(exog=["age"], categorical=["site"])
    training = make_training_set(table(x=X, y=-X, site=sites, age=[np.nan, *X[1:]]), roles)
    assert list(training.exog) == ["age", "site = a", "site = c"]
    assert len(training.exog) == 11 and "first row 2" in training.notes[-1]

    recipe = Recipe.from_dict(json.loads(json.dumps(training.recipe.to_dict())))
    new = recipe.prepare(table(site=["c", "b"], Y=[1.5, 2], age=[30, 40], x=[7, 8], extra="?"))
    assert new.values.to_numpy().tolist() == [[7, 1.5], [8, 2]]
    assert recipe.encode(new.covariates).to_numpy().tolist() == [[30, 0, 1], [40, 0, 0]]
    with pytest.raises(ValueError, match="'d' in row 3, but the model knows only"):
        recipe.prepare(table(site=["c", "d"], y=[1.5, 2], age=[30, 40], x=[7, 8]))


def test_held_out_rows_come_last_in_time_and_share_no_lag():
    recipe = Recipe(("x",), time="t", lags=3)
    train, test = split_rows(limit_rows(1000, 100, recipe, seed=0), recipe, seed=0)
    assert (train[0], train[-1], test[0], test[-1]) == (900, 971, 975, 999)


def test_held_out_rows_are_random_otherwise():
    train, test = split_rows(np.arange(100), Recipe(("x",)), seed=0)
    assert sorted([*train, *test]) == list(range(100))
    assert len(test) == 25 and test.min() < 25


@pytest.mark.parametrize(
    ("name", "values", "is_identifier"),
    [
        ("SEQN", 83732 + X * 40, True),
        ("caseid", np.sort(X) * 400, True),
        ("Employee Number", np.argsort(X) + 500, True),
        ("anything", np.delete(np.arange(14), [3, 8]), True),
        ("lipid", X * 40, False),
        ("Reynolds number", X * 4000, False),
        ("population", np.sort(X) * 400, False),
    ],
)
def test_identifiers_are_told_from_measurements(table, name, values, is_identifier):
    training = make_training_set(table(**{name: values}, x=X, y=-X), Roles())
    assert (name not in training.recipe.variables) == is_identifier


@pytest.mark.parametrize("seed", range(10))
def test_lags_never_cross_subjects_or_gaps(table, seed):
    rng = np.random.default_rng(seed)
    who, day = np.divmod(rng.choice(60, 48, replace=False), 15)
    read = table(who=np.array(list("abcd"))[who], day=day, x=100.0 * who + day + 0.5)
    training = make_training_set(read, Roles(subject="who", time="day", lags=2))
    values, there = training.data.values, set(100.0 * who + day + 0.5)
    assert len(values) == (day >= pd.Series(day).groupby(who).transform("min") + 2).sum()
    for lag in (1, 2):
        expected = (values["x"] - lag).where(lambda earlier: earlier.isin(there))
        np.testing.assert_array_equal(values[f"x (lag {lag})"], expected)

    # The library shifts rows, so it gets a series in which the gaps have rows of their own.
    series = training.as_series().data
    shifted = [series.values["x"].groupby(series.subjects).shift(lag) for lag in range(3)]
    np.testing.assert_array_equal(np.column_stack(shifted)[series.weights > 0], values)


@pytest.mark.parametrize("frequency", ["D", "B", "ME", "MS", "QS", "6h"])
def test_the_times_ahead_continue_the_calendar(frequency):
    times = pd.date_range("2023-08-01", periods=20, freq=frequency)
    assert next_times(times[:12], find_step(times[:12]), 8).equals(times[12:])


def test_an_order_comes_from_the_user_the_numbers_or_the_words(table):
    read = table(
        size=["M", "s", "L", "Don't know"] * 3,
        stars=[10, 2, 5] * 4,
        calm=["Agree", "Disagree", "Strongly agree"] * 4,
    )
    training = make_training_set(read, Roles(ordinal=["size=S,M,L,XL", "stars", "calm"]))
    assert training.recipe.labels == {
        "size": ["S", "M", "L", "XL"],
        "stars": ["2", "5", "10"],
        "calm": ["Disagree", "Agree", "Strongly agree"],
    }
    np.testing.assert_array_equal(training.data.values["size"][:4], [1, 0, 2, np.nan])
    assert training.frame["size"].cat.ordered
    assert training.recipe.coded(training.frame).equals(training.data.values)


def test_log_ratios_keep_ratios_and_leave_independent_parts_independent(table):
    rng = np.random.default_rng(0)
    parts = np.exp(rng.normal(size=(2000, 4)) * [0.4, 0.6, 0.8, 1.0])
    read = table(**dict(zip("abcd", (parts / parts.sum(axis=1, keepdims=True)).T, strict=True)))
    training = make_training_set(read, Roles(log_ratio=[]))
    values = training.data.values
    np.testing.assert_allclose(values["a"] - values["d"], np.log(parts[:, 0] / parts[:, 3]))
    assert np.abs(values.corr() - np.eye(4)).max().max() < 0.08
    recipe = Recipe.from_dict(json.loads(json.dumps(training.recipe.to_dict())))
    assert recipe.prepare(read).values.equals(values)


def test_groups_take_names_and_patterns(table):
    roles = Roles(group=["mood=n*,calm", "other=n2"])
    training = make_training_set(table(n1=X, n2=X, calm=X, age=X), roles)
    assert training.groups == {"n1": "mood", "n2": "other", "calm": "mood"}


def test_na_is_a_category_to_adjust_for_but_a_gap_in_a_variable(table):
    read = table(x=X, y=-X, site=["north", "NA", "south"] * 4)
    adjusted = make_training_set(read, Roles(categorical=["site"]))
    assert len(adjusted.data.values) == 12 and "NA" in adjusted.recipe.categories["site"]
    assert make_training_set(read, Roles(nominal=["site"])).frame["site"].isna().sum() == 4
