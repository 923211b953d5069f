"""Stepwise selection and the ridge, against refits by least squares and scikit-learn."""

import numpy as np
import pytest
from sklearn.linear_model import BayesianRidge

from mqgm.terms.matrix import TermMatrix
from mqgm.terms.ridge import ridge
from mqgm.terms.stepwise import stepwise


def ridge_on_rows(X, y, precision, groups):
    X, y = X - X.mean(axis=1, keepdims=True), y - y.mean()
    return ridge(precision * X @ X.T, precision * X @ y, groups, np.ones(len(X)))


def refitted(X, y, weights):
    root = np.sqrt(weights / weights.sum())
    design = np.column_stack([np.ones(len(y)), *X]) * root[:, None]
    coef = np.linalg.lstsq(design, y * root)[0]
    return coef, np.sum((y * root - design @ coef) ** 2)


@pytest.mark.parametrize("keep_gram", [True, False])
@pytest.mark.parametrize("dropped", [0, 0.1, 0.7])
def test_each_step_is_the_best_of_all_refits(keep_gram, dropped):
    rng = np.random.default_rng(0)
    X = (rng.normal(size=(30, 200)) + rng.normal(size=200) + 1).astype(np.float32)
    known, own = rng.normal(size=(2, 1, 200)) + X[3], rng.uniform(0.5, 2, 200)
    targets = rng.normal(size=(2, 6)) @ X[:6] + known[:, 0] + rng.normal(size=(2, 200))
    weights = own * (rng.random((2, 200)) >= dropped)
    matrix = TermMatrix.with_gram(X, own) if keep_gram else TermMatrix(X, own)
    found = stepwise(matrix, targets, weights, np.full(30, 12.0), 200, 20, known)
    for b, picks in enumerate(found.picks):
        inside = [known[b, 0]]
        for pick in [*picks, None]:
            before = refitted(inside, targets[b], weights[b])[1]
            left = np.array([refitted([*inside, x], targets[b], weights[b])[1] for x in X])
            gain = (200 - len(inside) - 1.5) * np.log(before / left.min())
            assert (left.argmin() if gain > 12 else None) == pick
            inside += [] if pick is None else [X[pick]]
        coef, unexplained = refitted(inside, targets[b], weights[b])
        assert len(picks) > 1
        np.testing.assert_allclose(found.coef[b], coef[2:], atol=1e-3)
        assert found.unexplained[b] == pytest.approx(unexplained, rel=1e-4)


def test_terms_can_be_forced_and_barred_and_a_repeat_never_enters():
    x = np.random.default_rng(1).normal(size=(4, 100)).astype(np.float32)
    matrix = TermMatrix.with_gram(np.vstack([x, x[0]]), np.ones(100))
    entry = np.array([10, np.inf, -np.inf, 10, 10])
    found = stepwise(matrix, x[[0]] + x[1], np.ones((1, 100)), entry, 100, 5)
    assert found.picks[0].tolist() == [2, 0]


def test_many_weak_effects_get_the_bayesian_ridge():
    rng = np.random.default_rng(3)
    X = rng.normal(size=(300, 40))
    y = X @ rng.choice([-0.08, 0.08], 40) + rng.normal(size=300)
    rival = BayesianRidge().fit(X, y)
    fit = ridge_on_rows(X.T, y, rival.alpha_, np.zeros(40, int))
    np.testing.assert_allclose(fit.coef, rival.coef_, atol=0.01)


def test_an_exact_fit_and_a_repeated_column_stay_finite():
    x = np.random.default_rng(4).normal(size=(2, 50))
    X = np.vstack([x, x[0]])
    fit = ridge_on_rows(X, x.sum(axis=0), 1e10, np.arange(3))
    np.testing.assert_allclose(fit.coef @ X, x.sum(axis=0), atol=1e-4)
