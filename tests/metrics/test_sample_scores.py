import numpy as np
import pytest
from scipy import special, stats
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.model_selection import cross_val_score

from mqgm.datasets import chain, ring
from mqgm.metrics import sample_scores, variogram_score


def thirds(table):
    return np.split(table.to_numpy(), [300, 500])


def test_true_samples_score_as_perfect_even_with_gaps():
    train, held_out, samples = thirds(chain(2500, 3, random_state=0)[0])
    held_out = np.where(np.random.default_rng(0).random(held_out.shape) < 0.2, np.nan, held_out)
    scores = sample_scores(train, held_out, samples)
    assert scores["auc"] == pytest.approx(0.5, abs=0.08)
    assert scores["distance_ratio"] == pytest.approx(1, abs=0.15)
    worst = max(stats.ks_2samp(a, b).statistic for a, b in zip(samples.T, train.T, strict=True))
    assert scores["worst_ks"] == pytest.approx(worst)


def test_the_classifier_sees_a_lost_ring_that_margins_and_correlations_miss():
    train, held_out, samples = thirds(ring(2500, 2, random_state=0)[0])
    shuffled = np.random.default_rng(0).permuted(samples, axis=0)
    scores = sample_scores(train, held_out, shuffled)
    assert scores["auc"] > 0.7
    assert scores["worst_ks"] == pytest.approx(max(stats.ks_2samp(samples, train).statistic))
    error = stats.spearmanr(held_out).statistic - stats.spearmanr(shuffled).statistic
    assert scores["rank_correlation_error"] == pytest.approx(abs(error))


def test_copied_rows_are_at_no_distance():
    train, held_out, _ = thirds(chain(540, 3, random_state=0)[0])
    assert sample_scores(train, held_out[:40], train)["distance_ratio"] == 0


@pytest.mark.parametrize(
    ("samples", "message"),
    [(np.ones((9, 3)), "same columns"), (np.ones((3, 2)), "4 rows"), ([[np.nan, 1]] * 9, "finite")],
)
def test_samples_that_cannot_be_judged_are_refused(samples, message):
    with pytest.raises(ValueError, match=message):
        sample_scores(np.ones((9, 2)), np.ones((9, 2)), samples)


def test_the_variogram_score_of_a_normal_pair_has_its_closed_form():
    samples = np.random.default_rng(0).normal(size=(20_000, 3))
    # X1 - X2 is normal with variance 2, and E|Z|^p = 2^(p/2) Γ((p + 1) / 2) / √π.
    expected = 2**0.5 * special.gamma(0.75) / np.sqrt(np.pi)
    score = variogram_score([0, np.nan, 9], samples)
    assert score == pytest.approx((3 - expected) ** 2, rel=0.01)


def test_the_classifier_scores_as_scikit_learns_forest_does():
    train, held_out, samples = thirds(chain(700, 4, random_state=0)[0])
    samples = samples + np.array([samples[:, 0].std(), 0, 0, 0])
    forest = ExtraTreesClassifier(50, min_samples_leaf=2, random_state=0)
    rows, is_drawn = np.vstack([held_out, samples]), np.repeat([0, 1], 200)
    expected = cross_val_score(forest, rows, is_drawn, scoring="roc_auc").mean()
    assert expected > 0.65
    assert sample_scores(train, held_out, samples)["auc"] == pytest.approx(expected, abs=0.04)
