"""Each check finds its fault, and leaves ordinary tables alone."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from mqgm import MQGM
from mqgm.estimator.prepare import prepare
from mqgm.notes import Note
from mqgm.variables.checks.codes import missing_codes
from mqgm.variables.checks.identifiers import repeated_identifiers
from mqgm.variables.checks.totals import shared_total
from mqgm.variables.description import describe
from mqgm.variables.notes import suspicions


def named(values):
    return values, [f"x{j}" for j in range(values.shape[1])]


def described(X, row_order="auto", **rows):
    return describe(prepare(MQGM(row_order=row_order).get_params(), X, **rows).data)


def findings(X, row_order="auto", **rows):
    prepared = prepare(MQGM(row_order=row_order).get_params(), X, **rows)
    return suspicions(describe(prepared.data), prepared.labels, prepared.exog_names)


def kinds(X):
    return [note.kind for note in findings(X)]


@pytest.mark.parametrize(
    ("draw", "codes", "times"),
    [
        (lambda rng: rng.gamma(4, 3, 300).round(1), [-200], 20),
        (lambda rng: rng.gamma(2, 400, 300).round(), [-200], 20),
        (lambda rng: rng.normal(0, 5, 300), [-99.99], 1),
        (lambda rng: rng.normal(5, 10, 300), [-200], 5),
        (lambda rng: rng.integers(1, 6, 300), [-9, 99], 4),
        (lambda rng: rng.integers(1, 6, 300), [-9, -8, -1], 4),
        (lambda rng: rng.integers(1, 6, 300), [9], 4),
        (lambda rng: rng.integers(0, 11, 300), [77, 88, 99], 4),
        (lambda rng: rng.integers(18, 90, 300), [999], 1),
    ],
)
def test_codes_for_missing_values_are_named(draw, codes, times):
    column = draw(np.random.default_rng(0)).astype(float)
    column[: len(codes) * times], column[-1] = np.repeat(codes, times), np.nan
    assert missing_codes(column[:, None], ["a"]) == [
        Note("missing code", ["a"], code=code) for code in codes
    ]


@pytest.mark.parametrize("n", [30, 300, 3000])
def test_ordinary_tables_give_no_finding(n):
    rng = np.random.default_rng(n)
    shape, factor = (n, 8), rng.normal(size=(n, 1))
    tables = [
        rng.normal(size=shape),
        rng.standard_cauchy(shape),
        rng.normal(50, 20, shape).round(),
        rng.integers(18, 100, shape),
        rng.poisson(3, shape),
        rng.poisson(40, shape),
        rng.choice([-1, 1], shape),
        rng.choice([-3, -1, 1, 3], shape),
        rng.integers(-1, 4, shape),
        np.digitize(factor + rng.normal(size=shape), [-1, 0, 1, 2]),
        np.rint(60 + 8 * factor + 5 * rng.normal(size=shape)),
        rng.exponential(size=shape) * (rng.random(shape) < 0.2),
        np.maximum(rng.normal(size=shape), -1),
        np.ones(shape),
    ]
    for table in tables:
        assert findings(np.where(rng.random(shape) < 0.05, np.nan, table)) == []


def test_counts_that_share_a_total_are_found_unless_exog_holds_it():
    rng = np.random.default_rng(1)
    shares, depth = rng.dirichlet(np.arange(1, 13), 200), rng.lognormal(8, 0.7, 200).astype(int)
    values, names = named(np.column_stack([rng.multinomial(depth, shares), rng.normal(size=200)]))
    total = Note("shared total", names[:12], least=depth.min(), most=depth.max(), others=True)
    assert shared_total(values, names) == [total]
    assert shared_total(values, names, exog=np.log(depth)[:, None]) == []
    assert shared_total(*named(1.0 * rng.multinomial(3000, shares))) == []


def test_random_walks_and_drifts_are_told_from_stationary_series():
    rng, time = np.random.default_rng(2), np.linspace(0, 2, 1000)[:, None]
    noise = rng.normal(size=(1000, 100))
    assert len(findings(noise.cumsum(axis=0))[0].columns) >= 92
    assert len(findings(noise + time)[0].columns) == 100
    assert findings(noise + time, exog=time) == []
    assert findings(lfilter([1], [1, -0.9], noise, axis=0)) == []


def test_a_sorted_table_has_no_trend():
    rng = np.random.default_rng(3)
    values = rng.normal(size=(500, 1)) + 0.5 * rng.normal(size=(500, 5))
    assert findings(values[np.argsort(values[:, 2])]) == []
    table = pd.DataFrame(values).assign(sex=rng.random(500) < 0.5, site=rng.random(500) < 0.5)
    assert findings(table.sort_values(["site", "sex", 2]).rename(columns=str)) == []


def test_trends_are_sought_within_subjects():
    rng, subjects = np.random.default_rng(4), np.tile(np.arange(20), 50)
    noise = rng.normal(size=(50, 20, 3))
    levels = np.sort(5 * rng.normal(size=(20, 3)), axis=0)
    assert findings((noise + levels).reshape(-1, 3), subjects=subjects) == []
    walks = findings(noise.cumsum(axis=0).reshape(-1, 3), subjects=subjects)
    assert walks == [Note("trend", ["x0", "x1", "x2"], lags=0)]


def test_repeated_identifiers_are_found_by_name_or_by_their_runs():
    rng, runs = np.random.default_rng(5), np.repeat(np.arange(20.0), 10)
    table = {
        "patient_id": rng.permutation(runs),
        "who": runs,
        "year": 2000 + runs,
        "age": np.sort(rng.integers(20, 40, 200)),
        "id": np.arange(200),
        "acid": rng.permutation(runs),
    }
    found = repeated_identifiers(np.column_stack(list(table.values())), list(table))
    assert found == [Note("identifier", [name], count=20, lags=0) for name in ("patient_id", "who")]


def test_rows_in_groups_are_told_from_rows_in_time():
    rng = np.random.default_rng(6)
    noise, levels = rng.normal(size=(400, 4)), np.array([[0, 0, 3, 1], [2, 3, 1, 3], [5, 4, -2, 6]])
    groups = noise + np.repeat(levels, [170, 140, 90], axis=0)
    assert described(groups).grouped and findings(groups) == []
    assert not described(pd.DataFrame(groups, pd.date_range("2020", periods=400))).grouped
    drifting = noise + np.linspace(0, 3, 400)[:, None]
    for series in (noise, drifting, noise.cumsum(axis=0), lfilter([1], [1, -0.6], noise, axis=0)):
        assert not described(series).grouped


def test_rows_without_order_are_fitted_as_if_shuffled():
    rng = np.random.default_rng(7)
    walks = rng.normal(size=(200, 4)).cumsum(axis=0)
    assert kinds(walks) == ["trend"] and findings(walks, "none") == []
    assert described(walks, "none").persistence is None
    as_given, shuffled = MQGM([0.5], row_order="none").fit(walks), MQGM([0.5])
    shuffled.fit(rng.permutation(walks))
    np.testing.assert_array_equal(as_given.adjacency_, shuffled.adjacency_)
    with pytest.raises(ValueError, match="Lags need rows whose order"):
        MQGM(lags=1, row_order="none").fit(walks)
    with pytest.raises(ValueError, match="row_order"):
        MQGM(row_order="time").fit(walks)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("parent", [lambda j: (j - 1) // 2, lambda j: j - 1], ids=["tree", "chain"])
@pytest.mark.parametrize("mean", [3, 30])
def test_counts_that_drive_each_other_share_no_total(seed, parent, mean):
    rng, counts = np.random.default_rng(seed), np.zeros((1000, 10))
    counts[:, 0] = rng.poisson(rng.gamma(3, mean / 3, 1000))
    for j in range(1, 10):
        counts[:, j] = rng.poisson(0.5 + 0.8 * counts[:, parent(j)])
    assert shared_total(*named(counts)) == []


@pytest.mark.parametrize("d", [5, 12, 60])
@pytest.mark.parametrize("link", [0, 0.5])
@pytest.mark.parametrize("spread", [0.5, 1.5])
def test_compositions_share_a_total_even_if_their_parts_are_joined(d, link, spread):
    rng, warned = np.random.default_rng(d), 0
    for _ in range(20):
        logs = lfilter([np.sqrt(1 - link**2)], [1, -link], rng.normal(size=(200, d)))
        shares = np.exp(0.7 * logs + np.linspace(2, 0, d))
        depth = rng.lognormal(8, spread, 200).astype(int)
        counts = rng.multinomial(depth, shares / shares.sum(axis=1, keepdims=True))
        warned += len(shared_total(*named(1.0 * counts)))
    # Five parts of a total that varies less than they do are hard to tell from a chain.
    assert warned >= (14 if (d, spread) == (5, 0.5) else 20)


def test_repeated_rows_are_told_from_those_of_chance():
    rng = np.random.default_rng(8)
    design = np.column_stack([rng.integers(2, size=(200, 3)), rng.normal(size=200)])
    for once in (rng.normal(size=(200, 10)), rng.integers(5, size=(200, 12)), design):
        twice = rng.permutation(np.vstack([once, once[:50]]))
        assert findings(twice) == [Note("repeated rows", count=50, total=250)]
    trait = rng.normal(size=(2000, 1))
    for d in (2, 5, 10, 20):
        for noise in (0.1, 0.4, 1):
            answers = (trait + noise * rng.normal(size=(2000, d))).round().clip(-2, 2)
            assert "repeated rows" not in kinds(answers) + kinds(1.0 * (answers > 0))
    assert "repeated rows" not in kinds(rng.multinomial(12, [0.2, 0.3, 0.5], 500))


def test_pairs_that_no_row_holds_are_named():
    table = pd.DataFrame(np.random.default_rng(9).normal(size=(90, 4)), columns=list("abcd"))
    table.loc[:59, "c"] = table.loc[60:, "d"] = np.nan
    assert findings(table) == [Note("never together", ["c", "d"], one="c", other="d", more=0)]
    table.loc[0, "c"] = 1.5
    assert findings(table) == []


def test_a_matrix_is_not_taken_for_rows():
    table = pd.DataFrame(np.random.default_rng(10).normal(size=(50, 8)))
    lower = table.corr().where(np.tri(8, dtype=bool))
    for matrix, unit in ((table.corr().round(2), True), (lower, True), (table.cov(), False)):
        assert findings(matrix)[0] == Note("matrix as rows", correlations=unit)
    assert findings(table[:8]) == []


def test_a_long_table_is_known_by_its_headings_or_its_units():
    rng = np.random.default_rng(11)
    wide = pd.DataFrame(rng.normal(10, 1, (40, 3)), columns=["height", "weight", "pulse"])
    assert Note("long table", ["variable", "value"]) in findings(wide.melt())
    assert "long table" not in kinds(wide.melt(var_name="diet", value_name="gain"))
    units = (wide * [0.1, 7, 9]).melt(var_name="what", value_name="amount")
    assert Note("long table", ["what", "amount"]) in findings(units)


def test_a_variable_that_exog_fixes_is_named_and_one_that_it_only_drives_is_not():
    rng = np.random.default_rng(0)
    u, v, noise = rng.normal(size=(3, 200))
    u[0], group = 1e4, np.arange(200) % 3
    exog = np.column_stack([u, v, group == 1, group == 2])
    fixed = {
        "same": u,
        "sum": (10 * v + 5 * (group == 1)).round(1),
        "falling": np.where(noise > 1, np.nan, np.exp(-v)),
        "group": np.array(["x", "y", "z"])[group],
    }
    X = pd.DataFrame(fixed | {"driven": u + 0.2 * noise, "close": v + 0.1 * noise, "constant": 1.0})
    found = [note.columns for note in findings(X, exog=exog) if note.kind == "fixed by exog"]
    assert found == [tuple(fixed)]
    assert "fixed by exog" not in kinds(X)
