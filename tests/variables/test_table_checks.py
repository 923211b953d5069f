"""Each check finds its fault, and leaves ordinary tables alone."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mqgm.notes import Note
from mqgm.variables.checks import (
    find_all,
    missing_codes,
    repeated_identifiers,
    shared_total,
    trends,
)


def named(values):
    return values, [f"x{j}" for j in range(values.shape[1])]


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
        assert find_all(*named(np.where(rng.random(shape) < 0.05, np.nan, table))) == []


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
    assert len(trends(*named(noise.cumsum(axis=0)))[0].columns) >= 92
    assert len(trends(*named(noise + time))[0].columns) == 100
    assert trends(*named(noise + time), exog=time) == []
    assert trends(*named(lfilter([1], [1, -0.9], noise, axis=0))) == []


def test_a_sorted_table_has_no_trend():
    rng = np.random.default_rng(3)
    values = rng.normal(size=(500, 1)) + 0.5 * rng.normal(size=(500, 5))
    assert trends(*named(values[np.argsort(values[:, 2])])) == []


def test_trends_are_sought_within_subjects():
    rng, subjects = np.random.default_rng(4), np.tile(np.arange(20), 50)
    noise = rng.normal(size=(50, 20, 3))
    levels = np.sort(5 * rng.normal(size=(20, 3)), axis=0)
    assert trends(*named((noise + levels).reshape(-1, 3)), subjects=subjects) == []
    walks = trends(*named(noise.cumsum(axis=0).reshape(-1, 3)), subjects=subjects)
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
