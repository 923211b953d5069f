"""The rules that choose lambda1, and stability."""

import numpy as np
import pytest
from sklearn.model_selection import GroupKFold, TimeSeriesSplit

from mqgm import MQGM
from mqgm.datasets import chain, independent
from mqgm.graph.stability import half_of_the_rows
from mqgm.metrics import interval_coverage


@pytest.mark.parametrize("marginal", ["normal", "cauchy", "poisson"])
def test_independent_columns_give_edges_at_the_stated_rate(marginal):
    tables = (independent(60, 5, marginal=marginal, random_state=seed)[0] for seed in range(50))
    false = sum(MQGM(5, error_rate=0.3, refit=False).fit(X).adjacency_.any() for X in tables)
    # The central 99% of Binomial(50, 0.3). Ties can only lower the rate.
    assert (0 if marginal == "poisson" else 7) <= false <= 24


def test_refitting_restores_the_width_and_coverage_of_intervals():
    X = chain(3000, 5, strength=0.8, random_state=31)[0].to_numpy()
    refitted, shrunk = (MQGM([0.05, 0.5, 0.95], refit=r).fit(X[:1000]) for r in (True, False))
    quantiles = refitted.predict_quantiles(X[1000:])
    assert 0.87 <= interval_coverage(X[1000:], quantiles[..., 0], quantiles[..., 2]) <= 0.93
    assert refitted.score(X[1000:]) > shrunk.score(X[1000:])


@pytest.mark.parametrize("cv", [3, TimeSeriesSplit(3, gap=5), GroupKFold(2)], ids=repr)
def test_cross_validation_takes_any_splitter(cv):
    X, truth = chain(300, 4, strength=0.7, random_state=32)
    groups = np.arange(300) // 50 if isinstance(cv, GroupKFold) else None
    model = MQGM(5, lambda1="cv", cv=cv).fit(X, groups=groups)
    np.testing.assert_array_equal(model.adjacency_, truth)


@pytest.mark.parametrize("block_length", [None, 25])
def test_stability_survives_a_column_that_is_constant_in_a_subsample(block_length):
    X, truth = chain(300, 4, strength=0.8, random_state=33)
    X["rare"] = np.r_[1.0, np.zeros(299)]
    X["sparse"] = np.r_[1.0, 2.0, np.full(298, np.nan)]
    shares = MQGM(5).stability(X, n_subsamples=8, block_length=block_length).to_numpy()
    assert (shares[:4, :4][truth] == 1).all()
    assert shares[~np.pad(truth, (0, 2))].max() <= 0.25


def test_blocks_of_rows_stay_together():
    rows = half_of_the_rows(100, 10, np.random.default_rng(0))
    assert len(rows) == 50
    starts = rows[~np.isin((rows - 1) % 100, rows)]
    assert len(set(starts % 10)) == 1
