"""Kinds of table on which a default fit can go wrong in silence, with the right answers."""

import itertools

import numpy as np
import pytest
from scipy.signal import lfilter

from mqgm import MQGM

LEVELS = [0.05, 0.5, 0.95]


def normal_chain(n, d, correlation, seed):
    covariance = correlation ** np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    return np.random.default_rng(seed).multivariate_normal(np.zeros(d), covariance, n)


def covered(truth, quantiles):
    return np.mean((quantiles[:, 0] <= truth) & (truth <= quantiles[:, -1]))


def test_unrelated_slow_series_are_not_joined():
    model = MQGM(LEVELS).fit(
        lfilter([1], [1, -0.9], np.random.default_rng(51).normal(size=(500, 8)), axis=0)
    )
    assert len(model.edges_) <= 1
    assert "serial" in " ".join(model.notes_).lower()


def test_yes_or_no_items_keep_their_edges():
    coupling = 1.2 * np.roll(np.eye(8), 1, axis=1)
    states = np.array(list(itertools.product([0.0, 1.0], repeat=8)))
    mass = np.exp(np.einsum("ij,jk,ik->i", states - 0.5, coupling, states - 0.5))
    X = np.random.default_rng(52).choice(states, 1500, p=mass / mass.sum())
    found = MQGM(LEVELS, error_rate=0.01).fit(X).adjacency_
    np.testing.assert_array_equal(found, coupling + coupling.T > 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_edge_has_the_sign_and_size_of_its_correlation(sign):
    X = normal_chain(400, 2, 0.7 * sign, 53)
    [edge] = MQGM(LEVELS).fit(X).edges_.itertuples()
    assert edge.sign * edge.strength == pytest.approx(np.corrcoef(X.T)[0, 1], abs=0.03)
    assert edge.strength_low < edge.strength < edge.strength_high


def test_a_nearly_collinear_chain_has_no_shortcuts():
    found = MQGM(LEVELS, error_rate=0.01).fit(normal_chain(300, 6, 0.999, 54)).adjacency_
    assert np.argwhere(np.triu(found)).tolist() == [[j, j + 1] for j in range(5)]


def test_cells_missing_at_random_shift_neither_samples_nor_intervals():
    whole = normal_chain(1000, 3, 0.7, 55)
    X, gap = whole.copy(), whole[:, 0] > 0
    X[gap, 1] = np.nan
    model = MQGM(LEVELS).fit(X)
    means = model.sample(4000, random_state=0).mean(axis=0)
    np.testing.assert_allclose(means, whole.mean(axis=0), atol=0.15)
    assert covered(whole[gap, 1], model.predict_quantiles(X[gap])[:, 1]) > 0.8


def test_intervals_widen_where_predictors_are_missing():
    train, test = np.split(normal_chain(1600, 3, 0.85, 56), [1000])
    quantiles = MQGM(LEVELS).fit(train).predict_quantiles(test * [np.nan, 1, np.nan])
    assert covered(test[:, 1], quantiles[:, 1]) == pytest.approx(0.9, abs=0.04)


def test_positive_data_gives_positive_samples_and_warns_of_a_far_given():
    model = MQGM(LEVELS).fit(np.exp(normal_chain(800, 4, 0.6, 57)))
    assert model.sample(5000, random_state=0).min() >= 0
    with pytest.warns(UserWarning, match="'x0' lies outside"):
        model.sample(5, given={0: 5000.0})


def test_samples_of_a_questionnaire_keep_its_correlations():
    rng = np.random.default_rng(58)
    X = np.digitize(
        0.65 * rng.normal(size=(600, 1)) + 0.76 * rng.normal(size=(600, 12)), [-0.5, 0.6]
    )
    draws = MQGM(LEVELS).fit(X).sample(2000, random_state=0)
    assert draws.sum(axis=1).std() == pytest.approx(X.sum(axis=1).std(), rel=0.07)
