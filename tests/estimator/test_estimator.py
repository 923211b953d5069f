"""What a user of MQGM relies on: the graph, the quantiles, and plain errors."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.utils.estimator_checks import check_estimator

from mqgm import MQGM
from mqgm.datasets import chain, heteroskedastic, ring, variance_chain
from mqgm.estimator.jobs import fit_shard, merge_shards

PAPER = {"basis": "rbf", "n_basis": 5, "grouping": "level"}


@pytest.fixture(scope="module")
def strong_chain():
    return chain(300, 6, strength=0.9, random_state=21)


@pytest.fixture(scope="module")
def model(strong_chain):
    return MQGM().fit(strong_chain[0])


@pytest.mark.filterwarnings("ignore")
def test_scikit_learn_estimator_checks():
    by_design = {"check_sample_weight_equivalence_on_dense_data": "a survey weight is not a count"}
    model = MQGM(levels=3, error_rate=0.3)
    results = check_estimator(model, expected_failed_checks=by_design, on_fail=None)
    assert len(results) > 30
    assert [(r["check_name"], r["exception"]) for r in results if r["status"] == "failed"] == []


def test_clone_pickle_and_grid_search(model, strong_chain):
    X = strong_chain[0]
    again = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(again.predict_quantiles(X), model.predict_quantiles(X))
    assert not hasattr(clone(model), "adjacency_")
    search = GridSearchCV(MQGM(5), {"lambda1": [1e4, 10.0]}, cv=2).fit(X)
    assert search.best_params_ == {"lambda1": 10.0}


def test_a_strong_chain_has_no_shortcuts(model, strong_chain):
    X, truth = strong_chain
    np.testing.assert_array_equal(model.adjacency_, truth)
    assert (MQGM(lambda1=model.lambda1_).fit(X).adjacency_ & ~truth).any()


def test_the_ring_gives_its_edge_and_its_shape():
    X, truth = ring(400, 4, random_state=22)
    model = MQGM().fit(X)
    np.testing.assert_array_equal(model.adjacency_, truth)
    draws = model.sample(2000, random_state=0)
    assert np.mean(np.abs(np.hypot(draws.y1, draws.y2) - 1) < 0.3) > 0.9


def test_quantiles_match_the_normal_closed_form():
    rng = np.random.default_rng(23)
    X = rng.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 3000)
    model = MQGM([0.05, 0.5, 0.95]).fit(X)
    expected = 0.8 * X[:, 1:] + 0.6 * stats.norm.ppf(model.levels_)
    assert np.abs(model.predict_quantiles(X)[:, 0] - expected).mean() < 0.05


def test_the_graph_ignores_units_and_order(model, strong_chain):
    X, order = strong_chain[0], [3, 0, 5, 1, 4, 2]
    other = MQGM().fit((X * [1e-9, 1e9, -1, 7, 1e3, -1e-4] + [0, 0, 1e6, 0, 0, 0]).iloc[:, order])
    assert other.lambda1_ == pytest.approx(model.lambda1_, rel=1e-4)
    np.testing.assert_array_equal(other.adjacency_, model.adjacency_[np.ix_(order, order)])


@pytest.mark.parametrize("columns", [["y3"], ["y1", "y6"]])
def test_a_wild_outlier_changes_little(model, strong_chain, columns):
    X, truth = strong_chain
    spoilt = X.copy()
    spoilt.loc[0, columns] = 1e12
    other = MQGM().fit(spoilt)
    assert other.converged_
    np.testing.assert_array_equal(other.adjacency_, truth)
    assert other.score(X) == pytest.approx(model.score(X), rel=0.03)


def test_missing_cells_bring_no_shortcuts():
    X, truth = chain(600, 12, strength=0.85, random_state=24)
    holed = X.mask(np.random.default_rng(0).random(X.shape) < 0.2)
    model = MQGM(9).fit(holed)
    np.testing.assert_array_equal(model.adjacency_, truth)
    assert "cells are missing" in " ".join(model.notes_)
    assert np.isfinite(model.predict_quantiles(holed)).all()


def test_a_common_cause_in_exog_removes_its_edge():
    rng = np.random.default_rng(25)
    season = pd.DataFrame({"season": rng.uniform(size=300), "constant": 1.0})
    X = 5 * season[["season"]].to_numpy() + rng.normal(size=(300, 2))
    assert MQGM(9).fit(X).adjacency_.any()
    assert not MQGM(9).fit(X, exog=season).adjacency_.any()


def test_constant_duplicate_and_collinear_columns_are_named(strong_chain):
    X, truth = strong_chain
    with pytest.warns(UserWarning, match="'flat'|'copy'"):
        model = MQGM(9).fit(X.assign(flat=2.0, copy=3 - 2 * X.y2))
    np.testing.assert_array_equal(model.adjacency_[:6, :6], truth)
    assert np.argwhere(model.adjacency_[6:]).tolist() == [[1, 1]]
    assert (model.sample(50, random_state=0).flat == 2).all()
    with pytest.warns(UserWarning, match=r"'total' \(total = y1 \+ y4\)"):
        MQGM(3, lambda1=1e4).fit(X.assign(total=X.y1 + X.y4))


def test_a_pile_at_a_bound_keeps_its_mass():
    rng = np.random.default_rng(26)
    group = rng.integers(2, size=1000)
    X = np.column_stack([np.clip(rng.normal(group - 0.2), 0, 1.5), group])
    model = MQGM(49).fit(X)
    for value in (0, 1):
        draws = model.sample(4000, given={1: value}, random_state=0)[:, 0]
        for pile in (0, 1.5):
            assert np.mean(draws == pile) == pytest.approx(
                np.mean(X[group == value, 0] == pile), abs=0.03
            )


def test_columns_are_matched_by_name(model, strong_chain):
    X = strong_chain[0]
    quantiles = model.predict_quantiles(X)
    np.testing.assert_array_equal(model.predict_quantiles(X.iloc[:, ::-1].assign(z="a")), quantiles)
    assert (np.diff(quantiles) >= 0).all()
    with pytest.raises(ValueError, match="lacks 'y2'"):
        model.predict_quantiles(X.drop(columns="y2"))


@pytest.mark.parametrize("settings", [{}, PAPER], ids=["default", "paper"])
@pytest.mark.parametrize("rounding", [None, 0], ids=["distinct", "tied"])
def test_a_path_starts_at_the_exact_lambda_max(strong_chain, settings, rounding):
    X = strong_chain[0] if rounding is None else strong_chain[0].round(rounding)
    path = MQGM(9, **settings).path(X)
    top = path.lambdas[0]
    assert not MQGM(9, lambda1=top, tol=1e-4, **settings).fit(X).adjacency_.any()
    assert MQGM(9, lambda1=0.97 * top, tol=1e-4, **settings).fit(X).adjacency_.any()
    assert path.converged.all()
    assert not path.adjacency[0].any()
    for graph in np.logical_or.accumulate(path.adjacency)[1:]:
        if graph.any():
            assert path.edge_scores[graph].min() > path.edge_scores[~graph].max()


def test_a_warm_path_equals_cold_fits_in_any_order(strong_chain):
    X, lambdas = strong_chain[0], [30.0, 90.0, 12.0]
    path = MQGM(5, tol=1e-5).path(X, lambdas=lambdas)
    for value, graph in zip(lambdas, path.adjacency, strict=True):
        np.testing.assert_array_equal(graph, MQGM(5, lambda1=value, tol=1e-5).fit(X).adjacency_)


def test_shards_merge_into_the_model_of_one_fit(strong_chain):
    X, model = strong_chain[0], MQGM(9, lambda1=8.0, **PAPER)
    exog = np.random.default_rng(0).normal(size=(len(X), 2))
    shards = [fit_shard(model, X, block, exog=exog) for block in ([4, 0], [1, 2, 3], [5])]
    merged, whole = merge_shards(shards, X), model.fit(X, exog=exog)
    pd.testing.assert_frame_equal(merged.edges_, whole.edges_, atol=1e-6)
    np.testing.assert_allclose(
        merged.predict_quantiles(X, exog=exog), whole.predict_quantiles(X, exog=exog), atol=1e-6
    )
    with pytest.raises(ValueError, match="No shard holds 'y6'"):
        merge_shards(shards[:2], X)
    with pytest.raises(ValueError, match="grouping='level'"):
        fit_shard(MQGM(), X, [0])


def test_running_out_of_iterations_names_the_variables(strong_chain):
    with pytest.warns(ConvergenceWarning, match="'y1', 'y2'.*Raise max_iter"):
        model = MQGM(lambda1=5.0, max_iter=3, **PAPER).fit(strong_chain[0])
    assert not model.converged_


def test_a_problem_beyond_memory_is_refused():
    with pytest.raises(ValueError, match=r"need about [\d,.]+ GB.*fewer columns"):
        MQGM().fit(np.arange(3 * 200_000.0).reshape(3, -1))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda X: X.assign(y2=np.inf), "'y2' of X holds inf in row 0"),
        (lambda X: X.assign(y2=np.nan), "'y2' has no values"),
        (lambda X: X.assign(y2=["1", "oops"] * 150), "'y2' of X holds 'oops' in row 1"),
        (lambda X: X.rename(columns={"y2": "y1"}), "several columns named 'y1'"),
        (lambda X: X[:1], "at least 2 rows"),
    ],
)
def test_a_bad_table_is_explained_by_column(strong_chain, spoil, message):
    with pytest.raises(ValueError, match=message):
        MQGM().fit(spoil(strong_chain[0]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"basis": "wavelet"}, "'multiscale', 'rbf'"),
        ({"lambda1": "bic"}, "'auto', 'cv'"),
        ({"error_rate": 1.0}, "below 1"),
        ({"required": [("y1", "z")]}, "'z'"),
        ({"required": [("y1", "y2")], "forbidden": [("y2", "y1")]}, "both required and forbidden"),
        ({"bounds": {"y3": (0, None)}}, "'y3'.*outside its bounds"),
        ({"shapes": [{"response": "y1", "predictor": "y2", "shape": "wavy"}]}, "'convex'"),
        ({"basis": "rkhs", "noncrossing": "strong"}, "cannot be combined"),
    ],
)
def test_a_bad_setting_is_explained(strong_chain, settings, message):
    with pytest.raises(ValueError, match=message):
        MQGM(**settings).fit(strong_chain[0])


def test_an_unfitted_model_says_so():
    with pytest.raises(NotFittedError):
        MQGM().sample(1)


def test_dependence_in_the_variance_alone_is_found():
    table, truth = variance_chain(1200, 5, random_state=27)
    assert (MQGM(error_rate=1e-3).fit(table).adjacency_ == truth).all()


def test_leaves_that_curve_with_one_hub_are_not_joined():
    table, truth = heteroskedastic(300, 18, random_state=27)
    assert (MQGM(error_rate=1e-3).fit(table).adjacency_ == truth).all()


@pytest.mark.parametrize("seed", range(3))
def test_an_edge_that_enters_in_one_direction_converges_quickly(seed):
    x, noise = np.random.default_rng(seed).normal(size=(2, 300))
    model = MQGM().fit(np.column_stack([x, np.abs(x) + 0.15 * x + 0.6 * noise > 1]))
    assert model.adjacency_[0, 1]
    assert model.n_iter_.max() < 3000


def test_a_count_may_be_given_beyond_its_range_with_a_warning():
    counts = np.random.default_rng(28).poisson(3, (100, 2))
    with pytest.warns(UserWarning, match="outside"):
        assert (MQGM(5).fit(counts).sample(5, given={0: 50})[:, 0] == 50).all()


def test_a_path_refuses_a_penalty_of_zero(strong_chain):
    with pytest.raises(ValueError, match="above 0"):
        MQGM().path(strong_chain[0], lambdas=[10, 0])
