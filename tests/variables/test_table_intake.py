"""Any input becomes the same checked ``Dataset``, or an error that names the cure."""

import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from plain_data import plain_dataset
from sklearn.model_selection import KFold, LeaveOneGroupOut

from mqgm import MQGM
from mqgm.estimator.prepare import folds, prepare
from mqgm.variables.description import describe

SCALE = ["never", "sometimes", "often", "always"]


def prepared(X, exog=None, sample_weight=None, subjects=None, **settings):
    return prepare(MQGM(**settings).get_params(), X, exog, sample_weight, subjects)


def counting(n, **index):
    return pd.DataFrame({"a": np.arange(n) + 0.5, "b": -1.0 * np.arange(n) ** 2}, **index)


@pytest.fixture
def mixed():
    return pd.DataFrame(
        {
            "code": pd.Categorical([30, 10, 20, 10] * 5, categories=[10, 20, 30, 40]),
            "grade": pd.Categorical(list("bcab") * 5, categories=list("cbad"), ordered=True),
            "town": ["Ur", "Ys", None, "Oz"] * 5,
            "answer": SCALE[::-1] * 5,
            "flag": [True, False] * 10,
            "side": ["left", "right"] * 10,
            "digits": ["1.5", "2", "3", "4"] * 5,
        }
    )


def test_the_dtype_decides_the_kind(mixed):
    found = prepared(mixed)
    assert [labels.values for labels in found.labels.values()] == [
        (10, 20, 30), tuple("cbad"), ("Oz", "Ur", "Ys"), tuple(SCALE), (False, True),
        ("left", "right"),
    ]  # fmt: skip
    assert found.data.n_categories.tolist() == [3, 0, 3, 0, 0, 0, 0]
    expected = [[2, 1, 1, 3, 1, 0, 1.5], [0, 0, 2, 2, 0, 1, 2], [1, 2, np.nan, 1, 1, 0, 3]]
    np.testing.assert_array_equal(found.data.values[:3], expected)


def test_numbered_answers_and_arrow_dictionaries_are_categories():
    codes = pa.array([5, 7, 9, 5] * 5).dictionary_encode().to_pandas(types_mapper=pd.ArrowDtype)
    found = prepared(pd.DataFrame({"q": ["3", "2", "1 - Never", "2"] * 5, "code": codes}))
    assert found.labels[0].values == ("1 - Never", "2", "3")
    assert found.data.n_categories.tolist() == [0, 3]


def test_the_papers_formulation_keeps_numbers_as_numbers(mixed):
    found = prepared(mixed[["code", "flag", "answer"]], grouping="level")
    assert found.data.values[0].tolist() == [30, 1, 3]
    assert list(found.labels) == [2]
    with pytest.raises(ValueError, match=r"no unordered categories.*'town'"):
        prepared(mixed, grouping="level")


@pytest.mark.parametrize("make", [pl.from_pandas, pa.table, lambda X: pl.from_pandas(X).lazy()])
def test_polars_and_arrow_tables_keep_names_and_kinds(mixed, make):
    X = mixed[["town", "answer", "flag"]].assign(x=np.r_[np.nan, np.arange(19)])
    ours, theirs = prepared(X), prepared(make(X), subjects=pl.Series([1, 2] * 10))
    assert (theirs.names, theirs.labels) == (ours.names, ours.labels)
    np.testing.assert_array_equal(theirs.data.values[:10], ours.data.values[::2])


def test_a_mask_marks_missing_cells():
    X = np.ma.masked_equal([[1, -9], [2, 5], [-9, 7]], -9)
    np.testing.assert_array_equal(prepared(X).data.values, [[1, np.nan], [2, 5], [np.nan, 7]])


@pytest.mark.parametrize("argument", ["exog", "sample_weight", "subjects"])
def test_an_index_that_disagrees_is_not_ignored(argument):
    X, other = counting(6, index=list("uvwxyz")), pd.Series(1.0 + np.arange(6) % 2, list("uvwxyz"))
    with pytest.raises(ValueError, match=rf"another order.*{argument}\.loc\[X\.index\]"):
        prepared(X, **{argument: other[::-1]})
    with pytest.warns(UserWarning, match="matched by position"):
        prepared(X, **{argument: other.set_axis(list("abcdef"))})
    with pytest.warns(UserWarning, match="matched by position"):
        prepared(counting(6), **{argument: other.set_axis(range(1, 7))})
    with warnings.catch_warnings(action="error"):
        prepared(X, **{argument: other.reset_index(drop=True)})


def test_lags_stay_within_interleaved_subjects():
    X, who = counting(9), ["p", "q", "p", "q", "q", "p", "r", "p", "q"]
    data = prepared(X, subjects=who, lags=2, bounds={"a": (0, 9)}, forbidden=[("a", "b")]).data
    rows = [[5, 2, 0], [7, 5, 2], [4, 3, 1], [8, 4, 3]]
    np.testing.assert_array_equal(data.values, X.to_numpy()[rows].reshape(4, 6))
    assert data.subjects.tolist() == [0, 0, 1, 1]
    assert data.names[2:4] == ("a (lag 1)", "b (lag 1)")
    assert data.bounds[::2].tolist() == [[0, 9]] * 3
    assert data.allowed.astype(int).tolist() == [[0, 0, 1, 0, 1, 0], [0, 0, 0, 1, 0, 1]]


@pytest.mark.parametrize(
    "times",
    [
        pd.date_range("2021-03-20", periods=21, tz="Europe/London"),
        pd.date_range("2021-10-30 20:00", periods=21, freq="h", tz="Europe/London"),
        pd.bdate_range("2021-03-01", periods=21),
        pd.period_range("2020-01", periods=21, freq="M"),
    ],
)
def test_lags_follow_a_time_index_and_skip_its_gaps(times):
    X = counting(21, index=times)
    expected = pd.concat([X, X.drop(times[9]).reindex(times).shift()], axis=1).drop(times[[0, 9]])
    shuffled = X.drop(times[9]).sample(frac=1, random_state=0)
    np.testing.assert_array_equal(prepared(shuffled, lags=1).data.values, expected)
    with pytest.raises(ValueError, match=r"twice.*subjects"):
        prepared(pd.concat([X, X]), lags=1)
    assert len(prepared(pd.concat([X, X]), subjects=np.repeat([0, 1], 21), lags=1).rows) == 40


def test_weights_are_ratios_and_zero_drops_a_row(mixed):
    weights = np.array([2.0, 6, 0, 4] * 5)
    found, kept = prepared(mixed, sample_weight=1e300 * weights), prepared(mixed[weights > 0])
    np.testing.assert_allclose(found.data.weights, [0.5, 1.5, 1] * 5)
    assert found.labels[0].values == (10, 30)
    np.testing.assert_array_equal(found.data.values[:, :3], kept.data.values[:, :3])


def test_a_row_without_weight_still_serves_as_a_lag():
    exog = [np.nan, 1, np.nan, 3]
    data = prepared(counting(4), exog, sample_weight=[1, 1, 0, 1], lags=1).data
    assert data.values[:, ::2].tolist() == [[1.5, 0.5], [3.5, 2.5]]
    assert data.exog.ravel().tolist() == [1, 3]


def test_folds_keep_to_subjects_and_to_the_rows_as_given():
    who = np.tile([7, 8, 9], 4)
    found = prepared(counting(12), subjects=who, lambda1="cv", lags=1)
    for cv in (5, LeaveOneGroupOut()):
        tests = [set(who[found.rows[test]]) for _, test in folds(found, cv, None)[0]]
        assert sorted(tests, key=min) == [{7}, {8}, {9}]
    splits = folds(found, KFold(2), None)[0]
    assert [sorted(found.rows[test]) for _, test in splits] == [[3, 4, 5], [6, 7, 8, 9, 10, 11]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sample_weight": [1, -1] * 6}, "holds -1 in row 1"),
        ({"sample_weight": [1, np.nan] * 6}, "holds nan in row 1"),
        ({"sample_weight": ["x"] * 12}, "holds 'x' in row 0"),
        ({"sample_weight": [0] * 12}, "zero in every row"),
        ({"sample_weight": [1] + [0] * 11}, "1 of the 12 rows"),
        ({"sample_weight": [1, 2]}, "each of the 12 rows"),
        ({"subjects": ["a", None] * 6}, "subjects is missing in row 1"),
        ({"subjects": range(12)}, "own"),
        ({"lags": -1}, "lags must be a whole number"),
        ({"lags": 10**9}, "Lower lags"),
        ({"X": counting(12).assign(name=list("abcdefghijkl"))}, "'name'.*12 different labels"),
        ({"X": counting(12).assign(b=[*"12345678901", "n/a"])}, "holds 'n/a' in row 11"),
    ],
)
def test_bad_rows_are_explained(arguments, message):
    with pytest.raises(ValueError, match=message):
        prepared(**{"X": counting(12)} | arguments)


def test_copies_piles_and_sums_are_found():
    x, y, z = np.random.default_rng(0).normal(size=(3, 100))
    wild = np.r_[1e15, np.zeros(99)]
    columns = [x, y, 5 - 2 * x, x + y, np.maximum(z, 0), z.round(), x + wild, y + wild, 0 * x]
    values = np.column_stack(columns)
    found = describe(plain_dataset(values))
    assert found.original.tolist() == [0, 1, 0, 3, 4, 5, 6, 7, 8]
    assert found.bounds[4].tolist() == [0, np.inf]
    assert [len(support) for support in found.support[4:7]] == [0, len(set(z.round())), 0]
    assert np.flatnonzero(found.constant).tolist() == [8]
    ((total, parts),) = describe(plain_dataset(values[:, :6])).derived.items()
    assert (total, parts.tolist()) == (3, [0, 1])
