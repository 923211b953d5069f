"""Lags, forecasts, subjects and weights, through the public estimator."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from mqgm import MQGM, load
from mqgm.metrics import pinball_loss


@pytest.fixture(scope="module")
def series():
    """a follows its own past at 0.7, and b follows the past of a at -0.8."""
    noise = np.random.default_rng(41).normal(size=(1500, 2))
    a = lfilter([1], [1, -0.7], noise[:, 0])
    days = pd.bdate_range("2015-01-05", periods=1500)
    return pd.DataFrame({"a": a, "b": -0.8 * np.roll(a, 1) + noise[:, 1]}, index=days)


@pytest.fixture(scope="module")
def model(series):
    return MQGM([0.05, 0.5, 0.95], lags=1, error_rate=0.01).fit(series)


def test_lagged_edges_point_forward_in_time(model):
    found = model.lagged_edges_[["source", "target", "lag", "sign"]].to_numpy().tolist()
    assert sorted(found) == [["a", "a", 1, 1], ["a", "b", 1, -1]]
    assert model.adjacency_.tolist() == [[False, False], [False, False]]


def test_a_forecast_matches_the_closed_form(model):
    paths = model.forecast([[0.0, 0.0], [1.5, 0.0]], 2, 4000, random_state=0)
    np.testing.assert_allclose(paths.mean(axis=0), [[1.05, -1.2], [0.735, -0.84]], atol=0.15)
    np.testing.assert_allclose(paths.std(axis=0), np.sqrt([[1, 1], [1.49, 1.64]]), rtol=0.1)
    now = model.sample(4000, given={"a (lag 1)": 1.5, "b (lag 1)": 0.0}, random_state=0)
    np.testing.assert_allclose(now.mean(), [1.05, -1.2], atol=0.15)


def test_new_rows_take_their_lags_by_time_and_subject(model, series, tmp_path):
    model.save(tmp_path / "model")
    loaded, rows = load(tmp_path / "model"), series[:12]
    pd.testing.assert_frame_equal(loaded.lagged_edges_, model.lagged_edges_)
    quantiles = model.predict_quantiles(rows)
    np.testing.assert_allclose(loaded.predict_quantiles(rows[::-1])[::-1], quantiles)
    # Friday to Monday is one step, though two rows alone could not show it.
    np.testing.assert_allclose(loaded.predict_quantiles(rows[4:6])[1], quantiles[5])
    two = np.stack([rows, -rows], axis=1).reshape(24, 2)
    np.testing.assert_allclose(model.predict_quantiles(two, subjects=[0, 1] * 12)[::2], quantiles)
    forward, back = (loaded.forecast(X, 2, 5, random_state=0) for X in (rows, rows[::-1]))
    np.testing.assert_array_equal(forward, back)


def test_one_series_of_labels_is_forecast_as_labels():
    rng = np.random.default_rng(42)
    state = np.array(["sun", "fog", "rain"])[np.cumsum(rng.random(600) < 0.9) % 3]
    model = MQGM(3, lags=1).fit(pd.DataFrame({"sky": state}))
    paths = model.forecast(pd.Series(["sun"]), 2, 1000, random_state=0)[:, :, 0]
    np.testing.assert_allclose((paths == ["fog", "rain"]).mean(axis=0), [0.9, 0.81], atol=0.07)
    with pytest.raises(ValueError, match="Gibbs sampling serves no model with lags"):
        model.sample(5, method="gibbs")


def test_edges_are_within_subjects():
    rng, who = np.random.default_rng(43), np.tile(np.arange(30), 20)
    X = rng.normal(size=(30, 1))[who] + 0.7 * rng.normal(size=(600, 3))
    X[:, 1] -= X[:, 0] - X[:, 0].reshape(20, 30).mean(axis=0)[who]
    with pytest.warns(UserWarning, match="every 30 rows"):  # the subjects take turns
        pooled = MQGM(3, error_rate=1e-3).fit(X)
    within = MQGM(3, error_rate=1e-3).fit(X, subjects=who)
    assert pooled.adjacency_[0, 2]
    assert within.edges_[["source", "target", "sign"]].to_numpy().tolist() == [["x0", "x1", -1]]


def test_weights_undo_an_unequal_chance_of_inclusion():
    rng = np.random.default_rng(44)
    X = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 4000)
    chance = np.where(X[:, 0] > 0, 0.8, 0.2)
    seen = rng.random(4000) < chance
    X, weights = X[seen], 1 / chance[seen]
    model = MQGM(3).fit(X, sample_weight=weights)
    assert X[:, 0].mean() > 0.4
    np.testing.assert_allclose(model.sample(4000, random_state=0).mean(axis=0), 0, atol=0.1)
    quantiles = model.predict_quantiles(X)
    assert np.abs(quantiles[:, 0, 1] - 0.6 * X[:, 1]).mean() < 0.1

    repeats = np.rint(weights / weights.min()).astype(int)
    loss = pinball_loss(X.repeat(repeats, 0), quantiles.repeat(repeats, 0), model.levels_)
    assert model.score(X, sample_weight=weights) == pytest.approx(-loss)
    scaled = MQGM(3).fit(X, sample_weight=1024 * weights)
    np.testing.assert_array_equal(scaled.predict_quantiles(X), quantiles)


@pytest.fixture(scope="module")
def panel():
    rng, who = np.random.default_rng(42), np.repeat(np.arange(20), 8)
    table = pd.DataFrame({"a": rng.normal(size=160), "b": rng.choice(["p", "q"], 160)})
    table["born"] = rng.normal(size=20)[who]
    return table, who, MQGM(3, lags=1).fit(table, subjects=who)


@pytest.mark.parametrize(
    "method", ["predict_quantiles", "predict_proba", "score", "score_samples", "impute"]
)
def test_lags_do_not_cross_subjects_in_silence(panel, method, recwarn):
    table, who, model = panel
    getattr(model, method)(table[:16], subjects=who[:16])
    assert not [w for w in recwarn if "no subjects" in str(w.message)]
    with pytest.warns(UserWarning, match="no subjects"):
        getattr(model, method)(table[:16])


def test_a_variable_that_differs_only_between_subjects_is_named(panel):
    assert sum(note.endswith("between them: 'born'.") for note in panel[2].notes_) == 1


@pytest.mark.filterwarnings("ignore:Possible trend")
@pytest.mark.parametrize("key", ["kind", "size"])
def test_a_sort_by_labels_or_by_a_column_with_gaps_is_no_trend(key):
    rng = np.random.default_rng(43)
    kind = rng.integers(3, size=300)
    size = 3.0 * kind + rng.normal(size=300)
    table = pd.DataFrame(size[:, None] + rng.normal(size=(300, 2)), columns=["a", "b"])
    table = table.assign(kind=np.array(["u", "v", "w"])[kind], size=size)
    table.loc[:4, key] = np.nan
    table = table.sort_values(key, kind="stable")
    assert MQGM(3).fit(table).warnings_ == ()
    table[list("cdefg")] = rng.normal(size=(300, 5)).cumsum(axis=0)
    [warning] = MQGM(3).fit(table).warnings_
    assert warning.startswith("Possible trend")
    assert "'a'" not in warning
