"""Each solver reaches the optimum that an independent one finds, on tables that break libraries."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.stats import zscore
from sklearn.linear_model import QuantileRegressor

from baselines import METHODS
from baselines.nonparanormal import clip_spectrum, skeptic_correlation


def make_tables():
    rng = np.random.default_rng(5)
    base = rng.normal(size=(30, 6))
    return {
        "tall": rng.normal(size=(60, 8)) @ rng.normal(size=(8, 8)),
        "wide": rng.normal(size=(10, 16)),
        "heavy tails": rng.normal(size=(15, 12)) / np.abs(rng.normal(size=(15, 1))),
        "binary": (rng.normal(size=(14, 16)) + rng.normal(size=(14, 1)) > 0) * 1.0,
        "counts": rng.poisson(0.7, (40, 8)) * 1.0,
        "collinear": np.column_stack([base, base[:, 0], -base[:, 0], base[:, 1] + base[:, 2]]),
        "three rows": rng.normal(size=(3, 5)),
    }


TABLES = make_tables()
each_table = pytest.mark.parametrize("X", TABLES.values(), ids=TABLES)
each_penalty = pytest.mark.parametrize("lam", [0.3, 0.01])


@each_table
@pytest.mark.parametrize("name", METHODS)
def test_path_finishes_at_the_small_end(name, X):
    path = METHODS[name](n_lambdas=15, min_ratio=1e-3, max_degree=None).path(X)
    assert path.converged.all()
    assert np.isfinite(path.edge_scores).all()
    assert not path.adjacency[0].any()
    assert path.adjacency[-1].sum() >= X.shape[1]


@each_table
@each_penalty
@pytest.mark.parametrize("name", ["mb", "tiger"])
def test_lassos_match_clarabel(name, X, lam):
    z = zscore(X)
    n, d = z.shape
    coef = cp.Variable((d, d))
    residuals = z - z @ coef.T
    if name == "mb":
        loss = cp.sum_squares(residuals) / (2 * n)
    else:
        loss = cp.sum(cp.norm(residuals, axis=0)) / np.sqrt(n)
    objective = loss + lam * cp.sum(cp.abs(coef))
    best = cp.Problem(cp.Minimize(objective), [cp.diag(coef) == 0]).solve(cp.CLARABEL)
    coef.value = METHODS[name]().fit(X, lam).coef
    assert objective.value == pytest.approx(best, rel=1e-4)


@each_table
@each_penalty
def test_laplace_matches_quantile_regressor(X, lam):
    z = zscore(X)
    model = METHODS["laplace"]().fit(X, lam)
    for k in range(0, z.shape[1], 2):
        others = np.delete(z, k, axis=1)
        # The pinball loss at 0.5 is half the absolute loss.
        peer = QuantileRegressor(quantile=0.5, alpha=lam / 2).fit(others, z[:, k])
        best = np.abs(z[:, k] - peer.predict(others)).mean() + lam * np.abs(peer.coef_).sum()
        residuals = z[:, k] - model.intercept[k] - z @ model.coef[k]
        ours = np.abs(residuals).mean() + lam * np.abs(model.coef[k]).sum()
        assert ours == pytest.approx(best, abs=1e-6)


@each_table
@each_penalty
def test_glasso_closes_the_duality_gap(X, lam):
    S = np.corrcoef(X, rowvar=False)
    precision = METHODS["glasso"]().fit(X, lam).precision
    bound = lam * (1 - np.eye(len(S)))
    primal = np.sum(S * precision + bound * np.abs(precision)) - np.linalg.slogdet(precision)[1]
    feasible = S + np.clip(np.linalg.inv(precision) - S, -bound, bound)
    dual = np.log(np.linalg.eigvalsh(feasible)).sum() + len(S)
    assert primal - dual < 1e-3 * len(S)


@pytest.mark.parametrize("table", ["tall", "wide", "heavy tails", "counts"])
@each_penalty
def test_spacejam_matches_clarabel(table, lam):
    z = zscore(TABLES[table][:, :7])
    n, d = z.shape
    blocks = []
    for column in z.T:
        powers = np.vander(column, 4, increasing=True)[:, : len(set(column))]
        blocks.append(np.linalg.qr(powers)[0][:, 1:] * np.sqrt(n))
    beta = {(k, j): cp.Variable(blocks[j].shape[1]) for k, j in np.ndindex(d, d) if j != k}
    fits = [sum(blocks[j] @ beta[k, j] for j in range(d) if j != k) for k in range(d)]
    loss = sum(cp.sum_squares(z[:, k] - fits[k]) for k in range(d)) / (2 * n)
    penalty = sum(cp.norm(cp.hstack([beta[k, j], beta[j, k]])) for k, j in beta if j < k)
    best = cp.Problem(cp.Minimize(loss + lam * penalty)).solve(cp.CLARABEL)

    model = METHODS["spacejam"]().fit(z, lam)
    squares = (model.coef**2).sum(axis=2)
    ours = np.sum(model.noise_scale**2) * (n - 1) / (2 * n)
    ours += lam * np.sqrt(squares + squares.T).sum() / 2
    assert ours == pytest.approx(best, rel=1e-4)


def test_an_indefinite_rank_correlation_is_repaired():
    raw = skeptic_correlation(TABLES["wide"])
    repaired = clip_spectrum(raw)
    assert np.linalg.eigvalsh(raw)[0] < -0.01
    assert np.linalg.eigvalsh(repaired)[0] > -1e-12
    np.testing.assert_allclose(np.diag(repaired), 1)
    assert np.abs(repaired - raw).max() < 0.05
