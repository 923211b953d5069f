"""Conditional and joint samples follow the distribution that was fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import kurtosis

from baselines import METHODS

MEAN = np.array([10.0, -5.0, 0.0])
COVARIANCE = np.array([[4.0, 3.0, 0.0], [3.0, 9.0, 0.6], [0.0, 0.6, 0.25]])
X = pd.DataFrame(
    np.random.default_rng(2).multivariate_normal(MEAN, COVARIANCE, 3000), columns=list("abc")
)
each_sampler = pytest.mark.parametrize("name", ["mb", "glasso", "spacejam", "tiger", "laplace"])


@each_sampler
def test_joint_samples_recover_a_normal_distribution(name):
    draws = METHODS[name]().fit(X, 0.002).sample(4000, random_state=0)
    spread = np.sqrt(np.diag(COVARIANCE))
    # Laplace noise with a normal's mean absolute value has 4/π times its variance.
    inflation = 4 / np.pi if name == "laplace" else 1
    np.testing.assert_allclose((draws.mean(axis=0) - MEAN) / spread, 0, atol=0.1)
    error = np.cov(draws, rowvar=False) / inflation - COVARIANCE
    np.testing.assert_allclose(error / np.outer(spread, spread), 0, atol=0.1)


@each_sampler
def test_conditional_samples_follow_the_regression(name):
    row = np.array([13.0, 1e6, 0.5])  # the response's own value plays no part
    draws = METHODS[name]().fit(X, 0.002).sample_conditional(np.tile(row, (5000, 1)), 1, 0)
    rest = [0, 2]
    slopes = np.linalg.solve(COVARIANCE[np.ix_(rest, rest)], COVARIANCE[1, rest])
    deviation = np.sqrt(COVARIANCE[1, 1] - slopes @ COVARIANCE[1, rest])
    assert draws.mean() == pytest.approx(MEAN[1] + slopes @ (row - MEAN)[rest], abs=0.25)
    assert np.abs(draws - draws.mean()).mean() == pytest.approx(0.798 * deviation, rel=0.06)
    assert (kurtosis(draws) > 1.5) == (name == "laplace")


@each_sampler
def test_the_empty_graph_gives_independent_columns(name):
    draws = METHODS[name]().fit(X, 5.0).sample(2000, random_state=0)
    np.testing.assert_allclose(np.corrcoef(draws, rowvar=False), np.eye(3), atol=0.08)


def test_spacejam_follows_a_curve_and_stays_finite():
    rng = np.random.default_rng(0)
    x = rng.standard_t(3, 300)
    table = np.column_stack([x, x**3 + rng.normal(size=300), x**2 + rng.normal(size=300)])
    model = METHODS["spacejam"]().fit(table, 0.001)
    assert np.corrcoef(model.sample_conditional(table, 2, 0), x**2)[0, 1] > 0.9
    assert np.abs(model.sample(500, random_state=0)).max() < 10 * np.abs(table).max()


def test_regressions_that_diverge_say_so():
    model = METHODS["mb"]().fit(X, 0.01)
    with pytest.raises(ValueError, match=r"never settles.*larger penalty"):
        replace(model, coef=3 * model.coef).sample(10)


@each_sampler
def test_wide_tables_give_finite_samples(name):
    wide = np.random.default_rng(0).standard_t(3, (12, 20))
    assert np.abs(METHODS[name]().fit(wide, 0.5).sample(50, random_state=0)).max() < 100


def test_columns_are_matched_by_name_and_seeds_repeat():
    model = METHODS["mb"]().fit(X, 0.01)
    np.testing.assert_array_equal(
        model.sample_conditional(X[["c", "a", "b"]], "b", random_state=1),
        model.sample_conditional(X.to_numpy(), 1, random_state=1),
    )
    np.testing.assert_array_equal(model.sample(5, random_state=1), model.sample(5, random_state=1))


@pytest.mark.parametrize(
    ("rows", "k", "message"),
    [
        (X[["a", "b"]], 0, r"lacks the columns \['c'\]"),
        (np.ones((4, 2)), 0, "has 2 columns"),
        (X, 3, "no variable 3"),
        (X, "z", "no variable 'z'"),
    ],
)
def test_bad_rows_are_explained(rows, k, message):
    with pytest.raises(ValueError, match=message):
        METHODS["mb"]().fit(X, 0.1).sample_conditional(rows, k)
