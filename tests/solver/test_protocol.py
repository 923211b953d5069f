"""Both solvers, through their one protocol, against Clarabel on the same problems."""

import cvxpy as cp
import numpy as np
import pytest

from mqgm._utils.threads import Workers
from mqgm.solver.batches import map_batches, solver_for
from mqgm.solver.losses import Pinball, SmoothedPinball, level_patterns
from mqgm.solver.penalty import Pattern, Penalty
from mqgm.solver.problem import Design, Problem
from mqgm.solver.smooth.ridged import solve_ridged

N, LEVELS, WIDTHS = 50, np.arange(1, 8) / 8, (2, 1, 3, 2, 1)


def make_problem(seed, smooth):
    """Two responses with unequal weights, some of them 0, on correlated blocks."""
    rng = np.random.default_rng(seed)
    columns = rng.normal(size=(sum(WIDTHS), N)) + rng.normal(size=N)
    columns[0] = 1.0
    y = rng.normal(size=(2, 3)) @ columns[1:4] / 2 + rng.normal(size=(2, N)) * abs(columns[-1])
    weight = rng.uniform(0.2, 3, (2, N)) * (rng.random((2, N)) > 0.1)
    loss = SmoothedPinball(LEVELS, rng.uniform(0.2, 0.6, (2, N))) if smooth else Pinball(LEVELS)
    return Problem(Design(columns, np.cumsum([0, *WIDTHS])), y, weight, loss)


def loss_of(problem, k, fit):
    u, weight = problem.y[k][:, None] - fit, problem.row_weight[k]
    size = cp.abs(u)
    if isinstance(problem.loss, SmoothedPinball):
        h = problem.loss.half_width[k][:, None] * np.ones(len(LEVELS))
        size = cp.multiply(h / 2, cp.huber(u / h, 1) + 1)
    return weight @ (u @ (LEVELS - 0.5) + cp.sum(size, axis=1) / 2)


def objective(problem, penalty, intercepts, coefs):
    """``coefs`` are along the loss's patterns. Returns the cost, and the constraints."""
    design, patterns = problem.design, problem.loss.patterns
    cost, held = 0, []
    for k, (intercept, coef) in enumerate(zip(intercepts, coefs, strict=True)):
        fit = np.ones((N, 1)) @ intercept + design.columns[1:].T @ coef[1:] @ patterns.T
        cost += loss_of(problem, k, fit)
        if isinstance(problem.loss, Pinball):
            held.append(cp.diff(fit, axis=1) >= 0)
        for g in range(1, len(WIDTHS)):
            block = coef[design.span(g)]
            if penalty.pattern and penalty.pattern.blocks[g]:
                held.append(block[:, penalty.pattern.direction == 0] == 0)
            cost += penalty.ridge[k, g] / 2 * cp.sum_squares(block)
            if penalty.mirror is None or k == 0:
                group = [block] if penalty.mirror is None else [c[design.span(g)] for c in coefs]
                cost += penalty.weight[k, g] * cp.norm(cp.vstack(group), "fro")
    return cost, held


def check_optimal(problem, penalty, solver, rel):
    design, patterns = problem.design, problem.loss.patterns
    status = solver.solve(penalty, 1e-6, 50_000)
    assert status.gap.max() <= 1e-6
    ours = np.zeros((2, len(design.columns), len(LEVELS)))
    for k, fit in enumerate(solver.coefficients()):
        assert set(fit.blocks) - {0} == set(np.flatnonzero(status.active[k])) - {0}
        for g, block in fit.blocks.items():
            ours[k, design.span(g)] = block
        loss = loss_of(problem, k, design.columns.T @ ours[k]).value
        assert status.loss[k] == pytest.approx(loss, rel=1e-5)
    found, held = objective(problem, penalty, ours[:, :1], list(map(cp.Constant, ours @ patterns)))
    assert all(constraint.violation().max() < 1e-9 for constraint in held)
    intercepts = [cp.Variable((1, len(LEVELS))) for _ in ours]
    coefs = [cp.Variable((len(design.columns), patterns.shape[1])) for _ in ours]
    cost, held = objective(problem, penalty, intercepts, coefs)
    optimum = cp.Problem(cp.Minimize(cost), held).solve(cp.CLARABEL)
    assert found.value == pytest.approx(optimum, rel=rel)
    return status


def group_lasso(weight, **others):
    weights = np.tile([0.0, *[weight] * (len(WIDTHS) - 1)], (2, 1))
    return Penalty(weights, 0.3 * (weights > 0), per_level=False, **others)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("smooth", [True, False], ids=["smooth", "admm"])
def test_a_warm_path_with_row_weights_reaches_each_optimum(seed, mirrored, smooth):
    problem, blocks = make_problem(seed, smooth), np.arange(len(WIDTHS))
    others = (
        {"mirror": np.where(blocks > 0, [blocks + len(WIDTHS), blocks], -1)} if mirrored else {}
    )
    if smooth:
        others["pattern"] = Pattern(blocks == 4, np.eye(5)[1])
    solver, counts = solver_for(problem, group_lasso(1.0, **others)), []
    for weight in (40.0, 4.0):
        penalty = group_lasso(weight, **others)
        status = check_optimal(problem, penalty, solver, rel=1e-7 if smooth else 3e-6)
        counts.append(status.active[:, 1:].sum())
        out = ~penalty.with_mirrors(status.active) & (penalty.weight > 0)
        assert (solver.scores(penalty)[out] <= weight * 1.001).all()
    assert counts[0] < counts[1]


@pytest.mark.parametrize("seed", range(3))
def test_a_ridge_for_each_column_and_pattern(seed):
    rng, problem = np.random.default_rng(seed), make_problem(seed, True)
    x, y, weights = problem.design.columns[1:], problem.y[0], problem.row_weight[0]
    loss, shape = SmoothedPinball(LEVELS, problem.loss.half_width[:1]), (len(x), 5)
    ridge = np.where(rng.random(shape) < 0.4, np.inf, rng.lognormal(0, 2, shape))
    free, start = np.isfinite(ridge), (np.zeros(len(LEVELS)), np.zeros(shape))
    moments = x.mean(axis=1), np.cov(x)
    fit = solve_ridged(x, np.arange(len(x)), y, weights, loss, ridge, moments, start, 1e-7, 5000)

    def cost(intercept, coef):
        fitted = np.ones((N, 1)) @ intercept + x.T @ coef @ loss.patterns.T
        return loss_of(problem, 0, fitted) + ridge[free] @ cp.square(coef[free]) / 2

    intercept, coef = cp.Variable((1, len(LEVELS))), cp.Variable(shape)
    optimum = cp.Problem(cp.Minimize(cost(intercept, coef)), [coef[~free] == 0]).solve(cp.CLARABEL)
    assert not fit.coef[~free].any()
    found = cost(fit.intercept[None], cp.Constant(fit.coef))
    assert found.value == pytest.approx(optimum, rel=1e-5)


def test_the_measure_says_when_the_steps_ran_out():
    problem, penalty = make_problem(0, True), group_lasso(2.0)
    [status] = map_batches(lambda s, own: s.solve(own, 1e-6, 3), problem, penalty, Workers())
    assert (status.gap > 1e-6).all()
    assert (status.n_iter == 3).all()


@pytest.mark.parametrize("levels", [[0.5], [0.1, 0.9], [0.9, 0.95, 0.99], np.arange(1, 100) / 100])
def test_patterns_are_orthonormal_and_begin_with_the_shift(levels):
    patterns = level_patterns(np.array(levels))
    np.testing.assert_allclose(patterns.T @ patterns, np.eye(min(len(levels), 5)), atol=1e-12)
    np.testing.assert_allclose(patterns[:, 0], len(levels) ** -0.5)
