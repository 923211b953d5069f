"""The report's checks against independent answers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.covariance import graphical_lasso

from mqgm import MQGM
from mqgm.report.checks import run_checks
from mqgm.report.curves import view_edges, view_lagged_edge
from mqgm.report.gaussian import fit_gaussian
from mqgm.report.holdout import limit_gaps, limit_rows, split_rows, thin_by_weight
from mqgm.report.predictions import check_predictions
from mqgm.tables import read_table
from mqgm.tables.recipe import Recipe
from mqgm.tables.roles import Roles, make_training_set

LEVELS = np.array([0.05, 0.5, 0.95])


def fitted(frame, folder, **roles):
    frame.to_csv(folder / "t.csv", index=False)
    training = make_training_set(read_table(folder / "t.csv"), Roles(**roles))
    return MQGM(LEVELS).fit(**training.fit_arguments), training


def test_calibration_of_exact_quantiles():
    rng = np.random.default_rng(0)
    centre = rng.normal(size=(20_000, 1))
    frame = pd.DataFrame(centre * np.sqrt(3) + rng.normal(size=centre.shape))
    quantiles = (centre * np.sqrt(3) + stats.norm.ppf(LEVELS))[:, None]
    found = check_predictions(frame, frame, quantiles, LEVELS)
    np.testing.assert_allclose(found.below, LEVELS, atol=0.01)
    assert found.coverage == pytest.approx(0.9, abs=0.01)
    # The loss of normal quantiles is proportional to the spread, which falls from 2 to 1.
    assert found.variables["gain"][0] == pytest.approx(0.5, abs=0.02)
    assert check_predictions(frame, frame, quantiles + 1, LEVELS).below[1] > 0.8


def test_splitting_into_components_gives_the_graphical_lasso():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(np.hstack([rng.normal(size=(150, 4)).cumsum(axis=1) for _ in range(3)]))
    found = fit_gaussian(frame * 10.0 ** rng.integers(-9, 9, 12), None, 0.05)
    _, precision = graphical_lasso(frame.corr().to_numpy(), found.penalty)
    np.testing.assert_array_equal(found.adjacency, (precision != 0) & ~np.eye(12, dtype=bool))


def test_the_graphical_lasso_finishes_on_strongly_correlated_columns():
    rng = np.random.default_rng(0)
    factors = rng.normal(size=(2000, 3)) @ rng.normal(size=(3, 100))
    found = fit_gaussian(pd.DataFrame(factors + 0.5 * rng.normal(size=(2000, 100))), None, 0.05)
    assert found.converged and found.shrinkage == 0 and found.adjacency.any(axis=0).mean() > 0.9


def test_the_graphical_lasso_is_adjusted_for_exogenous_columns():
    rng = np.random.default_rng(0)
    exog = pd.DataFrame(rng.normal(size=(200, 1)))
    frame = pd.DataFrame(rng.normal(size=(200, 2)) + 2 * exog.to_numpy())
    assert fit_gaussian(frame, None, 0.05).adjacency.any()
    assert not fit_gaussian(frame, exog, 0.05).adjacency.any()


def test_whole_weights_count_as_repeated_rows():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(90, 3)).cumsum(axis=1))
    weights = pd.Series(rng.integers(1, 5, 90))
    quantiles = 0.5 * frame.to_numpy()[:, ::-1, None] + stats.norm.ppf(LEVELS)
    again = frame.index.repeat(weights)
    repeated = frame.loc[again].reset_index(drop=True)
    found = check_predictions(frame, frame, quantiles, LEVELS, weights=weights)
    wanted = check_predictions(repeated, repeated, quantiles[again], LEVELS)
    pd.testing.assert_frame_equal(found.variables, wanted.variables)
    np.testing.assert_allclose(found.below, wanted.below)
    np.testing.assert_allclose(
        fit_gaussian(frame, None, 0.05, weights).correlation, repeated.corr()
    )


def test_thinned_rows_follow_the_weights_and_do_not_repeat():
    rows = thin_by_weight(8000, pd.Series([1.0, 3.0] * 4000), seed=0)
    assert np.mean(rows % 2) == pytest.approx(0.75, abs=0.02) and len(set(rows)) == len(rows)


@pytest.mark.parametrize(("n_complete", "n_with_gaps"), [(0, 60), (200, 4)])
def test_a_wide_table_has_few_of_its_gaps_predicted(n_complete, n_with_gaps):
    values = pd.DataFrame(np.zeros((300, 50)))
    values.iloc[n_complete:, 7] = np.nan
    rows = limit_gaps(values, seed=0)
    assert ((rows < n_complete).sum(), (rows >= n_complete).sum()) == (n_complete, n_with_gaps)


def test_an_unordered_variable_is_scored_by_its_chances():
    frame = pd.DataFrame({"kind": [0.0, 1.0, 2.0, 3.0] * 10})
    halved = np.repeat(np.eye(2), 2, axis=1)[frame["kind"].astype(int) // 2] / 2
    found = check_predictions(frame, frame, np.full((40, 1, 3), np.nan), LEVELS, {"kind": halved})
    # The Brier score of k equally likely categories is 1 - 1 / k.
    assert found.variables["gain"][0] == pytest.approx(1 - (1 / 2) / (3 / 4))


def test_the_graphical_lasso_looks_within_subjects():
    rng, subjects = np.random.default_rng(0), pd.Series(np.arange(300) // 10)
    frame = pd.DataFrame(rng.normal(size=(300, 2)) + 2 * rng.normal(size=(30, 1))[subjects])
    assert fit_gaussian(frame, None, 0.05).adjacency.any()
    assert not fit_gaussian(frame, None, 0.05, subjects=subjects).adjacency.any()


@pytest.mark.parametrize("seed", range(10))
def test_no_subject_is_both_fitted_and_held_out(seed):
    rng = np.random.default_rng(seed)
    lengths = rng.integers(1, rng.choice([20, 2000]), rng.integers(2, 60))
    subjects = pd.Series(np.arange(len(lengths)).repeat(lengths)).map("s{}".format)
    recipe = Recipe(("x",), lags=1)
    rows = limit_rows(len(subjects), 400, recipe, seed, subjects)
    train, test = split_rows(rows, recipe, seed, subjects)
    assert len(train) and len(test) and sorted([*train, *test]) == list(rows) and len(rows) <= 400
    assert not set(subjects[train]) & set(subjects[test])


def test_checks_in_time_see_a_late_change_and_resample_blocks(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.normal(size=200)
    frame = pd.DataFrame({"t": range(200), "x": x, "y": x + 0.3 * rng.normal(size=200)})
    frame.loc[150:, "y"] += 6
    frame["z"] = x + 0.3 * rng.normal(size=200)
    model, training = fitted(frame.sample(frac=1, random_state=0), tmp_path, time="t")
    calls, stability = [], MQGM.stability
    monkeypatch.setattr(MQGM, "stability", lambda *a, **k: calls.append(k) or stability(*a, **k))
    checks = run_checks(model, training, 2)
    assert checks.calibration.variables.set_index("variable")["coverage"]["y"] == 0
    assert calls[0]["block_length"] > 1
    # Real rows from before the change are told from later ones just as the samples are.
    assert min(checks.samples.scores["auc"], checks.samples.ideal["auc"]) > 0.9


def test_the_graphical_lasso_gets_two_categories_but_not_three(tmp_path):
    rng = np.random.default_rng(0)
    two, three = rng.integers(2, size=120), rng.integers(3, size=120)
    frame = pd.DataFrame({"two": np.array(list("ab"))[two], "three": np.array(list("abc"))[three]})
    frame["y"] = 3 * two + 3 * three + rng.normal(size=120)
    held_out = split_rows(np.arange(120), Recipe(("y",)), seed=0)[1]
    frame.loc[held_out[0], "three"] = "new to the refit"
    checks = run_checks(*fitted(frame, tmp_path, nominal=["two", "three"]), 0)
    with_y = checks.edges[checks.edges["target"] == "y"].set_index("source")
    assert with_y["graphical_lasso"].to_dict() == {"two": True, "three": False}
    assert with_y["correlation"].isna().to_dict() == {"two": False, "three": True}
    assert checks.calibration.variables["gain"].min() > 0.1


def test_curves_and_their_points_show_the_effect_given_the_rest(tmp_path):
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=400), rng.normal(size=(3, 400))
    z = x + 0.6 * noise[0]
    frame = pd.DataFrame({"x": x, "z": z, "y": 2 * z - x + 0.5 * noise[1]})
    frame["yes"] = (x + noise[2] > 0).astype(int)
    frame["also"] = np.where(rng.random(400) < 0.85, frame["yes"], 1 - frame["yes"])
    model, training = fitted(frame, tmp_path)
    edges = [
        {"source": "x", "target": "y", "response": "y"},
        {"source": "yes", "target": "also", "response": "also"},
    ]
    look = {"kind": "centre", "sign": 1, "strength": 0.5}
    falling, binary = (
        view.shape for view in view_edges(model, training, [e | look for e in edges])
    )
    assert frame["x"].corr(frame["y"]) > 0.5
    assert np.polyfit(falling.x, falling.y, 1)[0] == pytest.approx(-1, abs=0.2)
    assert binary.by_category["1"] == pytest.approx([0.15, 0.85], abs=0.1)


def test_a_lagged_curve_is_not_explained_away_by_the_present(tmp_path):
    x, noise = np.random.default_rng(0).normal(size=(2, 300))
    frame = pd.DataFrame({"x": x, "y": np.roll(x, 1) + noise})
    frame["echo"] = frame["y"] + 0.1 * noise[::-1]
    model, training = fitted(frame, tmp_path, lags=1)
    edge = {"source": "x", "target": "y", "lag": 1, "kind": "centre", "sign": 1, "strength": 0.7}
    curves = view_lagged_edge(model, training, edge, pd.DataFrame([edge])).shape
    assert np.polyfit(curves.grid, curves.quantiles[:, 2], 1)[0] == pytest.approx(1, abs=0.2)
