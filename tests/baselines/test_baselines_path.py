"""What every method promises of its path, its scores and its errors."""

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import lars_path

import baselines
from baselines import METHODS, Method
from baselines._method import Step
from mqgm.datasets import normal, student_t
from mqgm.metrics import roc_auc

X = pd.DataFrame(
    np.random.default_rng(1).normal(size=(61, 8)) @ np.triu(np.ones((8, 8)) + 2 * np.eye(8)),
    columns=list("abcdefgh"),
)
PAIRS = np.triu_indices(8, 1)
each_method = pytest.mark.parametrize("name", METHODS)


def test_methods_are_found_by_file_name():
    assert set(METHODS) >= {"mb", "glasso", "spacejam", "nonparanormal", "tiger", "laplace"}
    assert METHODS["tiger"] is baselines.tiger.TIGER
    assert not hasattr(METHODS["nonparanormal"](), "fit")


@each_method
def test_lambda_max_is_where_the_first_edge_enters(name):
    method = METHODS[name]()
    path = method.path(X, method.lambda_max(X) * np.array([1.001, 0.99]))
    assert path.adjacency.any(axis=(1, 2)).tolist() == [False, True]


@each_method
def test_scores_order_edges_by_first_entry(name):
    path = METHODS[name](n_lambdas=8, min_ratio=0.5).path(X)
    entered = np.logical_or.accumulate(path.adjacency)
    assert path.names == tuple("abcdefgh")
    np.testing.assert_array_equal(entered, path.edge_scores > path.lambdas[:, None, None])
    np.testing.assert_array_equal(path.edge_scores, path.edge_scores.T)
    assert not entered[-1][PAIRS].all()
    if name != "nonparanormal":  # ranks can tie
        assert len(set(path.edge_scores[PAIRS])) == len(PAIRS[0])


def test_scores_are_the_knots_of_the_lasso_path():
    z = ((X - X.mean()) / X.std(ddof=0)).to_numpy()
    entry = np.zeros((8, 8))
    for k in range(8):
        others = np.delete(np.arange(8), k)
        knots, _, coef = lars_path(z[:, others], z[:, k], method="lasso")
        entry[k, others] = knots[(coef != 0).argmax(axis=1) - 1]
    entry = np.maximum(entry, entry.T)[PAIRS]
    scores = METHODS["mb"](min_ratio=0.001).path(X).edge_scores[PAIRS]
    # A step of this grid is 15%.
    assert np.mean(np.abs(scores / entry - 1)) < 0.01


@each_method
def test_default_grid_ranks_as_well_as_a_long_fine_one(name):
    default, fine = METHODS[name](), METHODS[name](n_lambdas=150, max_degree=35)
    tables = [simulate(80, 50, random_state=3) for simulate in (normal, student_t)]
    for table, truth in tables:
        ours, longer = (roc_auc(m.path(table).edge_scores, truth) for m in (default, fine))
        assert ours > longer - 0.01


@each_method
def test_units_order_and_warm_starts_do_not_matter(name):
    method, order = METHODS[name](), np.arange(8)[::-1]
    path = method.path(X, [0.1, 0.4, 0.2])
    moved = ((X.to_numpy() + 7) * np.geomspace(1e-200, 1e200, 8))[:, order]
    assert path.lambdas.tolist() == [0.4, 0.2, 0.1]
    np.testing.assert_array_equal(
        method.path(moved, [0.1]).adjacency[0], path.adjacency[-1][np.ix_(order, order)]
    )


def test_only_the_default_path_stops_at_max_degree():
    method = METHODS["mb"](max_degree=3)
    degrees = method.path(X).adjacency.sum(axis=(1, 2)) / 8
    assert degrees[-2] <= 3 < degrees[-1]
    assert len(method.path(X, [0.01, 0.001]).lambdas) == 2


@each_method
def test_uncorrelated_columns_give_a_finite_path(name):
    path = METHODS[name]().path([[1, 1], [1, -1], [-1, 1], [-1, -1]])
    assert path.converged.all()
    assert np.isfinite(path.edge_scores).all()
    assert not path.adjacency.any()


@each_method
def test_an_unfinished_fit_is_reported(name):
    method = METHODS[name](max_iter=1)
    with pytest.warns(ConvergenceWarning, match="1 of its penalties.*raise max_iter"):
        path = method.path(X, [5, 0.01])
    assert path.converged.tolist() == [True, False]
    assert path.adjacency[1].any()


def test_an_unfinished_model_is_reported():
    with pytest.warns(ConvergenceWarning):
        assert not METHODS["glasso"](max_iter=1).fit(X, 0.01).converged


def test_a_breakdown_is_an_error_and_not_an_empty_graph():
    class Broken(Method):
        null_pull = np.ones((8, 8))

        def solver(self, z):
            return self

        def solve(self, lam):
            return Step(np.zeros((8, 8), bool), np.full((8, 8), np.nan), True)

    with pytest.raises(FloatingPointError, match="Broken broke down"):
        Broken().path(X)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (X.assign(c=1.0), r"\['c'\] are constant"),
        (X.assign(c=np.inf), r"\['c'\] hold missing"),
        (X.assign(c=pd.array([None, *range(60)], dtype="Int64")), r"\['c'\] hold missing"),
        (X.assign(c="text"), "numbers only"),
        (X.rename(columns={"b": "a"}), r"\['a'\] are repeated"),
        (X[:2], "3 rows"),
        (X[["a"]], "2 columns"),
        (X["a"], "rows by variables"),
    ],
)
def test_bad_tables_are_explained(table, message):
    with pytest.raises(ValueError, match=message):
        METHODS["mb"]().path(table)


@pytest.mark.parametrize("lambdas", [[], [0.1, 0], [np.nan], 0.1])
def test_bad_penalties_are_explained(lambdas):
    with pytest.raises(ValueError, match="positive, finite"):
        METHODS["mb"]().path(X, lambdas)


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("n_lambdas", 1),
        ("min_ratio", 2.0),
        ("max_degree", 0),
        ("max_iter", 0.5),
        ("degree", 0),
        ("tol", 0.0),
    ],
)
def test_bad_settings_are_explained(setting, value):
    with pytest.raises(ValueError, match=setting):
        METHODS["spacejam"](**{setting: value})
