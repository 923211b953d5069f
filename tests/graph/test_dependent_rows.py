"""The pair tests on time series, sorted tables, panels and weighted surveys."""

import numpy as np
import pytest
from scipy import signal, stats
from statsmodels.tsa.api import VAR
from tested_tables import errors, graph_of

from mqgm.datasets import autocorrelated, chain, garch_pair, vector_autoregression
from mqgm.graph.edges import LAGGED_COLUMNS
from mqgm.variables.arrangement import arranged
from mqgm.variables.serial import bartlett, spectra

STRICT = 1e-3


def lagged_graph(values, subjects=None, error_rate=0.05):
    values = np.asarray(values)
    subjects = np.zeros(len(values), int) if subjects is None else subjects
    kept = subjects[1:] == subjects[:-1]
    both = np.hstack([values[1:], values[:-1]])[kept]
    return graph_of(both, error_rate, d=values.shape[1], subjects=subjects[1:][kept])


def test_the_variance_factor_is_bartletts():
    series = autocorrelated(50_000, 2, memory=0.7, random_state=0)[0].to_numpy().T
    u, v = (series / np.linalg.norm(series, axis=1, keepdims=True))[:, None, None]
    factor = bartlett(spectra(u), spectra(v))
    assert factor.item() == pytest.approx((1 + 0.49) / (1 - 0.49), rel=0.08)


@pytest.mark.parametrize(("n", "noise"), [(100, 0), (500, 0), (300, 1)])
def test_unrelated_series_keep_the_error_rate_and_get_a_note(n, noise):
    rng = np.random.default_rng(1)
    tables = [autocorrelated(n, 10, random_state=rng)[0] for _ in range(15)]
    graphs = [graph_of(X + noise * rng.normal(size=X.shape)) for X in tables]
    assert sum(graph.adjacency.any() for graph in graphs) <= 3
    assert all("serial dependence" in graph.notes[0] for graph in graphs)


def test_related_series_keep_their_edges():
    shocks, truth = chain(1500, 5, strength=0.7, random_state=2)
    series = signal.lfilter([1], [1, -0.8], shocks, axis=0)
    np.testing.assert_array_equal(graph_of(series, STRICT).adjacency, truth)
    assert graph_of(shocks).notes == ()


def test_a_sorted_table_keeps_its_evidence():
    X = chain(300, 4, strength=0.4, random_state=3)[0]
    plain, ordered = (np.diag(graph_of(one).p_values, 1) for one in (X, X.sort_values("y2")))
    np.testing.assert_allclose(np.log(ordered), np.log(plain), rtol=0.3)


def test_thinning_long_slow_series_keeps_their_edge_and_brings_none():
    shocks = np.column_stack(
        [chain(8000, 2, strength=0.8, random_state=s)[0].to_numpy() for s in (14, 15)]
    )
    graph = graph_of(signal.lfilter([1], [1, -0.98], shocks, axis=0), STRICT)
    assert np.argwhere(np.triu(graph.adjacency)).tolist() == [[0, 1], [2, 3]]


def test_sorted_and_cyclic_columns_are_told_from_persistent_ones():
    rng, rows = np.random.default_rng(16), np.arange(600)
    slow = signal.lfilter([1], [1, -0.9], rng.normal(size=600))
    within_key = np.sort(rng.normal(size=(20, 30))).ravel()
    columns = np.array([rows // 30, within_key, rows % 3, slow, slow > 0, rng.normal(size=600)])
    assert arranged(columns, np.zeros(1, int)).tolist() == [True] * 3 + [False] * 3


def test_a_table_in_blocks_of_a_category_keeps_its_edges():
    codes = np.repeat([0, 2, 1, 3], 60)
    values = np.array([0, 2, -1, 1])[codes] + np.random.default_rng(4).normal(size=240)
    graph = graph_of(np.column_stack([codes, values]), n_categories=np.array([4, 0]))
    assert graph.p_values[0, 1] < 1e-10


def test_lagged_edges_of_a_var_match_grangers_test():
    between, false, ours, grangers = ~np.eye(6, dtype=bool), [], [], []
    for seed in range(8):
        X, truth = vector_autoregression(300, 6, random_state=seed)
        graph, fit = lagged_graph(X), VAR(X.to_numpy()).fit(1)
        assert np.diag(graph.lagged_adjacency[:, 6:]).all()
        false.append(errors(graph.lagged_adjacency[:, 6:].T[between], truth[between])[0])
        for edge in graph.lagged_edges.query("source != target").itertuples():
            ours.append(edge.p_value)
            grangers.append(fit.test_causality(int(edge.target[1]), int(edge.source[1])).pvalue)
    assert np.mean(false) <= 0.1
    assert len(ours) >= 0.8 * 48
    assert np.median(stats.norm.isf(ours) / stats.norm.isf(grangers)) == pytest.approx(1, abs=0.05)


def test_a_garch_spillover_is_a_spread_edge_in_one_direction():
    edges = lagged_graph(garch_pair(1500, 3, random_state=5)[0], error_rate=STRICT).lagged_edges
    assert list(edges) == list(LAGGED_COLUMNS)
    (edge,) = edges[edges.source != edges.target].itertuples()
    assert (edge.source, edge.target, edge.lag, edge.kind) == ("x0", "x1", 1, "spread")


def test_the_past_is_held_fixed_for_the_present_but_not_the_reverse():
    shocks = chain(2000, 2, strength=0.7, random_state=6)[0].to_numpy()
    # Given x0 now, x0's past would say something of x1's shock.
    series = np.column_stack([signal.lfilter([1], [1, -0.8], shocks[:, 0]), shocks[:, 1]])
    graph = lagged_graph(series, error_rate=STRICT)
    assert graph.lagged_edges[["source", "target"]].to_numpy().tolist() == [["x0", "x0"]]
    assert graph.adjacency[0, 1]
    cause, one, other = np.random.default_rng(6).normal(size=(3, 2000))
    echoes = np.column_stack([cause, one + np.roll(cause, 1), other + np.roll(cause, 1)])
    assert not lagged_graph(echoes, error_rate=STRICT).adjacency.any()


@pytest.mark.parametrize("n_subjects", [10, 300])
def test_edges_are_within_subjects_in_any_order_of_rows(n_subjects):
    X, truth = chain(900, 5, random_state=7)
    subjects = np.arange(900) % n_subjects
    X += 3 * np.random.default_rng(8).normal(size=(n_subjects, 5))[subjects]
    assert (graph_of(X, STRICT).adjacency != truth).any()
    graph = graph_of(X, STRICT, subjects=subjects)
    np.testing.assert_array_equal(graph.adjacency, truth)
    assert graph.notes == ()


def test_centring_short_subjects_brings_no_lagged_edge():
    rng, subjects = np.random.default_rng(9), np.repeat(np.arange(200), 9)
    noise, levels = rng.normal(size=(1800, 3)), rng.normal(size=(200, 3))[subjects]
    noise[:, 0] = signal.lfilter([1], [1, -0.4], noise[:, 0])
    (edge,) = lagged_graph(noise + levels, subjects, STRICT).lagged_edges.itertuples()
    assert (edge.source, edge.target) == ("x0", "x0")
    assert edge.strength_low < 0.4 < edge.strength_high


def test_subjects_too_short_for_lags_get_a_note():
    graph = lagged_graph(np.random.default_rng(10).normal(size=(600, 2)), np.arange(600) // 3)
    assert graph.lagged_edges.empty
    assert "No lagged edge" in graph.notes[-1]


def test_weights_undo_a_dependence_that_the_sampling_made():
    X, truth = chain(4000, 5, random_state=11)
    chance = np.where(X.y1 * X.y5 > 0, 0.6, 0.1)
    kept = np.random.default_rng(12).random(4000) < chance
    weights = 1 / chance[kept]
    assert graph_of(X[kept], STRICT).adjacency[0, 4]
    graph = graph_of(X[kept], STRICT, weights=weights / weights.mean())
    np.testing.assert_array_equal(graph.adjacency, truth)


def test_unequal_weights_do_not_raise_the_error_rate():
    rng = np.random.default_rng(13)
    weights = rng.lognormal(size=400)
    p = graph_of(rng.normal(size=(400, 60)), weights=weights / weights.mean()).p_values
    p = p[np.triu_indices(60, 1)]
    for level in (0.002, 0.01, 0.1):
        assert np.sum(p <= level) <= stats.binom.ppf(0.999, len(p), level)
