"""Algorithm 1 against a cone solver."""

from itertools import islice

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import isotonic_regression

from mqgm.solver.admm.algorithm1 import _isotonic_rows, iterate

LEVELS = np.array([0.2, 0.45, 0.55, 0.9])


@pytest.mark.parametrize(("n", "p"), [(40, 9), (12, 21)])
@pytest.mark.parametrize("variant", ["plain", "crossing", "exogenous"])
def test_iterates_reach_the_optimum_and_its_multiplier(n, p, variant):
    rng = np.random.default_rng(n)
    design = rng.normal(size=(n, p)) + 1
    y = design[:, 0] + np.abs(design[:, 1]) * rng.normal(size=n)
    groups = rng.permutation(np.arange(p) % 3)
    lambda1, lambda2, weights, ridge = 1.5, 0.3, np.ones(p), np.full(p, 0.3)
    options = {"noncrossing": variant != "crossing"}
    if variant == "exogenous":
        weights, ridge = np.array([0.0, 1.0, 2.0])[groups], np.array([4.0, 0.0, 0.3])[groups]
        options |= {"weights": weights, "ridge": ridge}

    b, theta = cp.Variable((1, 4)), cp.Variable((p, 4))
    fit = np.ones((n, 1)) @ b + design @ theta
    residual = y[:, None] - fit
    objective = cp.sum(cp.abs(residual)) / 2 + cp.sum(residual @ (LEVELS - 0.5))
    objective += cp.sum(ridge @ cp.square(theta)) / 2
    for g in range(3):
        norms = cp.norm(theta[groups == g], axis=0)
        objective += lambda1 * weights[groups == g][0] * cp.sum(norms)
    order = [fit[:, 1:] >= fit[:, :-1]] if options["noncrossing"] else []
    best = cp.Problem(cp.Minimize(objective), order).solve(solver="CLARABEL", canon_backend="SCIPY")

    steps = iterate(design, y, LEVELS, groups, lambda1, lambda2, 2.0, **options)
    intercept, coef, dual = next(islice(steps, 5000, None))
    b.value, theta.value = intercept[None], coef
    assert objective.value == pytest.approx(best, rel=2e-4)
    assert all(constraint.violation().max() < 1e-3 for constraint in order)

    assert dual.sum(axis=0) == pytest.approx(0, abs=1e-2)
    subgradient = design.T @ dual - ridge[:, None] * coef
    for g in range(3):
        block, limit = groups == g, lambda1 * weights[groups == g][0]
        assert (np.linalg.norm(subgradient[block], axis=0) <= limit + 1e-2).all()
        assert (subgradient[block] * coef[block]).sum(axis=0) == pytest.approx(
            limit * np.linalg.norm(coef[block], axis=0), abs=1e-2
        )


def test_a_large_penalty_gives_exact_zeros():
    rng = np.random.default_rng(0)
    steps = iterate(rng.normal(size=(30, 4)), rng.normal(size=30), LEVELS, np.arange(4), 99, 0, 1)
    assert not next(islice(steps, 50, None))[1].any()


def test_isotonic_projection_matches_scipy():
    rows = np.random.default_rng(0).integers(0, 6, (50, 11)).astype(float)
    assert _isotonic_rows(rows) == pytest.approx(np.array([isotonic_regression(a).x for a in rows]))


def test_rho_must_be_positive():
    with pytest.raises(ValueError, match="rho"):
        next(iterate(np.eye(2), np.ones(2), LEVELS, np.arange(2), 1, 0, 0))
