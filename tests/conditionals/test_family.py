"""Every member of the model family, through MQGM, against Clarabel.

The spline and RKHS problems are written from the paper's definitions, not from our features.
"""

import cvxpy as cp
import numpy as np
import pytest

from mqgm import MQGM
from mqgm._utils.robust import centre_and_scale
from mqgm.conditionals.spec import Spec
from mqgm.solver.admm import iterate

LEVELS = np.array([0.15, 0.5, 0.85])
N = 40
TOL = 1e-5


@pytest.fixture(scope="module")
def data():
    rng = np.random.default_rng(11)
    exog, a, b = rng.normal(size=(N, 2)), rng.uniform(-2, 2, N), rng.normal(size=N)
    y = np.sin(2 * a) + 0.5 * b + 0.4 * exog[:, 0] + (0.2 + 0.2 * a**2) * rng.normal(size=N)
    return np.column_stack([100 * y + 7, a, b]), exog


def fit(data, **settings):
    settings = {"lambda1": 1.5, "grouping": "level", "tol": TOL, "max_iter": 50_000} | settings
    model = MQGM(LEVELS, **settings).fit(data[0], exog=data[1])
    assert model.converged_
    return model


def standardised(X, k, values):
    centre, scale = centre_and_scale(X[:, k])
    return (values - centre) / scale


def pinball(X, k, fitted):
    residual = standardised(X, k, X[:, k])[:, None] - fitted
    return cp.sum(cp.abs(residual)) / 2 + cp.sum(residual @ (LEVELS - 0.5))


def features(model, X, j):
    return model._fitted.conditionals.features[j](X[:, j])


def coef(model, X, k, j):
    conditionals = model._fitted.conditionals
    zero = np.zeros((conditionals.features[j].width, len(LEVELS)))
    return conditionals.components.get((k, j), zero) / centre_and_scale(X[:, k])[1]


def our_loss(model, data, k):
    X, exog = data
    fitted = model._fitted.conditionals.raw_quantiles(X, exog)[:, k]
    return pinball(X, k, standardised(X, k, fitted)).value


def their_loss(data, k, effects, ordered=True):
    X, exog = data
    fitted = np.c_[np.ones(N), exog] @ cp.Variable((1 + exog.shape[1], len(LEVELS))) + sum(effects)
    return pinball(X, k, fitted), [cp.diff(fitted, axis=1) >= 0] * ordered


def assert_optimal(ours, cost, constraints):
    optimum = cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL)
    assert ours == pytest.approx(optimum, rel=3 * TOL)


def by_level(theta):
    return cp.sum(cp.norm(theta, axis=0))


def check_first_response(model, data, penalty, constrain=lambda thetas: [], ordered=True):
    X = data[0]
    thetas = {j: cp.Variable(coef(model, X, 0, j).shape) for j in (1, 2)}
    loss, order = their_loss(data, 0, [features(model, X, j) @ thetas[j] for j in thetas], ordered)
    ours = our_loss(model, data, 0) + sum(penalty(j, coef(model, X, 0, j)).value for j in thetas)
    assert_optimal(
        ours, loss + sum(map(penalty, thetas, thetas.values())), order + constrain(thetas)
    )


@pytest.mark.parametrize("basis", ["rbf", "linear"])
@pytest.mark.parametrize("noncrossing", ["observed", "none"])
def test_basis_expansion(data, basis, noncrossing):
    model = fit(data, basis=basis, lambda2=0.2, noncrossing=noncrossing)
    check_first_response(
        model,
        data,
        lambda j, theta: 1.5 * by_level(theta) + 0.1 * cp.sum_squares(theta),
        ordered=noncrossing == "observed",
    )


def test_groups_across_levels_and_both_directions(data, monkeypatch):
    """The default basis under the exact loss, as when some other pair has a shape."""
    monkeypatch.setattr(Spec, "smooth", False)
    X, model = data[0], fit(data, grouping="edge", lambda1=3.0)
    pairs = [(k, j) for k in range(3) for j in range(3) if j != k]
    found = {pair: coef(model, X, *pair) for pair in pairs}
    free = {pair: cp.Variable(found[pair].shape) for pair in pairs}

    def penalty(thetas):
        return 3.0 * sum(
            cp.norm(cp.vstack([thetas[k, j][part], thetas[j, k][part]]), "fro")
            for k, j in pairs
            if k < j
            for part in (slice(0, 1), slice(1, 2), slice(2, -1), slice(-1, None))
        )

    # The last feature only stretches: at symmetric levels, its coefficients are (-c, 0, c).
    stretching = [theta[-1] == cp.Variable() * np.array([-1, 0, 1]) for theta in free.values()]
    stretches = np.array([theta[-1] for theta in found.values()])
    assert stretches.any()
    np.testing.assert_allclose(stretches, np.outer(stretches[:, 2], [-1, 0, 1]), atol=1e-12)

    losses, orders = zip(
        *(
            their_loss(data, k, [features(model, X, j) @ free[k, j] for j in range(3) if j != k])
            for k in range(3)
        ),
        strict=True,
    )
    ours = sum(our_loss(model, data, k) for k in range(3)) + penalty(found).value
    assert_optimal(ours, sum(losses) + penalty(free), [order for [order] in orders] + stretching)


def test_smoothing_splines(data):
    X, model = data[0], fit(data, basis="spline", smoothness=3.0)

    def penalty(j, values):
        """The natural spline through the values has roughness |R^-1/2 Q' values|^2 (Reinsch)."""
        order = np.argsort(X[:, j])
        h = np.diff(X[order, j]) / np.ptp(X[:, j])
        Q = np.diff(np.diff(np.eye(N), axis=0) / h[:, None], axis=0)
        R = np.diag(h[:-1] + h[1:]) / 3 + (np.diag(h[1:-1], 1) + np.diag(h[1:-1], -1)) / 6
        root = np.linalg.solve(np.linalg.cholesky(R), Q) @ np.eye(N)[order]
        return 1.5 * by_level(cp.vstack([values / N**0.5, 3e-5**0.5 * root @ values]))

    effects = {j: cp.Variable((N, len(LEVELS))) for j in (1, 2)}
    loss, order = their_loss(data, 0, effects.values())
    ours = our_loss(model, data, 0)
    ours += sum(penalty(j, features(model, X, j) @ coef(model, X, 0, j)).value for j in effects)
    assert_optimal(ours, loss + sum(map(penalty, effects, effects.values())), order)


def test_rkhs(data):
    X, model = data[0], fit(data, basis="rkhs", lambda1=1.0)
    ours, effects, cost = our_loss(model, data, 0), [], 0
    for j in (1, 2):
        kernel = np.exp(-0.5 * (9 * (X[:, j, None] - X[:, j]) / np.ptp(X[:, j])) ** 2)
        spectrum, vectors = np.linalg.eigh(kernel)
        root = vectors * np.sqrt(spectrum.clip(0))
        root -= root.mean(axis=0)

        def penalty(beta, root=root):
            return by_level(root @ beta) / N**0.5 + N**0.5 / 50 * by_level(beta)

        beta = cp.Variable((N, len(LEVELS)))
        effects.append(root @ beta)
        cost += penalty(beta)
        found = features(model, X, j) @ coef(model, X, 0, j)
        ours += penalty(np.linalg.lstsq(root, found, rcond=1e-6)[0]).value
    loss, order = their_loss(data, 0, effects)
    assert_optimal(ours, loss + cost, order)


@pytest.mark.parametrize("basis", ["spline", "rkhs"])
def test_low_rank_families_follow_a_curve_at_2000_rows(basis):
    rng = np.random.default_rng(1)
    x = rng.uniform(-2, 2, 2000)
    X = np.column_stack([np.sin(2 * x) + 0.3 * rng.normal(size=2000), x])
    model = MQGM([0.5], basis=basis, lambda1=10.0).fit(X)
    assert model._fitted.conditionals.features[1].width <= 60
    assert np.abs(model.predict_quantiles(X)[:, 0, 0] - np.sin(2 * x)).mean() < 0.04


@pytest.mark.parametrize(
    ("shape", "derivative", "sign"),
    [("increasing", 1, 1), ("decreasing", 1, -1), ("convex", 2, 1), ("concave", 2, -1)],
)
def test_shapes_hold_at_the_chosen_levels(data, shape, derivative, sign):
    wish = {"response": 0, "predictor": 1, "shape": shape, "levels": [0.15, 0.5]}
    model = fit(data, basis="rbf", lambda1=0.3, shapes=[wish])
    table = model._fitted.conditionals.features[1]
    grid = np.union1d(table.knots, [-50, 50])
    slopes = np.diff(table(grid), axis=0) / np.diff(grid)[:, None]
    signed = sign * np.diff(slopes, derivative - 1, axis=0)
    ours = signed @ coef(model, data[0], 0, 1)
    assert ours[:, :2].min() > -1e-8
    assert ours[:, 2].min() < -1e-2
    check_first_response(
        model, data, lambda j, theta: 0.3 * by_level(theta), lambda t: [signed @ t[1][:, :2] >= 0]
    )


def test_strong_noncrossing(data):
    X, exog = data
    model = fit(data, basis="rbf", n_basis=5, noncrossing="strong", exog_ridge=2.0)
    thetas = {j: cp.Variable(coef(model, X, 0, j).shape) for j in (1, 2)}
    intercept = cp.Variable((1, len(LEVELS)))
    lowest = {j: model._fitted.conditionals.features[j].values.min(axis=0) for j in thetas}
    effects = sum((features(model, X, j) - lowest[j]) @ thetas[j] for j in thetas)
    # Exogenous columns come in both signs too. The model keeps only their net coefficient.
    signed = np.c_[exog, -exog] / np.tile(exog.std(axis=0), 2) / 2**0.5
    gamma, split = (cp.Variable((4, len(LEVELS))) for _ in range(2))
    effects += (signed - signed.min(axis=0)) @ gamma
    cost = pinball(X, 0, np.ones((N, 1)) @ intercept + effects) + cp.sum_squares(gamma)
    cost += 1.5 * sum(cp.norm(theta, "fro") for theta in thetas.values())
    net = model._fitted.conditionals.exog_coef[0] * exog.std(axis=0)[:, None]
    same_net = (split[:2] - split[2:]) / 2**0.5 == net / centre_and_scale(X[:, 0])[1]
    least = cp.Problem(cp.Minimize(cp.sum_squares(split)), [same_net, cp.diff(split, axis=1) >= 0])
    ours = our_loss(model, data, 0) + least.solve(cp.CLARABEL)
    ours += 1.5 * sum(np.linalg.norm(coef(model, X, 0, j)) for j in thetas)
    rising = [cp.diff(v, axis=1) >= 0 for v in (intercept, gamma, *thetas.values())]
    assert_optimal(ours, cost, rising)


@pytest.mark.parametrize("basis", ["rbf", "linear", "multiscale", "spline"])
def test_strong_noncrossing_holds_far_outside_the_data(data, basis):
    rng = np.random.default_rng(2)
    far = rng.normal(size=(4000, 5)) * 10 ** rng.uniform(0, 4, (4000, 5))

    def least_step(noncrossing):
        model = fit(data, basis=basis, lambda1=0.5, noncrossing=noncrossing, tol=1e-3)
        return np.diff(model._fitted.conditionals.raw_quantiles(far[:, :3], far[:, 3:])).min()

    assert least_step("strong") > -1e-9
    assert least_step("observed") < -1


def test_required_and_forbidden_edges(data):
    model = fit(data, basis="rbf", lambda1=0.5, required=[(0, 2)], forbidden=[("x1", "x0")])
    assert model.adjacency_[0].tolist() == [False, False, True]
    check_first_response(
        model, data, lambda j, theta: 0.05 * cp.sum_squares(theta), lambda t: [t[1] == 0]
    )


@pytest.mark.parametrize("q", [6, 90])
def test_exogenous_ridge_with_few_and_with_many_columns(data, q):
    X = data[0]
    exog = np.random.default_rng(3).normal(size=(N, q)) * np.geomspace(1e-3, 1e3, q)
    exog[:, 0] += X[:, 0] * 1e-5
    model = fit((X, exog), basis="rbf", exog_ridge=40.0)
    thetas = {j: cp.Variable((10, len(LEVELS))) for j in (1, 2)}
    slopes = cp.Variable((q, len(LEVELS)))
    effects = [features(model, X, j) @ thetas[j] for j in thetas] + [exog / exog.std(0) @ slopes]
    loss, order = their_loss((X, exog[:, :0]), 0, effects)
    found = model._fitted.conditionals.exog_coef[0] * exog.std(0)[:, None]
    ours = our_loss(model, (X, exog), 0) + 20 * (found**2).sum() / centre_and_scale(X[:, 0])[1] ** 2
    ours += 1.5 * sum(by_level(coef(model, X, 0, j)).value for j in thetas)
    cost = loss + 20 * cp.sum_squares(slopes) + 1.5 * sum(map(by_level, thetas.values()))
    assert_optimal(ours, cost, order)


@pytest.mark.filterwarnings("ignore:The Gibbs chains")
@pytest.mark.parametrize(
    "settings",
    [
        *({"basis": basis} for basis in ("multiscale", "rbf", "linear", "spline", "rkhs")),
        {"noncrossing": "strong"},
        {"noncrossing": "none"},
        {"shapes": [{"response": 0, "predictor": 1, "shape": "increasing"}]},
    ],
    ids=str,
)
def test_every_member_samples_the_conditional_that_generated_the_data(settings):
    rng = np.random.default_rng(4)
    exog, x = rng.normal(size=(2, 600))
    X = np.column_stack([x + 2 * exog + 0.5 * rng.normal(size=600), x])
    model = MQGM(9, lambda1=60.0, refit=True, **settings).fit(X, exog=exog)
    draws = model.sample(2000, exog=[1.0], given={1: -0.5}, random_state=0, method="gibbs")[:, 0]
    assert draws.mean() == pytest.approx(1.5, abs=0.15)
    assert draws.std() == pytest.approx(0.5, abs=0.1)


def test_dense_responses_that_share_their_products_reach_the_optimum(data, monkeypatch):
    """With 6 columns of 8 features on 40 rows, every working set is wide and nearly whole."""
    X = np.column_stack([data[0], np.random.default_rng(3).normal(size=(N, 3))])
    sizes, sweep = [], iterate.sweep_together
    monkeypatch.setattr(
        iterate, "sweep_together", lambda some, *rest: (sizes.append(len(some)), sweep(some, *rest))
    )
    model = fit((X, data[1]), basis="rbf", n_basis=8, lambda1=0.5)
    assert max(sizes) > 1
    thetas = [cp.Variable((8, len(LEVELS))) for _ in range(5)]
    effects = [features(model, X, j) @ theta for j, theta in enumerate(thetas, 1)]
    loss, order = their_loss((X, data[1]), 0, effects)
    ours = our_loss(model, (X, data[1]), 0)
    ours += 0.5 * sum(by_level(coef(model, X, 0, j)).value for j in range(1, 6))
    assert_optimal(ours, loss + 0.5 * sum(map(by_level, thetas)), order)
