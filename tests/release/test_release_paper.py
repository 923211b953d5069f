"""The paper's formulation gives the numbers that the releases gave."""

import numpy as np
import pandas as pd
import pytest
import release_cases as cases
from release_cases import assert_same, pinned

from mqgm import MQGM

# Another processor may stop at another iterate, and a gap of 1e-8 allows about its square root.
TOLERANCE = 1e-3


@pinned("fits")
def test_a_fit_gives_the_same_quantiles_graph_and_samples(name, expected):
    assert_same(cases.fit_results(name), expected, TOLERANCE)


@pinned("paths")
def test_the_path_and_the_stability_are_the_same(name, expected):
    assert_same(cases.path_results(), expected, TOLERANCE)


@pinned("solves")
def test_solve_gives_the_same_optimum(name, expected):
    found = cases.solve_results(name)
    assert_same(found, expected, TOLERANCE)
    assert found["objective"] == pytest.approx(expected["objective"], rel=1e-7)


@pinned("simulators")
def test_a_simulator_gives_the_same_table(name, expected):
    assert_same(cases.simulator_results(name), expected, 1e-7)


PAPER = {"levels": 3, "basis": "rbf", "n_basis": 4, "grouping": "level", "lambda1": 1.0}


def test_chains_start_from_medians_where_no_row_is_complete():
    table = np.random.default_rng(0).normal(size=(30, 3))
    table[np.arange(30), np.arange(30) % 3] = np.nan
    expected = np.where(np.isnan(table), np.nanmedian(table, axis=0), table)
    np.testing.assert_allclose(MQGM(**PAPER).fit(table)._fitted.starts, expected)


def test_a_lag_at_uneven_times_is_the_row_before_even_across_the_night():
    rng = np.random.default_rng(0)
    hours = np.arange(48) // 6 * 24 + np.arange(48) % 6 * 2 + 1.9 * rng.random(48)
    table = pd.DataFrame(rng.normal(size=(48, 2)).cumsum(axis=0))
    dated = table.set_axis(pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h"))
    found, expected = (MQGM(lags=1, **PAPER).fit(X).predict_quantiles(X) for X in (dated, table))
    np.testing.assert_array_equal(found, expected)
