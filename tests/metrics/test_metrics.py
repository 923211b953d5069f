from itertools import permutations

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import mean_pinball_loss

from mqgm import metrics


def symmetric(pairs, d):
    matrix = np.zeros((d, d))
    matrix[np.triu_indices(d, 1)] = pairs
    return matrix + matrix.T


def test_pinball_loss_matches_scikit_learn_and_skips_missing_cells():
    rng = np.random.default_rng(0)
    y, quantiles, levels = rng.normal(size=(30, 2)), rng.normal(size=(30, 2, 3)), [0.1, 0.5, 0.8]
    y[0] = np.nan
    expected = [mean_pinball_loss(y[1:], quantiles[1:, :, i], alpha=levels[i]) for i in range(3)]
    assert metrics.pinball_loss(y, quantiles, levels) == pytest.approx(np.mean(expected))


def test_coverage_includes_both_ends_and_skips_missing_cells():
    assert metrics.interval_coverage([0, 1, 2, -1, np.nan], np.zeros(5), np.ones(5)) == 0.5


@pytest.mark.parametrize("size", [2, 50])
def test_energy_score_is_unbiased_for_the_normal_closed_form(size):
    rng, y = np.random.default_rng(1), 0.7
    exact = y * (2 * stats.norm.cdf(y) - 1) + 2 * stats.norm.pdf(y) - 1 / np.sqrt(np.pi)
    scores = [metrics.energy_score([y, np.nan], rng.normal(size=(size, 2))) for _ in range(3000)]
    assert np.mean(scores) == pytest.approx(exact, abs=4 * stats.sem(scores))


def test_energy_score_uses_the_euclidean_norm():
    assert metrics.energy_score([0, 0], [[3, 4], [3, 4]]) == 5


@pytest.mark.parametrize("seed", range(5))
def test_auc_is_the_mann_whitney_statistic_under_ties(seed):
    rng = np.random.default_rng(seed)
    scores, edges = rng.integers(4, size=45).astype(float), rng.permutation(45) < 12
    scores[:2] = np.inf, -np.inf
    expected = stats.mannwhitneyu(scores[edges], scores[~edges]).statistic / (12 * 33)
    assert metrics.roc_auc(symmetric(scores, 10), symmetric(edges, 10)) == pytest.approx(expected)


def test_tied_scores_give_the_mean_over_all_orders():
    truth = symmetric([1, 0, 0], 3)
    broken = [metrics.roc_auc(symmetric(order, 3), truth) for order in permutations([1, 2, 3])]
    assert metrics.roc_auc(np.zeros((3, 3)), truth) == np.mean(broken) == 0.5
    np.testing.assert_array_equal(metrics.roc_curve(np.zeros((3, 3)), truth), [[0, 1], [0, 1]])
    assert metrics.average_precision(np.zeros((3, 3)), truth) == pytest.approx(1 / 3)


def test_average_precision_by_hand():
    scores, truth = symmetric([6, 5, 4, 3, 2, 1], 4), symmetric([1, 0, 1, 0, 0, 0], 4)
    assert metrics.average_precision(scores, truth) == pytest.approx((1 + 2 / 3) / 2)


def test_edge_counts():
    truth, empty = symmetric([1, 1, 1, 0, 0, 0], 4), np.zeros((4, 4))
    counts = metrics.count_edges(symmetric([1, 0, 0, 1, 0, 0], 4), truth)
    assert counts == metrics.EdgeCounts(true=1, false=1, missed=2)
    assert (counts.false_discovery, counts.power, counts.exact) == (0.5, 1 / 3, False)
    counts = metrics.count_edges(empty, empty)
    assert counts.exact
    assert counts.false_discovery == 0
    assert np.isnan(counts.power)


@pytest.mark.parametrize("seed", range(3))
def test_distances_match_scipy(seed):
    rng = np.random.default_rng(seed)
    first, second = rng.normal(size=80).round(1), rng.uniform(-1, 2, 130).round(1)
    grid, spacing = np.linspace(-6, 6, 20001, retstep=True)
    assert metrics.kolmogorov_smirnov(first, second) == pytest.approx(
        stats.ks_2samp(first, second).statistic
    )
    assert 2 * spacing * metrics.total_variation(first, second, grid) == pytest.approx(
        stats.wasserstein_distance(first, second), rel=1e-2
    )


@pytest.mark.parametrize(
    ("metric", "arguments", "message"),
    [
        (metrics.pinball_loss, ([1, 2], [[1, 2]], [0.2, 0.8]), "one entry per level"),
        (metrics.pinball_loss, ([1], [[1]], [90]), "between 0 and 1"),
        (metrics.pinball_loss, ([np.nan], [[1]], [0.5]), "no observed value"),
        (metrics.interval_coverage, ([1], [2], [0]), "lower > upper"),
        (metrics.interval_coverage, ([1, 2], [0], [3]), "one shape"),
        (metrics.energy_score, ([1], [[1]]), "s >= 2"),
        (metrics.roc_auc, (np.full((3, 3), np.nan), symmetric([1, 0, 0], 3)), "failed fit"),
        (metrics.roc_auc, (np.ones((3, 3)), np.zeros((3, 3))), "both an edge and a non-edge"),
        (metrics.count_edges, (np.tri(3), np.zeros((3, 3))), "symmetric"),
        (metrics.count_edges, (np.eye(2), np.eye(3)), r"two \(d, d\)"),
        (metrics.kolmogorov_smirnov, ([], [1]), "nonempty"),
    ],
)
def test_bad_input_is_explained(metric, arguments, message):
    with pytest.raises(ValueError, match=message):
        metric(*arguments)
