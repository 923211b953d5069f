"""Ridges by marginal likelihood, against closed forms and scikit-learn."""

import numpy as np
import pytest
from sklearn.linear_model import BayesianRidge

from mqgm.solver.evidence import ALWAYS, NO_POOL, choose_ridges


def regress(X, y, starts, pools, hurdle):
    X, y = X - X.mean(axis=0), y - y.mean()
    fit = choose_ridges(X.T @ X, X.T @ y, y @ y, len(y), np.array(starts), np.array(pools), hurdle)
    variance = np.repeat(fit.variance, np.diff(starts))
    kept = X[:, variance > 0]
    ridge = np.linalg.solve(kept.T @ kept + np.diag(1 / variance[variance > 0]), kept.T @ y)
    np.testing.assert_allclose(fit.coef[variance > 0], ridge, atol=1e-8)
    return fit


@pytest.mark.parametrize("seed", range(3))
def test_a_sparse_truth_gets_its_own_blocks(seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(200, 300))
    y = X[:, 0] - X[:, 1] + 0.7 * X[:, 100] + rng.normal(size=200)
    fit = regress(X, y, np.arange(0, 301, 2), [NO_POOL] * 150, np.log(150) + 1)
    assert np.flatnonzero(fit.variance).tolist() == [0, 50]
    assert fit.noise == pytest.approx(1, abs=0.3)


@pytest.mark.parametrize("pooled", [True, False])
def test_many_weak_effects_get_the_bayesian_ridge(pooled):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(300, 40))
    y = X @ rng.choice([-0.08, 0.08], 40) + rng.normal(size=300)
    blocks = (np.arange(41), [0] * 40) if pooled else ([0, 40], [ALWAYS])
    fit = regress(X, y, *blocks, hurdle=20.0)
    np.testing.assert_allclose(fit.coef, BayesianRidge().fit(X, y).coef_, atol=0.01)


def test_an_exact_fit_and_a_repeated_column_stay_finite():
    x = np.random.default_rng(4).normal(size=(50, 2))
    X = np.column_stack([x, x[:, 0]])
    fit = regress(X, x.sum(axis=1), np.arange(4), [0, 0, 0], 1.0)
    np.testing.assert_allclose(X @ fit.coef, x.sum(axis=1), atol=1e-4)
