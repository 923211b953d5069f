import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mqgm import datasets


def partial_correlations(values):
    precision = np.linalg.inv(np.cov(values, rowvar=False))
    scale = np.sqrt(np.diag(precision))
    return np.abs(precision / np.outer(scale, scale)) - np.eye(len(scale))


@pytest.mark.parametrize("name", datasets.SIMULATORS)
def test_a_seed_fixes_the_table_and_the_graph_does_not_depend_on_n(name):
    simulate = datasets.SIMULATORS[name]
    table, adjacency = simulate(20, 12, random_state=3)
    assert table.shape == (20, 12)
    assert adjacency.dtype == bool
    assert not adjacency.diagonal().any()
    np.testing.assert_array_equal(adjacency, adjacency.T)
    np.testing.assert_array_equal(adjacency, simulate(50, 12, random_state=3)[1])
    pd.testing.assert_frame_equal(table, simulate(20, 12, random_state=3)[0])
    assert not table.equals(simulate(20, 12, random_state=4)[0])


@pytest.mark.parametrize("simulate", [datasets.normal, datasets.chain, datasets.hubs])
@pytest.mark.parametrize("seed", range(3))
def test_normal_graphs_are_the_pattern_of_the_sample_precision(simulate, seed):
    table, adjacency = simulate(40_000, 15, random_state=seed)
    np.testing.assert_array_equal(partial_correlations(table) > 0.03, adjacency)
    np.testing.assert_allclose(table.std(), 1, atol=0.02)


def test_the_papers_size_has_the_stated_number_of_edges():
    assert {datasets.normal(1, random_state=seed)[1].sum() // 2 for seed in range(30)} == {74}
    assert datasets.ring_pairs(1)[1].sum() // 2 == 50


def test_student_t_has_t_marginals_and_a_shared_scale():
    table, adjacency = datasets.student_t(5000, 10, random_state=0)
    assert stats.kstest(table["y1"], stats.t(3).cdf).pvalue > 0.01
    assert table.abs().corr("spearman").to_numpy()[~adjacency].min() > 0.1


@pytest.mark.parametrize("simulate", [datasets.ring, datasets.ring_pairs])
def test_each_ring_edge_joins_the_coordinates_of_a_circle(simulate):
    table, adjacency = simulate(4000, 6, random_state=0)
    assert adjacency[0, 1]
    for j, k in np.argwhere(np.triu(adjacency)):
        x, y = table.iloc[:, j], table.iloc[:, k]
        assert stats.kstest(np.hypot(x, y), stats.norm(1, 0.1).cdf).pvalue > 0.001
        assert stats.kstest(np.arctan2(y, x), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.001
    np.testing.assert_array_equal((table**2).corr().to_numpy() < -0.1, adjacency)


def test_variance_chain_is_markov_and_has_no_signal_in_the_centre():
    table, adjacency = datasets.variance_chain(40_000, 5, random_state=0)
    np.testing.assert_array_equal(adjacency, datasets.chain(1, 5)[1])
    assert np.abs(table.corr("spearman").to_numpy() - np.eye(5)).max() < 0.03
    assert stats.spearmanr(table["y2"].abs(), table["y3"].abs()).statistic > 0.15
    innovation = table["y3"] / np.sqrt(0.5 + 0.5 * table["y2"] ** 2)
    assert stats.kstest(innovation, "norm").pvalue > 0.01
    assert abs(stats.spearmanr(innovation.abs(), table["y1"].abs()).statistic) < 0.02


def test_heteroskedastic_leaves_are_independent_only_given_their_hub():
    table, adjacency = datasets.heteroskedastic(40_000, 5, random_state=0)
    assert np.argwhere(np.triu(adjacency)).tolist() == [[0, 1], [0, 2], [3, 4]]
    assert table["y2"].corr(table["y3"]) > 0.15
    low, high = (table[(table["y1"] - at).abs() < 0.05] for at in (-0.5, 0.5))
    assert abs(high["y2"].corr(high["y3"])) < 0.08
    assert high["y2"].std() / low["y2"].std() == pytest.approx(2, rel=0.15)
    assert stats.skew(high["y2"]) > 1.5


def test_independent_marginals_have_heavy_tails_or_ties():
    assert datasets.independent(500, marginal="cauchy", random_state=0)[0].max().max() > 100
    assert datasets.independent(500, marginal="poisson", random_state=0)[0].nunique().max() < 10


def test_trial_seeds_are_stable_and_distinct():
    # The first four bytes of `printf '1\0normal\00050' | sha256sum`.
    assert datasets.trial_seed(1, "normal", 50) == 0x8B27F083
    names = [(1, 1, 23), (1, 12, 3), (11, 2, 3), (2, 1, 23)]
    assert len({datasets.trial_seed(*name) for name in names}) == len(names)


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("ring", {"n": 0}, "n >= 1"),
        ("chain", {"d": 2.5}, "integers"),
        ("ring", {"noise": -1}, "standard deviation"),
        ("ring_pairs", {"d": 5}, "even"),
        ("normal", {"density": 2}, "density"),
        ("student_t", {"df": 0}, "df"),
        ("chain", {"strength": 1}, "correlation"),
        ("hubs", {"size": 1}, "size"),
        ("variance_chain", {"strength": 0}, "strength"),
        ("independent", {"marginal": "gamma"}, "cauchy"),
    ],
)
def test_bad_settings_are_explained(name, settings, message):
    with pytest.raises(ValueError, match=message):
        datasets.SIMULATORS[name](**{"n": 10, "d": 4, **settings})
