"""Graphs and p-values of the pair tests, on tables whose graph is known."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from tested_tables import errors, graph_of, table_of

from mqgm._utils.threads import Workers, threads
from mqgm.datasets import chain, heteroskedastic, independent, ising, mixed, ring, variance_chain
from mqgm.graph import testing
from mqgm.graph.edges import COLUMNS
from mqgm.graph.testing import discovery, p_values
from mqgm.variables.description import describe

STRICT = 1e-3  # an error rate at which a whole graph should be right


def test_q_values_are_benjamini_and_hochbergs():
    p = np.random.default_rng(0).random(40) ** 3
    q = discovery.q_values(np.r_[np.nan, p])
    assert np.isnan(q[0])
    np.testing.assert_allclose(q[1:], stats.false_discovery_control(p))


def test_families_that_are_independent_combine_to_a_uniform_p_value():
    families = np.random.default_rng(1).random((p_values.N_FAMILIES, 20_000))
    families[1:, :5000] = np.nan
    p = discovery.combine(families, testing.Tuning())
    assert stats.kstest(p, "uniform").statistic < 0.015


@pytest.mark.parametrize(("r", "dof"), [(0.1, 500), (0.5, 30), (0.8, 15)])
def test_normal_series_get_students_p_value(r, dof):
    shape = np.zeros((2, 1))
    z = p_values.deviates(np.array([[r]]), np.array(float(dof)), shape, shape)
    expected = 2 * stats.t.sf(r * np.sqrt(dof / (1 - r * r)), dof)
    assert p_values.two_sided(z).item() == pytest.approx(expected, rel=0.03)


def test_rare_events_that_coincide_are_about_as_surprising_as_fisher_says():
    values = np.zeros((500, 2))
    values[:10, 0] = values[8:18, 1] = 1
    exact = stats.fisher_exact([[2, 8], [8, 482]]).pvalue
    p = graph_of(np.random.default_rng(0).permutation(values)).p_values[0, 1]
    assert exact / 2 < p < exact * 2


@pytest.mark.parametrize("marginal", ["normal", "cauchy", "poisson"])
def test_p_values_of_independent_columns_are_uniform_or_conservative(marginal):
    p = graph_of(independent(200, 80, marginal=marginal, random_state=2)[0]).p_values
    p = p[np.triu_indices(80, 1)]
    for level in (0.002, 0.01, 0.1, 0.5):
        assert np.sum(p <= level) <= stats.binom.ppf(0.999, len(p), level)
    assert np.mean(p <= 0.1) > 0.05


def test_unrelated_columns_that_outnumber_the_rows_seldom_get_an_edge():
    graphs = [graph_of(independent(40, 80, random_state=seed)[0]) for seed in range(15)]
    assert sum(graph.adjacency.any() for graph in graphs) <= 3


@pytest.mark.parametrize(
    ("simulate", "power"),
    [
        (lambda seed: variance_chain(300, 20, random_state=seed), 0.7),
        (lambda seed: variance_chain(300, 40, random_state=seed), 0.5),  # many trends are held
        (lambda seed: heteroskedastic(300, 18, random_state=seed), 0.99),
        (lambda seed: chain(300, 12, strength=0.999, random_state=seed), 1),
        (lambda seed: chain(100, 100, random_state=seed), 0.7),
        (lambda seed: ising(500, 12, random_state=seed), 0.9),
    ],
    ids=["variance", "variance in 40 columns", "stars", "collinear", "wide", "ising"],
)
def test_error_rate_and_power(simulate, power):
    tables = map(simulate, range(6))
    false, found = np.mean([errors(graph_of(X).adjacency, truth) for X, truth in tables], axis=0)
    assert false <= 0.1  # 0.05, and two standard errors of six trials
    assert found >= power


def test_the_codes_of_categories_are_no_quantities():
    table, truth = mixed(600, 10, random_state=3)
    codes = table.apply(lambda x: x.cat.codes if x.dtype == "category" else x).to_numpy(float)
    n_categories = np.tile([0, 4, 0, 0, 0], 2)
    graph = graph_of(codes, STRICT, n_categories=n_categories)
    np.testing.assert_array_equal(graph.adjacency, truth)
    at_category = graph.edges[(graph.edges[["source", "target"]] == "x1").any(axis=1)]
    assert (at_category.sign == 0).all()
    assert (at_category.response != "x1").all()
    codes = codes.copy()
    codes[:, 1] = np.array([2, 0, 3, 1])[codes[:, 1].astype(int)]
    recoded = graph_of(codes, STRICT, n_categories=n_categories)
    np.testing.assert_allclose(recoded.p_values, graph.p_values, rtol=0.01)


def test_units_signs_order_and_threads_change_nothing():
    X, order = heteroskedastic(300, 6, random_state=4)[0].to_numpy(), [3, 0, 5, 1, 4, 2]
    graph = graph_of(X)
    other = graph_of((X * [1e-9, 1e9, -1, 7, 1e3, -1e-4] + [0, 0, 1e6, 0, 0, 0])[:, order])
    np.testing.assert_allclose(other.p_values, graph.p_values[np.ix_(order, order)], rtol=0.01)
    np.testing.assert_allclose(other.edges.strength, graph.edges.strength, rtol=1e-4)
    wide = table_of(chain(2000, 25, random_state=4)[0])
    with threads(2) as workers:
        one, two = (testing.find_graph(describe(wide), 0.05, team) for team in (Workers(), workers))
    pd.testing.assert_frame_equal(one.edges, two.edges)


def test_a_wild_row_brings_no_edge():
    X, truth = chain(300, 6, strength=0.9, random_state=21)
    X.loc[0, ["y1", "y6"]] = 1e12
    np.testing.assert_array_equal(graph_of(X).adjacency, truth)


@pytest.mark.parametrize("n_exog", [3, 60, 400])
def test_a_common_cause_in_exog_is_held_fixed(n_exog):
    rng = np.random.default_rng(5)
    exog, noise = rng.normal(size=(200, n_exog)), rng.normal(size=(200, 3))
    X = noise @ [[1, 0, 0.7], [0, 1, 0], [0, 0, 1]] + (exog[:, :1] + exog[:, 1:2] ** 2)
    assert graph_of(X, STRICT).adjacency[1].any()
    assert np.argwhere(graph_of(X, STRICT, exog=exog).adjacency).tolist() == [[0, 2], [2, 0]]


@pytest.mark.parametrize("at_random", ["completely", "given a neighbour"])
def test_missing_cells_bring_no_shortcuts(at_random):
    table, truth = chain(800, 8, strength=0.95, random_state=6)
    X, chance = table.to_numpy(copy=True), np.random.default_rng(0).random(table.shape)
    if at_random == "completely":
        X[chance < 0.2] = np.nan
    else:
        X[:, 1::2][chance[:, 1::2] < 0.7 * (X[:, ::2] > 0)] = np.nan
    np.testing.assert_array_equal(graph_of(X, STRICT).adjacency, truth)


def test_a_column_that_is_hardly_ever_present_costs_no_edge():
    for seed in range(8):
        table, truth = chain(150, 4, strength=0.8, random_state=seed)
        rare = np.r_[1.0, 2.0, np.full(148, np.nan)]
        assert graph_of(table.assign(rare=rare)).adjacency[:4, :4][truth].all()


def test_required_and_forbidden_edges():
    table, truth = chain(400, 5, strength=0.7, random_state=7)
    allowed, required = ~np.eye(6, dtype=bool), np.zeros((6, 6), bool)
    allowed[[0, 1], [1, 0]], required[[0, 4, 2, 5], [4, 0, 5, 2]] = False, True
    data = table_of(table.assign(flat=1.0), allowed=allowed, required=required)
    graph = testing.find_graph(describe(data), STRICT, Workers())
    expected = np.pad(truth, (0, 1)) & data.allowed | data.required
    np.testing.assert_array_equal(graph.adjacency, expected)
    np.testing.assert_array_equal(
        testing.find_adjacency(describe(data), STRICT, Workers()), expected
    )
    assert np.isnan(graph.p_values[0, 1])
    edges = graph.edges.set_index(["source", "target"])
    assert edges.q_value["x0", "x4"] > STRICT
    assert edges.kind["x2", "x5"] == "none"


def test_a_duplicate_joins_its_original_and_a_total_its_parts():
    a, noise, c = np.random.default_rng(8).normal(size=(3, 200))
    X = np.column_stack([a, a + 0.4 * noise, c, a + c, 3 - 2 * c, np.ones(200)])
    graph = graph_of(X, STRICT)
    assert np.argwhere(np.triu(graph.adjacency)).tolist() == [[0, 1], [0, 3], [2, 3], [2, 4]]
    copy = graph.edges.set_index("target").loc["x4"]
    assert (copy.strength, copy.sign) == (1, -1)
    np.testing.assert_array_equal(
        testing.find_adjacency(describe(table_of(X)), STRICT, Workers()), graph.adjacency
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(60))
def test_tiny_and_awkward_tables_give_a_well_formed_graph(seed):
    rng = np.random.default_rng(seed)
    n, d, lags = rng.choice([2, 3, 5, 12, 40]), rng.integers(1, 5), rng.integers(2)
    kinds = np.tile(rng.integers(4, size=d), lags + 1)
    draws = [
        rng.standard_cauchy((n, len(kinds))),
        *rng.integers([[[1]], [[2]], [[3]]], size=(3, n, len(kinds))),
    ]
    values = np.choose(kinds, draws)
    values[1:][rng.random(values[1:].shape) < rng.choice([0, 0.5])] = np.nan
    weights = rng.lognormal(sigma=rng.choice([0, 2]), size=n)
    data = table_of(
        values,
        d=d,
        exog=rng.normal(size=(n, rng.choice([0, 1, 50]))),
        n_categories=3 * (kinds == 3),
        weights=weights / weights.mean(),
        subjects=np.unique(rng.integers(rng.choice([1, 3, n]), size=n), return_inverse=True)[1],
        required=~np.eye(d, dtype=bool) & (seed % 2 == 0),
    )
    graph = testing.find_graph(describe(data), 0.3, Workers())
    assert list(graph.edges) == list(COLUMNS)
    assert len(graph.edges) == graph.adjacency.sum() / 2
    assert np.isfinite(graph.edges.strength).all()
    assert not ((graph.p_values < 0) | (graph.p_values > 1)).any()


def test_the_ring_is_an_edge_of_spread():
    (edge,) = graph_of(ring(400, 4, random_state=9)[0], STRICT).edges.itertuples()
    assert (edge.source, edge.target, edge.kind, edge.sign) == ("x0", "x1", "spread", 0)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("response", "kind", "sign"),
    [
        (lambda x, noise: x + noise, "centre", 1),
        (lambda x, noise: x**2 + noise / 2, "centre", 0),
        (lambda x, noise: (0.2 + 2 * stats.norm.cdf(x)) * noise, "spread", 1),
        (lambda x, noise: noise + 4 * stats.norm.cdf(x) * np.minimum(noise, 0), "lower tail", -1),
        (lambda x, noise: noise + 4 * stats.norm.cdf(x) * np.maximum(noise, 0), "upper tail", 1),
    ],
)
def test_kind_and_sign_are_those_that_made_the_data(response, kind, sign, direction):
    x, noise = np.random.default_rng(10).normal(size=(2, 800))
    (edge,) = graph_of(np.column_stack([direction * x, response(x, noise)])).edges.itertuples()
    assert (edge.kind, edge.sign, edge.response) == (kind, sign * direction, "x1")


def test_a_lone_normal_pair_has_its_correlation_and_that_ones_interval():
    X = chain(2000, 2, strength=-0.6, random_state=11)[0]
    (edge,) = graph_of(X).edges.itertuples()
    pearson = stats.pearsonr(X.y1, X.y2)
    assert edge.sign * edge.strength == pytest.approx(pearson.statistic, abs=1e-4)
    limits = pearson.confidence_interval()
    assert (-edge.strength_high, -edge.strength_low) == pytest.approx(limits, abs=0.004)


@pytest.mark.parametrize("correlation", [0.21, 0.6])
def test_intervals_cover_even_edges_that_only_just_passed(correlation):
    rng, covered = np.random.default_rng(12), []
    for _ in range(3):
        x, noise = rng.normal(size=(2, 300, 50))
        edges = graph_of(
            np.hstack([x, correlation * x + np.sqrt(1 - correlation**2) * noise])
        ).edges
        true = edges[edges.target.str[1:].astype(int) - edges.source.str[1:].astype(int) == 50]
        covered += list((true.strength_low <= correlation) & (correlation <= true.strength_high))
    assert len(covered) >= 10
    assert np.mean(covered) >= 0.85


def test_unrelated_columns_do_not_shrink_the_strength_of_a_spread_edge():
    ratios = []
    for seed in range(5):
        X = ring(300, 30, random_state=seed)[0]
        alone, among = (graph_of(one).edges.strength[0] for one in (X[["y1", "y2"]], X))
        ratios.append(among / alone)
    assert np.mean(ratios) == pytest.approx(1, abs=0.07)


def test_every_tuned_constant_has_an_ablation():
    assert set(testing.ABLATIONS) == {field.name for field in fields(testing.Tuning)}
