"""All that the releases offered in Python still works. The default's numbers are free to move."""

import pickle
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
import release_cases as cases
from matplotlib.figure import Figure
from release_cases import LEVELS, VARIABLES, assert_same, pinned
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold, TimeSeriesSplit

import mqgm
from baselines import METHODS, SELECTORS
from baselines._method import Method, SamplingMethod, Step
from mqgm import MQGM, load, metrics, solve
from mqgm.basis import FAMILIES
from mqgm.basis.family import Expansion, tabulate
from mqgm.datasets import SIMULATORS, read_ilinet, ring
from mqgm.solver.penalty import Term
from mqgm.tables import ReadOptions, Table, read_table

ROWS, PANEL = cases.table(), cases.panel()
X, SEASON = ROWS[VARIABLES], ROWS[["season"]]
EDGE_COLUMNS = set(cases.EDGE_COLUMNS)


@pytest.fixture(scope="module")
def model():
    return MQGM().fit(X)


@pytest.fixture(scope="module")
def mixed():
    rows = PANEL[["x", "cost", "size", "colour"]]
    return MQGM(LEVELS).fit(cases.with_gaps(rows), sample_weight=PANEL["weight"]), rows[:8]


@pinned("members")
def test_every_name_is_there(name, expected):
    assert set(cases.members(name)) >= set(expected["names"])


@pinned("parameters")
def test_every_call_that_was_valid_is_valid(name, expected):
    old, new = expected, cases.parameters(name)
    assert new["positional"][: len(old["positional"])] == old["positional"]
    assert set(new["named"]) >= set(old["named"])
    assert set(new["required"]) <= set(old["required"])
    assert set(new["defaults"]) >= set(old.get("defaults", []))


def test_the_attributes(model):
    assert list(model.names_) == VARIABLES
    np.testing.assert_allclose(model.levels_, np.arange(1, 21) / 21)
    assert model.adjacency_.dtype == bool
    assert model.adjacency_[0, 1]
    assert (model.adjacency_ == model.adjacency_.T).all()
    assert set(model.edges_.columns) >= EDGE_COLUMNS
    assert len(model.edges_) == model.adjacency_.sum() // 2
    assert model.edges_["strength"].is_monotonic_decreasing
    assert model.lambda1_ > 0
    assert model.converged_ is True
    assert model.gap_.shape == model.n_iter_.shape == (4,)
    assert all(isinstance(note, str) for note in model.notes_)
    assert all(isinstance(note, str) for note in model.warnings_)
    assert model.p_values_[0, 1] == model.p_values_[1, 0] < 0.01
    assert set(model.lagged_edges_.columns) >= {*EDGE_COLUMNS, "lag"}
    assert (model.exog_names_, model.categories_, model.sampler_) == ((), {}, "ordered")
    assert model.metadata_ == {}
    assert isinstance(mqgm.__version__, str)


def test_quantiles_and_score(model):
    quantiles = model.predict_quantiles(cases.with_gaps(X))
    assert quantiles.shape == (61, 4, 20)
    assert (np.diff(quantiles) >= 0).all()
    loss = metrics.pinball_loss(X, model.predict_quantiles(X), model.levels_)
    assert model.score(X) == pytest.approx(-loss)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"n_chains": 4, "burn_in": 50, "thin": 3, "interpolate": False},
        {"method": "ordered"},
        {"method": "gibbs"},
    ],
)
def test_samples(model, options):
    samples = model.sample(200, given={"a": 0.8}, random_state=0, **options)
    assert list(samples.columns) == list(samples.attrs["rhat"]) == VARIABLES
    assert (samples["a"] == 0.8).all()
    assert samples["b"].mean() > X["b"].mean() + 0.3
    assert samples.equals(model.sample(200, given={"a": 0.8}, random_state=0, **options))


def test_labels_go_in_and_come_out(mixed):
    model, rows = mixed
    assert list(model.categories_["size"]) == ["S", "M", "L"]
    assert np.isnan(model.predict_quantiles(rows)).all(axis=(0, 2)).tolist() == [0, 0, 0, 1]
    chances = model.predict_proba(rows.drop(columns="colour"), "colour")
    assert list(chances.columns) == list(model.categories_["colour"])
    np.testing.assert_allclose(chances.sum(axis=1), 1, atol=1e-6)
    assert model.predict_proba(rows)["size"].shape == (8, 3)
    samples = model.sample(50, given={"colour": "red"}, random_state=0)
    assert (set(samples["colour"]), set(samples["size"])) == ({"red"}, {"S", "M", "L"})


def test_densities_and_imputation(mixed):
    model, rows = mixed
    assert (model.score_samples(rows) > model.score_samples(rows.assign(x=9.0))).all()
    gaps = cases.with_gaps(rows)
    assert model.impute(gaps, random_state=0).mask(gaps.isna()).equals(gaps)
    assert [int(one.isna().sum().sum()) for one in model.impute(gaps, 2)] == [0, 0]


def test_a_panel_with_lags_is_forecast():
    rows, exog = PANEL[["mood", "x"]], PANEL[["dose"]]
    model = MQGM(LEVELS, lags=1).fit(rows, exog=exog, subjects=PANEL["person"])
    assert ["mood", "mood", 1] in model.lagged_edges_[["source", "target", "lag"]].values.tolist()
    low, high = (model.forecast(rows[:3].assign(mood=at), 2, 200, [[0.0]]) for at in (-2.0, 2.0))
    assert low.shape == (200, 2, 2)
    assert high[:, 0, 0].mean() > low[:, 0, 0].mean() + 1


def test_warnings_are_raised_and_kept():
    with pytest.warns(UserWarning, match="flat") as raised:
        model = MQGM(LEVELS).fit(X[["a", "b"]].assign(flat=1.0))
    assert set(model.notes_) >= set(model.warnings_) >= {str(raised[0].message)}


def test_path_lambda_max_and_stability():
    model = MQGM(LEVELS)
    path, top = model.path(X), model.lambda_max(X)
    assert path.adjacency.shape == (len(path.lambdas), 4, 4)
    assert path.converged.shape == path.lambdas.shape
    assert path.edge_scores[0, 1] > path.edge_scores[0, 3]
    assert list(path.names) == VARIABLES
    ends = model.path(X, lambdas=[1.05 * top, 0.8 * top])
    assert ends.adjacency.any(axis=(1, 2)).tolist() == [False, True]
    shares = model.stability(X, exog=SEASON, n_subsamples=3, block_length=2)
    assert shares.loc["a", "b"] == shares.loc["b", "a"] > shares.loc["a", "d"]


def test_the_figure_and_the_graph(model):
    ax = Figure().subplots()
    assert model.plot_edge("b", "a", ax) is ax
    assert ax.lines
    ax = Figure().subplots()
    assert model.plot_network(ax, groups={"first": ["a", "b"]}, min_strength=0.01) is ax
    assert ax.has_data()
    measures = {"degree", "strength", "expected_influence", "closeness", "betweenness"}
    assert set(model.centrality().columns) >= measures
    assert model.centrality()["degree"][VARIABLES].tolist() == model.adjacency_.sum(0).tolist()
    graph = model.to_networkx()
    assert list(graph.nodes) == VARIABLES
    assert set(graph.edges["a", "b"]) >= {"strength", "kind", "response"}


def test_a_model_survives_saving_and_pickling(model, tmp_path):
    copy = pickle.loads(pickle.dumps(model))
    copy.metadata_["owner"] = {"year": 2024}
    copy.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert loaded.metadata_ == {"owner": {"year": 2024}}
    assert loaded.get_params() == clone(model).get_params()
    assert loaded.sample(5, random_state=0).equals(model.sample(5, random_state=0))
    np.testing.assert_allclose(loaded.predict_quantiles(X), model.predict_quantiles(X))


def test_a_grid_search_on_an_array():
    search = GridSearchCV(MQGM(LEVELS), {"lambda1": [2.0, 1e4]}, cv=2, error_score="raise")
    best = search.fit(X.to_numpy()).best_estimator_
    assert best.lambda1_ == 2.0
    assert isinstance(best.sample(3, random_state=0), np.ndarray)


@pytest.mark.parametrize(
    "settings",
    [
        {"basis": "rbf", "n_basis": 5, "bandwidth": 2.0},
        {"basis": "linear", "lambda2": 0.1, "exog_ridge": 1.0},
        {"basis": "spline", "n_basis": 5, "smoothness": 2.0},
        {"basis": "rkhs", "n_basis": 5},
        {"basis": "rbf", "n_basis": 5, "noncrossing": "strong"},
        {"noncrossing": "none", "error_rate": 0.2, "refit": False},
        {"lambda1": 5.0, "refit": True, "tol": 1e-2, "max_iter": 5000},
        {"lambda1": 5.0, "n_threads": 2, "verbose": True, "random_state": None},
        {"grouping": "level"},
        {"grouping": "level", "basis": "linear", "lambda1": "cv", "cv": 2, "tol": 1e-2},
    ],
    ids=str,
)
def test_each_setting_finds_the_strongest_edge(settings):
    model = MQGM(LEVELS, **settings).fit(cases.with_gaps(X), exog=SEASON)
    assert model.adjacency_[0, 1]
    assert np.isfinite(model.score(X, exog=SEASON))


def test_a_splitter_gets_its_groups():
    model = MQGM(LEVELS, lambda1="cv", cv=GroupKFold(2)).fit(X, groups=ROWS["shop"])
    assert model.adjacency_[0, 1]


def test_a_time_series_with_constraints():
    model = MQGM(
        levels=LEVELS,
        lambda1="cv",
        cv=TimeSeriesSplit(2),
        shapes=[{"response": "b", "predictor": "a", "shape": "increasing", "levels": [0.8]}],
        required=[("a", "d")],
        forbidden=[("b", "c")],
        bounds={"a": (-1, 1), "c": (0, None)},
    ).fit(X, exog=SEASON)
    assert model.adjacency_[0, 3]
    assert not model.adjacency_[1, 2]
    samples = model.sample(100, exog=[[0.5]], random_state=0)
    assert samples["a"].abs().max() <= 1
    assert samples["c"].min() >= 0


def test_a_fit_that_stops_short_warns_by_name():
    with pytest.warns(ConvergenceWarning, match="'b'"):
        assert not MQGM(lambda1=1.0, tol=1e-9, max_iter=1).fit(X).converged_


def test_solve_reports_to_a_callback():
    seen = []
    fit = solve(
        X[["a", "d"]], X["b"], 3, groups=[0, 1], lambda1=5.0, callback=lambda *at: seen.append(at)
    )
    assert fit.converged
    assert fit.gap <= 1e-4
    iteration, intercept, coef = seen[-1]
    assert (intercept.shape, coef.shape) == ((3,), (2, 3))
    assert 0 < iteration <= fit.n_iter


def test_a_basis_of_ones_own(monkeypatch):
    def build(x, settings):
        def powers(points):
            z = (points - x.mean()) / x.std()
            return np.column_stack([z, z**2])

        return Expansion(tabulate(x, powers, margin=0.0), parts=(2,))

    monkeypatch.setitem(FAMILIES, "quadratic", build)
    assert MQGM(basis="quadratic").fit(ring(400, random_state=0)[0]).adjacency_[0, 1]


class NotNegative(Term):
    ties_levels: ClassVar[bool] = False

    def prox(self, block, steps):
        return np.maximum(block, 0)

    def value(self, block):
        return 0.0


@pytest.mark.parametrize("settings", [{}, {"grouping": "level", "lambda1": 2.0}], ids=str)
def test_a_penalty_of_ones_own(monkeypatch, settings):
    def build(x, _):
        line = tabulate(x, lambda points: (points[:, None] - x.mean()) / x.std(), margin=0.0)
        return Expansion(line, (1,), term=NotNegative())

    monkeypatch.setitem(FAMILIES, "rising", build)
    model = MQGM(LEVELS, basis="rising", **settings).fit(X[["a", "b", "c"]])
    rows = pd.DataFrame({"a": 0.0, "b": [-1.0, 1.0], "c": 1.0})
    change = np.diff(model.predict_quantiles(rows), axis=0)[0]
    assert (change[0] > 0.1).all()
    np.testing.assert_allclose(change[2], 0, atol=1e-6)  # c falls with b, which the term forbids


def test_the_metrics():
    truth = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]], bool)
    scores = np.array([[0, 2, 3], [2, 0, 1], [3, 1, 0]])
    false_rate, true_rate = metrics.roc_curve(scores, truth)
    assert np.trapezoid(true_rate, false_rate) == metrics.roc_auc(scores, truth) == 0.5
    assert metrics.average_precision(scores, truth) == 0.5
    assert metrics.count_edges(scores > 1, truth) == metrics.EdgeCounts(1, 1, 0)
    assert metrics.pinball_loss([1.0], [[0.0, 3.0]], [0.25, 0.75]) == pytest.approx(0.375)
    assert metrics.interval_coverage([1, 5], [0, 0], [2, 2]) == 0.5
    assert metrics.energy_score([0.0], [[1.0], [3.0]]) == pytest.approx(1.0)
    assert metrics.total_variation([0, 1], [1, 2], grid=[0.5, 1.5]) == pytest.approx(0.5)
    assert metrics.kolmogorov_smirnov([0, 1], [1, 2]) == pytest.approx(0.5)


@pinned("metrics")
def test_samples_get_the_same_scores(name, expected):
    assert_same(cases.metric_results(), expected, 1e-2)  # some of them fit a classifier


def test_the_readers(tmp_path):
    file = tmp_path / "table.csv"
    file.write_text("title\nday;größe\n01/02/2024;1,5\n02/02/2024;-9\n", encoding="cp1252")
    table = read_table(file, ReadOptions("cp1252", ";", ",", "dmy", 2, None, ["-9"]))
    assert isinstance(table, Table)
    assert (list(table.columns), list(table.rows)) == (["day", "größe"], [3, 4])
    np.testing.assert_array_equal(table.numbers("größe"), [1.5, np.nan])
    assert all(isinstance(note, str) for note in (*table.notes, *table.warnings))
    assert table.to_frame().loc[3, "day"] == pd.Timestamp("2024-02-01")

    header = "REGION TYPE,REGION,YEAR,WEEK,% WEIGHTED ILI,%UNWEIGHTED ILI,TOTAL PATIENTS"
    file.write_text(f"{header}\nHHS Regions,Region 2,2014,52,2.5,9,100\n")
    assert read_ilinet(file).to_numpy().tolist() == [[2.5]]


@pytest.mark.parametrize("name", ["mb", "tiger", "glasso", "nonparanormal", "spacejam", "laplace"])
def test_a_baseline(name):
    rows, truth = SIMULATORS["chain"](200, 4, strength=0.7, random_state=0)
    settings = {"n_lambdas": 8, "min_ratio": 0.1, "max_degree": None, "max_iter": 20_000}
    settings |= {"tol": 1e-3} if name in ("glasso", "nonparanormal", "spacejam") else {}
    method = METHODS[name](**settings, **({"degree": 2} if name == "spacejam" else {}))
    path = method.path(rows)
    assert path.lambdas[0] == pytest.approx(method.lambda_max(rows))
    assert path.converged.all()
    assert metrics.roc_auc(path.edge_scores, truth) == 1
    assert method.path(rows, lambdas=[0.4, 0.2]).adjacency.shape == (2, 4, 4)
    if name != "nonparanormal":
        assert isinstance(method, SamplingMethod)
        model = method.fit(rows, 0.2)
        assert model.sample(10, random_state=0).shape == (10, 4)
        assert model.sample_conditional(rows, "y1", random_state=0).shape == (200,)


@pytest.mark.parametrize("name", ["ebic_glasso", "partial_correlation"])
def test_a_baseline_that_chooses_a_graph(name):
    rows, truth = SIMULATORS["chain"](200, 4, strength=0.7, random_state=0)
    assert SELECTORS[name]().select(rows)[truth].all()


def test_a_baseline_of_ones_own():
    class ThresholdSolver:
        def __init__(self, z):
            self.null_pull = np.abs(z.T @ z) / len(z)

        def solve(self, lam):
            return Step(selected=self.null_pull > lam, pull=self.null_pull, converged=True)

    class Threshold(Method):
        def solver(self, z):
            return ThresholdSolver(z)

    expected = (X.corr().abs().to_numpy() > 0.5) & ~np.eye(4, dtype=bool)
    assert (Threshold().path(X, lambdas=[0.5]).adjacency[0] == expected).all()
