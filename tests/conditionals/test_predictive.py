"""The default's conditional quantiles, against closed forms and ridge regression."""

from dataclasses import replace

import numpy as np
import pytest
from plain_data import plain_dataset
from scipy import stats
from sklearn.datasets import load_breast_cancer
from sklearn.linear_model import RidgeCV

from mqgm import MQGM, load
from mqgm._utils.threads import Workers
from mqgm.conditionals.layout import Layout
from mqgm.conditionals.predictive import fit_for_prediction
from mqgm.conditionals.spec import check_spec
from mqgm.datasets import chain
from mqgm.metrics import pinball_loss
from mqgm.variables.dataset import Dataset
from mqgm.variables.description import describe

LEVELS = np.arange(1, 20) / 20
Z = stats.norm.ppf(LEVELS)


def fit(data, **settings):
    data = data if isinstance(data, Dataset) else plain_dataset(data)
    spec = check_spec(MQGM(LEVELS, **settings).get_params(), data.names[: data.d])
    outcome = fit_for_prediction(spec, describe(data), data.values, Workers())
    assert outcome.gap.max() <= spec.tol
    return outcome


def quantiles(outcome, values):
    return outcome.conditionals.quantiles(values, np.empty((len(values), 0)))


@pytest.mark.parametrize("noise", [stats.norm, stats.expon, stats.t(4)], ids=["z", "exp", "t"])
def test_a_curved_centre_with_a_changing_scale(noise):
    rng = np.random.default_rng(1)
    x = rng.uniform(-1, 1, 6000)
    X = np.column_stack(
        [np.sin(3 * x) + (0.6 + 0.4 * x) * noise.rvs(size=6000, random_state=rng), x]
    )
    truth = np.sin(3 * x)[:, None] + np.outer(0.6 + 0.4 * x, noise.ppf(LEVELS))
    assert np.abs(quantiles(fit(X), X)[:, 0] - truth).mean() < 0.04


@pytest.mark.parametrize("lambda1", ["auto", 1.0])
def test_smoothing_does_not_widen_a_nearly_exact_relation(lambda1):
    x, noise = np.random.default_rng(2).normal(size=(2, 2000))
    X = np.column_stack([x + 0.05 * noise, x])
    fitted = MQGM(LEVELS, lambda1=lambda1).fit(X).predict_quantiles(X)[:, 0]
    assert np.median(fitted[:, -1] - fitted[:, 0]) == pytest.approx(0.1 * Z[-1], rel=0.12)


@pytest.mark.parametrize("kind", ["factors", "breast cancer"])
def test_many_weak_effects_predict_about_as_well_as_a_ridge(kind):
    rng = np.random.default_rng(3)
    X = rng.normal(size=(900, 3)) @ rng.uniform(size=(3, 16)) + 0.6 * rng.normal(size=(900, 16))
    if kind == "breast cancer":
        X = rng.permutation(load_breast_cancer().data[:, :12])
    X = stats.zscore(X)
    train, test = X[:300], X[300:]
    rival = np.empty((*test.shape, len(LEVELS)))
    for k in range(X.shape[1]):
        x, y = np.delete(train, k, 1), train[:, k]
        ridge = RidgeCV(np.geomspace(1e-3, 1e3, 20)).fit(x, y)
        centre = ridge.predict(np.delete(test, k, 1))
        rival[:, k] = centre[:, None] + np.quantile(y - ridge.predict(x), LEVELS)
    ours = pinball_loss(test, quantiles(fit(train), test), LEVELS)
    assert ours < 1.03 * pinball_loss(test, rival, LEVELS)


def test_a_wide_sparse_table_predicts_nearly_as_well_as_the_truth():
    X = chain(1200, 90, random_state=4)[0].to_numpy()
    test = X[200:]
    truth = 0.4 * (test[:, :-2] + test[:, 2:])[..., None] + 0.6**0.5 * Z
    ours = pinball_loss(test[:, 1:-1], quantiles(fit(X[:200]), test)[:, 1:-1], LEVELS)
    assert ours < 1.04 * pinball_loss(test[:, 1:-1], truth, LEVELS)


def test_weights_undo_a_sample_that_favours_large_responses():
    rng = np.random.default_rng(5)
    x, noise = rng.normal(size=(2, 12_000))
    chance = np.where(x + noise > 0, 0.9, 0.2)
    kept = rng.random(len(x)) < chance
    data = plain_dataset(np.column_stack([x + noise, x])[kept])
    weighted = replace(data, weights=1 / chance[kept] / np.mean(1 / chance[kept]))
    errors = [
        np.abs(quantiles(fit(each), data.values)[:, 0] - x[kept, None] - Z).mean()
        for each in (weighted, data)
    ]
    assert errors[0] < 0.05 < 0.2 < errors[1]


def test_a_count_gets_its_own_values_as_quantiles():
    rng = np.random.default_rng(6)
    group = rng.integers(2, size=6000)
    X = np.column_stack([rng.poisson(1 + 3 * group), group]).astype(float)
    truth = stats.poisson.ppf(LEVELS, 1 + 3 * group[:, None])
    errors = np.abs(quantiles(fit(X), X)[:, 0] - truth)
    assert set(errors.ravel()) <= {0, 1}
    assert errors.mean() < 0.2


def test_the_codes_of_categories_are_not_quantities():
    rng = np.random.default_rng(7)
    codes, means = rng.integers(25, size=3000), rng.normal(size=25)
    X = np.column_stack([means[codes] + 0.3 * rng.normal(size=3000), codes])
    outcome = fit(replace(plain_dataset(X), n_categories=np.array([0, 25])))
    assert np.abs(quantiles(outcome, X)[:, 0, 9] - means[codes]).mean() < 0.04


def test_the_mask_is_directed_and_extra_columns_only_predict():
    data = plain_dataset(chain(400, 3, strength=0.8, random_state=8)[0].to_numpy(), d=2)
    allowed = np.array([[False, True, False], [False, False, True]])
    np.testing.assert_array_equal(fit(data.allowing(allowed)).used, allowed)


def test_a_mirror_joins_only_blocks_that_both_directions_may_use():
    allowed = np.array([[0, 1, 1, 1], [1, 0, 0, 1], [0, 0, 0, 1]], bool)
    layout = Layout(allowed, 2, np.array([1, 1, 2, 1, 0, 1, 1, 1, 1, 0]))
    first, second = layout.blocks_of(1)[0], 10 + layout.blocks_of(0)[0]
    pairs = {(at, to) for at, to in enumerate(layout.mirror.ravel()) if to >= 0}
    assert pairs == {(first, second), (second, first)}
    np.testing.assert_array_equal(layout.by_column(layout.usable), allowed)


def test_quantiles_and_samples_agree_on_a_product_also_once_saved(tmp_path):
    a, b, noise = np.random.default_rng(9).normal(size=(3, 600))
    model = MQGM([0.1, 0.5, 0.9]).fit(np.column_stack([a, b, a + b + 2 * a * b + 0.2 * noise]))
    model.save(tmp_path / "model.npz")
    rows = np.array([[1, -1, 0], [1, 1, 0], [-1, -1, 0], [0.5, 0, 0]])
    medians = load(tmp_path / "model.npz").predict_quantiles(rows)[:, 2, 1]
    np.testing.assert_array_equal(medians, model.predict_quantiles(rows)[:, 2, 1])
    np.testing.assert_allclose(medians, [-2, 4, 0, 0.5], atol=0.15)
    for (x, z, _), median in zip(rows, medians, strict=True):
        drawn = model.sample(500, given={0: x, 1: z}, random_state=0)[:, 2]
        assert np.median(drawn) == pytest.approx(median, abs=0.2)
    # Without b, y given a = 1 is 1 + 3 b.
    spread = model.predict_quantiles(np.array([[1, np.nan, 0]]))[0, 2]
    np.testing.assert_allclose(spread, 1 + 3 * stats.norm.ppf([0.1, 0.5, 0.9]), atol=0.6)


def test_a_slope_that_differs_by_category_is_fitted():
    rng = np.random.default_rng(10)
    codes, (x, noise) = rng.integers(4, size=3000), rng.normal(size=(2, 3000))
    mean = np.array([1, -1, 0.5, -0.5])[codes] * x
    X = np.column_stack([mean + 0.3 * noise, x, codes])
    outcome = fit(replace(plain_dataset(X), n_categories=np.array([0, 0, 4])))
    assert np.abs(quantiles(outcome, X)[:, 0, 9] - mean).mean() < 0.05


def test_a_long_table_is_fitted_on_some_rows_and_says_so():
    X = chain(45_000, 2, strength=0.6, random_state=11)[0].to_numpy()
    outcome = fit(X)
    assert [note.kind for note in outcome.notes] == ["quantiles from some rows"]
    truth = 0.6 * X[:500, 1:] + 0.8 * Z
    assert np.abs(quantiles(outcome, X[:500])[:, 0] - truth).mean() < 0.02
