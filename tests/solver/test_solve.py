"""Both solvers against Clarabel, on easy and hard problems."""

import cvxpy as cp
import numpy as np
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import QuantileRegressor

from mqgm import solve

LEVELS = np.array([0.05, 0.3, 0.5, 0.55, 0.9])


def clarabel(design, y, levels, groups, lambda1, lambda2, noncrossing=True):
    # Clarabel gets the problem in units that it can handle; the optimum scales back exactly.
    unit = np.abs(y - np.median(y)).mean()
    size = np.array([design[:, groups == g].std() or 1.0 for g in groups])
    coef, intercept = cp.Variable((design.shape[1], len(levels))), cp.Variable((1, len(levels)))
    fit = (design - design.mean(axis=0)) / size @ coef + np.ones((len(y), 1)) @ intercept
    residual = ((y - np.median(y)) / unit)[:, None] - fit
    cost = cp.sum(cp.abs(residual)) / 2 + cp.sum(residual @ (levels - 0.5))
    for group in np.unique(groups):
        rows = np.flatnonzero(groups == group)
        cost += lambda1 / size[rows[0]] * cp.sum(cp.norm(coef[rows], axis=0))
        cost += lambda2 * unit / size[rows[0]] ** 2 / 2 * cp.sum_squares(coef[rows])
    order = [cp.diff(fit, axis=1) >= 0] if noncrossing and len(levels) > 1 else []
    return unit * cp.Problem(cp.Minimize(cost), order).solve(cp.CLARABEL)


def problem(kind, seed):
    rng = np.random.default_rng(seed)
    n, p = {"wide": (20, 90), "tall": (500, 6), "two rows": (2, 6)}.get(kind, (60, 12))
    design, groups = rng.normal(size=(n, p)), rng.permutation(np.arange(p) // 3)
    y = design[:, 0] + (1 + np.abs(design[:, 1])) * rng.standard_t(3, n)
    levels, lambda1, lambda2 = LEVELS, rng.uniform(0.5, 4), rng.choice([0.0, 0.5])
    match kind:
        case "ties":
            y = np.maximum(y.round(), 0)
        case "binary":
            y = (y > 0).astype(float)
        case "tiny response":
            y = y * 1e-8
        case "huge response":
            y, lambda2 = y * 1e8 + 1e10, lambda2 * 1e-8
        case "uneven groups":
            design = design * 10.0 ** (2 * groups - 3) + 50
        case "uneven columns":
            design = design * 10 ** rng.uniform(-1.5, 1.5, p)
        case "collinear":
            design[:, 4:] = design[:, :1] + 1e-3 * design[:, 4:]
            design[:, 2], design[:, 3] = design[:, 0], 1.0
        case "outlier":
            y[0] = 1e5
        case "almost exact":
            y = design[:, 0] + 1e-3 * y
        case "ridge only":
            lambda1, lambda2 = 0.0, 0.3
        case "no penalty":
            lambda1 = lambda2 = 0.0
        case "faint penalty":
            lambda1, lambda2 = 1e-2, 0.0
        case "one level":
            levels = np.array([0.8])
        case "far levels":
            levels = np.array([0.001, 0.01, 0.5, 0.999])
    return design, y, levels, groups, lambda1, lambda2


KINDS = [
    *("plain", "wide", "tall", "two rows", "ties", "binary", "tiny response", "huge response"),
    *("uneven groups", "uneven columns", "collinear", "outlier", "almost exact", "ridge only"),
    *("no penalty", "faint penalty", "one level", "far levels"),
]


def check(fit, design, y, levels, groups, lambda1, lambda2, tol):
    quantiles = fit.intercept + design @ fit.coef
    residual = y[:, None] - quantiles
    norms = [np.linalg.norm(fit.coef[groups == g], axis=0).sum() for g in np.unique(groups)]
    objective = np.maximum(levels * residual, (levels - 1) * residual).sum()
    objective += lambda1 * sum(norms) + lambda2 / 2 * (fit.coef**2).sum()
    assert fit.converged
    assert fit.objective == pytest.approx(objective, rel=1e-9)
    assert np.diff(quantiles).min(initial=0) >= -1e-10 * np.abs(y).max()
    error = objective / clarabel(design, y, levels, groups, lambda1, lambda2) - 1
    assert -1e-6 <= error <= fit.gap + 1e-6 <= tol + 1e-6


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_tuned_solver_reaches_the_cone_solvers_optimum(kind, seed):
    arguments = problem(kind, seed)
    check(solve(*arguments), *arguments, tol=1e-4)


@pytest.mark.parametrize("kind", ["plain", "wide", "ties", "collinear", "outlier", "no penalty"])
def test_algorithm_1_reaches_the_cone_solvers_optimum(kind):
    arguments = problem(kind, 0)
    check(solve(*arguments, tol=1e-3, solver="paper"), *arguments, tol=1e-3)


def test_a_tight_tolerance_is_met():
    arguments = problem("plain", 3)
    check(solve(*arguments, tol=1e-7), *arguments, tol=1e-7)


@pytest.mark.parametrize("solver", ["tuned", "paper"])
@pytest.mark.parametrize("max_iter", [1, 12, 40])
def test_the_gap_bounds_the_error_of_an_unfinished_fit(solver, max_iter):
    arguments = problem("wide", 4)
    with pytest.warns(ConvergenceWarning, match="Raise max_iter"):
        fit = solve(*arguments, max_iter=max_iter, solver=solver)
    assert not fit.converged
    assert 0 < fit.objective / clarabel(*arguments) - 1 <= fit.gap


def test_crossing_is_allowed_on_request():
    arguments = problem("faint penalty", 5)
    free = solve(*arguments, noncrossing=False)
    assert free.objective == pytest.approx(clarabel(*arguments, noncrossing=False), rel=1e-4)
    assert free.objective < 0.999 * solve(*arguments).objective


def test_unpenalised_median_matches_the_linear_programme():
    design, y, _, groups, *_ = problem("tall", 6)
    expected = QuantileRegressor(alpha=0).fit(design, y)
    fit = solve(design, y, [0.5], groups, 0.0, tol=1e-8)
    np.testing.assert_allclose(fit.coef[:, 0], expected.coef_, atol=1e-3)


def test_a_large_penalty_leaves_the_sample_quantiles():
    design, y, _, groups, *_ = problem("plain", 7)
    fit = solve(design, y, [0.11, 0.77], groups.astype(str), 1e4)
    assert not fit.coef.any()
    np.testing.assert_allclose(fit.intercept, np.sort(y)[[6, 46]], atol=1e-6)


def test_a_constant_response_is_fitted_exactly():
    design, y, levels, groups, *_ = problem("plain", 8)
    fit = solve(design, np.full_like(y, 3.0), levels, groups, 1.0)
    assert fit.converged
    assert fit.objective == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones(3)}, "shapes"),
        ({"y": np.r_[np.nan, np.ones(59)]}, "row 0"),
        ({"levels": [0.5, 0.2]}, "increasing"),
        ({"levels": [0.0, 0.5]}, "strictly between"),
        ({"lambda1": -1}, "lambda1"),
        ({"rho": 1.0}, "its own rho"),
    ],
)
def test_bad_input_is_named(change, message):
    names = "design", "y", "levels", "groups", "lambda1", "lambda2"
    with pytest.raises(ValueError, match=message):
        solve(**dict(zip(names, problem("plain", 0), strict=True)) | change)
