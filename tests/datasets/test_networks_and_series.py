from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats

from mqgm import datasets


def test_a_realistic_network_keeps_the_margins_and_only_the_strong_edges():
    source, truth = datasets.chain(1500, 5, strength=0.6, random_state=0)
    source = np.exp(source)
    table, graph = datasets.realistic(8000, source, cut=0.15, random_state=2)
    np.testing.assert_array_equal(graph, truth)
    assert max(stats.ks_2samp(table[c], source[c]).statistic for c in source) < 0.025
    precision = np.linalg.inv(np.log(table).corr())
    partial = precision / np.sqrt(np.outer(np.diag(precision), np.diag(precision)))
    np.testing.assert_array_equal(np.abs(partial - np.eye(5)) > 0.05, truth)


def test_a_cut_that_leaves_no_valid_copula_is_repaired():
    from sklearn.datasets import load_breast_cancer

    source = load_breast_cancer(as_frame=True).data
    table, _ = datasets.realistic(2000, source, cut=0.15, random_state=0)
    ours, real = (np.linalg.eigvalsh(t.corr("spearman"))[-1] for t in (table, source))
    assert 0.8 * real < ours < 1.05 * real


def test_ising_rows_have_the_log_linear_terms_of_their_grid():
    table, graph = datasets.ising(20_000, 4, width=2, random_state=0)
    states = list(product([0.0, 1.0], repeat=4))
    spins, (j, k) = 2 * np.array(states) - 1, np.triu_indices(4, 1)
    terms = sm.add_constant(np.hstack([spins, spins[:, j] * spins[:, k]]))
    fit = sm.GLM(table.value_counts()[states].to_numpy(), terms, sm.families.Poisson()).fit()
    np.testing.assert_allclose(np.abs(fit.params[5:]), 0.3 * graph[j, k], atol=0.03)
    assert graph.sum() == 8


def test_mixed_codes_hide_an_edge_and_the_chain_is_markov():
    table, graph = datasets.mixed(20_000, 5, random_state=0)
    codes = table["y2"].cat.codes
    assert not table["y2"].cat.ordered and table["y5"].cat.ordered
    assert abs(np.corrcoef(codes, table["y1"])[0, 1]) < 0.03
    assert table["y1"].groupby(codes).mean().abs().min() > 0.4
    within = table.groupby(codes).apply(lambda rows: rows["y1"].corr(rows["y3"]))
    assert within.abs().max() < 0.05 < 0.2 < table["y1"].corr(table["y3"])
    assert graph[0, 1] and not graph[0, 2]


@pytest.mark.parametrize("simulate", [datasets.vector_autoregression, datasets.autocorrelated])
def test_lagged_edges_are_the_coefficients_that_statsmodels_finds(simulate):
    table, lagged = simulate(10_000, 4, random_state=0)
    coefficients = sm.tsa.VAR(table.to_numpy()).fit(1).coefs[0].T
    np.testing.assert_array_equal(np.abs(coefficients) > 0.1, lagged)


def test_the_garch_spillover_runs_one_way_and_only_in_the_variance():
    table, lagged = datasets.garch_pair(20_000, 3, random_state=0)
    of_sizes, of_values = (sm.tsa.VAR(t.to_numpy()).fit(1).coefs[0].T for t in (table.abs(), table))
    np.testing.assert_array_equal(np.abs(of_sizes) > 0.05, lagged)
    assert np.abs(of_values).max() < 0.05


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: datasets.realistic(9, pd.DataFrame(np.ones((9, 2)))), "constant"),
        (lambda: datasets.ising(9, strength=2), "mix slowly"),
        (lambda: datasets.vector_autoregression(9, memory=0.9), "stationary"),
    ],
)
def test_settings_that_give_no_known_graph_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()
