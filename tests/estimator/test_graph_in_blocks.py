"""A graph in blocks equals that of one fit, and a wide table needs no matrix of all pairs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mqgm import MQGM
from mqgm.datasets import chain
from mqgm.estimator import network
from mqgm.graph.testing import screening, stages
from mqgm.variables.pair_set import PairSet

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def in_blocks(model, X, n_blocks, **arguments):
    def shipped(value):
        return pickle.loads(pickle.dumps(value))

    state = network.begin(model, X, **arguments)
    for stage in network.STAGES:
        parts = [network.work(shipped(state), stage, block, n_blocks) for block in range(n_blocks)]
        state = network.merge(shipped(state), stage, map(shipped, parts))
    return network.finish(state)


def mixed(n, d, seed=0, memory=0.0):
    """A chain with a product, categories, a copy, a sum and gaps."""
    rng = np.random.default_rng(seed)
    X = chain(n, d, random_state=seed)[0]
    for i in range(1, n):
        X.iloc[i] += memory * X.iloc[i - 1]
    first, second, third = (X.iloc[:, j] for j in (0, 5, 9))
    X["product"] = first * second + first + rng.normal(size=n)
    X["group"] = pd.Categorical(np.array(list("bca"))[np.digitize(third, [-0.5, 0.5])])
    X.loc[rng.random(n) < 0.3, "group"] = "a"
    X["copy"], X["sum"] = 2 * second, first + third
    X.iloc[:, 2:5] = X.iloc[:, 2:5].mask(rng.random((n, 3)) < 0.1)
    return X


@pytest.fixture
def listing(monkeypatch):
    """Small tables are screened as wide ones are."""
    monkeypatch.setattr(screening, "_ALL_LISTED", 0)
    monkeypatch.setattr(screening, "_TILE_UNITS", 32)
    monkeypatch.setattr(screening, "_MOST_SHORTLISTED", 3)


@pytest.mark.parametrize("n_blocks", [1, 3])
@pytest.mark.parametrize(("n", "d", "lags"), [(150, 70, 0), (300, 12, 1)])
def test_blocks_give_the_edges_and_notes_of_one_fit(listing, n, d, lags, n_blocks):
    X = mixed(n, d, memory=0.5 * lags)
    names = list(X.columns)
    model = MQGM(learn="graph", lags=lags, required=[names[1:8:6]], forbidden=[names[6:8]])
    found, whole = in_blocks(model, X, n_blocks), model.fit(X)
    assert len(found.edges) > d / 2 and len(found.lagged_edges) >= lags
    pd.testing.assert_frame_equal(found.edges, whole.edges_, check_exact=True)
    pd.testing.assert_frame_equal(found.lagged_edges, whole.lagged_edges_, check_exact=True)
    assert found.notes == whole.notes_


@pytest.mark.parametrize("kind", ["numbers", "mixed", "serial", "lags"])
def test_listing_only_some_pairs_changes_no_edge(request, kind):
    X = mixed(200, 40 if kind == "lags" else 100, 1, memory=0.5 * (kind in ("serial", "lags")))
    X = np.exp(X.iloc[:, 5:100]) if kind == "numbers" else X
    every = MQGM(learn="graph", lags=int(kind == "lags")).fit(X)
    request.getfixturevalue("listing")
    some = MQGM(learn="graph", lags=int(kind == "lags")).fit(X)
    assert (some.p_values_ != every.p_values_).mean() > 0.1
    np.testing.assert_array_equal(np.isnan(some.p_values_), np.isnan(every.p_values_))
    np.testing.assert_array_equal(some.p_values_, some.p_values_.T)
    pd.testing.assert_frame_equal(some.edges_, every.edges_, rtol=0.01)
    pd.testing.assert_frame_equal(some.lagged_edges_, every.lagged_edges_, rtol=0.01)


def test_the_p_values_of_unlisted_pairs_are_about_uniform():
    X = np.random.default_rng(2).normal(size=(150, 600))
    p = MQGM(learn="graph").fit(X).p_values_[np.triu_indices(600, 1)]
    assert stats.kstest(p, "uniform").statistic < 0.15
    for level in (1e-3, 0.01, 0.05, 0.2):
        assert np.mean(p <= level) < 1.3 * level


def test_a_wide_table_keeps_the_error_rate():
    """It is exceeded unless each pair pays for the choice among its three possible tests."""
    X, truth = chain(200, 1500, random_state=4)
    found = MQGM(learn="graph").fit(X).adjacency_
    assert (found & ~truth).sum() <= 0.05 * found.sum()
    assert (found & truth).sum() >= 0.98 * truth.sum()


@pytest.mark.parametrize("totals", [False, True])
def test_the_state_grows_with_the_columns_and_not_with_the_pairs(listing, monkeypatch, totals):
    monkeypatch.setattr(PairSet, "mask", property(lambda _: pytest.fail("a dense mask")))
    monkeypatch.setattr(stages, "_MOST_WITH_KEYS", 1000)
    sizes = []
    for d in (100, 400):
        X = np.random.default_rng(3).exponential(size=(40, d))
        model = MQGM(required=[(0, 1)], forbidden=[(2, 3)])
        state = network.begin(model, X.cumsum(axis=0) if totals else X)
        for stage in network.STAGES:
            state = network.merge(state, stage, [network.work(state, stage, 0, 1)])
        answer = state.graph.inquiries[0].answer
        assert len(network.finish(state).edges) >= 1
        assert answer.unlisted is None and len(answer.pairs) < 40 * d
        sizes.append(len(pickle.dumps(state)))
    assert sizes[1] < 5 * sizes[0]


def test_a_graph_from_a_penalty_is_refused():
    with pytest.raises(ValueError, match="tests of pairs"):
        network.begin(MQGM(lambda1=3.0), np.random.default_rng(0).normal(size=(50, 3)))


@pytest.mark.parametrize("share", [0.1, 0.9])
def test_a_pair_set_agrees_with_its_mask(share):
    mask = np.random.default_rng(4).random((7, 14)) < share
    pairs, rows, columns = PairSet.of(mask), np.array([1, 2, 5]), np.array([0, 3, 4, 13])
    np.testing.assert_array_equal(pairs.mask, mask)
    np.testing.assert_array_equal(pairs.block(rows, columns), mask[rows][:, columns])
    np.testing.assert_array_equal(pairs.holds(np.argwhere(mask | True)), mask.ravel())
