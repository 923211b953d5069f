"""Seasons, trends, gaps in time and subjects' levels, against what generated the rows."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from statsmodels.tsa.holtwinters import SimpleExpSmoothing

from mqgm import MQGM, load
from mqgm.estimator.prepare import prepare
from mqgm.variables.seasons import clear_period
from mqgm.variables.trend import new_state, smooth

pytestmark = pytest.mark.filterwarnings("ignore:Possible trend", "ignore:Possible missing")


def dated(values, freq="MS"):
    index = pd.date_range("2000-01-03", periods=len(values), freq=freq)
    return pd.DataFrame(values, index).add_prefix("s")


def cycles(rng, n, d, period):
    return 1.5 * np.sin(2 * np.pi * np.arange(n)[:, None] / period + rng.uniform(0, 6.28, d))


def persistent(rng, n, d, slope):
    return lfilter([1], [1, -slope], rng.normal(size=(n, d)), axis=0)


def kinds(model):
    return {note.kind: note for note in model.notes_}


def rms(errors):
    return np.sqrt(np.mean(np.square(errors)))


@pytest.mark.parametrize(
    ("freq", "n", "period"),
    [("MS", 240, 12), ("D", 400, 7), ("B", 300, 5), ("h", 400, 24), ("W", 300, 52.1775)],
)
def test_a_shared_season_joins_nothing(freq, n, period):
    rng = np.random.default_rng(0)
    table = dated(cycles(rng, n, 5, period) + rng.normal(size=(n, 5)), freq)
    model = MQGM(3, lags=1).fit(table)
    assert len(model.edges_) + len(model.lagged_edges_) <= 1
    assert float(kinds(model)["season"].values["periods"]) == pytest.approx(period, abs=0.01)
    assert model.exog_names_ == ()


def test_a_real_edge_outlasts_the_season_in_every_way_to_a_graph():
    rng = np.random.default_rng(1)
    values = rng.normal(size=(240, 4))
    values[:, 1] += values[:, 0]
    table = dated(values + cycles(rng, 240, 4, 12))
    assert MQGM(3).fit(table).edges_[["source", "target"]].to_numpy().tolist() == [["s0", "s1"]]
    assert "season" not in kinds(MQGM(3, season=None).fit(table))
    shares = MQGM(3).stability(table, n_subsamples=4).to_numpy()
    assert shares[0, 1] == 1
    assert shares[2:].max() <= 0.25


def test_series_without_a_season_are_rarely_given_one():
    rng, params = np.random.default_rng(2), MQGM().get_params()
    tables = (dated(persistent(rng, 120, 3, slope)) for slope in [0, 0.9, 1] * 100)
    assert sum(prepare(params, table).data.season is not None for table in tables) <= 7


def test_without_times_a_cycle_is_named_and_then_followed():
    rng = np.random.default_rng(3)
    truth = cycles(rng, 252, 2, 12)
    table = pd.DataFrame(truth + 0.5 * rng.normal(size=truth.shape))[:240]
    with pytest.warns(UserWarning, match="season=12,"):
        MQGM(3).fit(table)
    model = MQGM(3, lags=1, season=12).fit(table)
    assert not model.warnings_
    for history in (table.to_numpy(), table.tail(5)):
        assert rms(model.forecast(history, 12, 300, random_state=0).mean(0) - truth[240:]) < 0.25


@pytest.mark.parametrize(
    ("periods", "sizes", "named"),
    [([12, 6, 4], [0.6, 1.5, 0.6], 12), ([6], [1.5], 6), ([7.5], [1.5], 7.5), ([2], [1.5], None)],
    ids=["a strong harmonic", "one wave", "no whole period", "pairs"],
)
def test_a_cycle_is_named_by_its_whole_period(periods, sizes, named):
    wave = np.cos(2 * np.pi * np.arange(360)[:, None] / periods) @ sizes
    for seed in range(20):
        series = wave[:, None] + 0.5 * np.random.default_rng(seed).normal(size=(360, 2))
        period, having = clear_period(series - series.mean(axis=0), 360)
        assert (period if having.any() else None) == named


@pytest.mark.parametrize("season", [1, "yearly", [12, None], np.inf, True])
def test_a_season_that_is_no_period_is_refused(season):
    with pytest.raises(ValueError, match="season must be"):
        MQGM(season=season).fit(np.eye(5))


def test_the_papers_formulation_gets_no_season():
    rng = np.random.default_rng(4)
    table = dated(cycles(rng, 60, 2, 12) + 0.3 * rng.normal(size=(60, 2)))
    paper = MQGM(3, basis="rbf", n_basis=3, grouping="level", lambda1=1.0)
    with_dates = paper.fit(table).predict_quantiles(table)
    assert (with_dates == paper.fit(table.to_numpy()).predict_quantiles(table.to_numpy())).all()
    with pytest.raises(ValueError, match="grouping='edge'"):
        paper.set_params(season=12).fit(table)


@pytest.fixture(scope="module")
def sales():
    t = np.arange(132)
    truth = (200 + t) * (1 + 0.25 * np.sin(2 * np.pi * t / 12))
    table = dated((truth + np.random.default_rng(5).normal(0, 5, 132)).round())
    return MQGM([0.05, 0.5, 0.95], lags=1).fit(table[:120]), table, truth


def test_one_growing_series_goes_on_in_its_own_units(sales):
    model, table, truth = sales
    paths = model.forecast(table[:120], 12, 400, random_state=0)[:, :, 0]
    assert np.abs(np.median(paths, axis=0) - truth[120:]).mean() < 8  # last year's is 12 off
    assert not (paths % 1).any()
    quantiles = model.predict_quantiles(table)[:, 0]
    assert np.abs(quantiles[120:, 1] - truth[120:]).mean() < 6
    # The two answers agree on the next step.
    assert np.quantile(paths[:, 0], model.levels_) == pytest.approx(quantiles[120], abs=5)


def test_no_cell_has_a_part_in_its_own_quantiles(sales):
    model, table, _ = sales
    changed = table.copy()
    changed.iloc[100] += 50
    assert (model.predict_quantiles(changed) == model.predict_quantiles(table))[:101].all()


def test_rows_without_times_are_answered_with_a_warning(sales):
    model, table, _ = sales
    with pytest.warns(UserWarning, match="no times"):
        assert np.isfinite(model.forecast(table.to_numpy(), 2, 10)).all()


def test_a_saved_model_keeps_its_adjustment_and_refuses_a_damaged_one(sales, tmp_path):
    model, table, _ = sales
    model.save(file := tmp_path / "model.npz")
    again = load(file)
    assert (again.predict_quantiles(table) == model.predict_quantiles(table)).all()
    draws = [each.forecast(table, 3, 20, random_state=0) for each in (model, again)]
    assert np.array_equal(*draws)
    arrays = dict(np.load(file))
    for name in ("cycles", "curves", "gains", "prior"):
        np.savez(file, **arrays | {f"adjustment_{name}": arrays[f"adjustment_{name}"] * np.nan})
        with pytest.raises(ValueError, match="damaged"):
            load(file)


def test_a_walk_spreads_and_a_stationary_series_is_not_differenced():
    rng = np.random.default_rng(6)
    table = dated(np.hstack([persistent(rng, 400, 1, 1), persistent(rng, 400, 1, 0.6)]), "D")
    model = MQGM(3, lags=1).fit(table)
    assert kinds(model)["wandering"].columns == ("s0",)
    last = model.forecast(table + np.array([100, 0]), 25, 1000, random_state=0)[:, -1]
    assert last.std(axis=0) == pytest.approx([5, 1.25], rel=0.2)
    assert last.mean(axis=0) == pytest.approx([table["s0"].iloc[-1] + 100, 0], abs=3)


def test_the_smoother_is_statsmodels():
    x = persistent(np.random.default_rng(7), 50, 1, 1)
    moves, phases = np.r_[-1, np.ones(49, int)], np.zeros(50, int)
    ours = smooth(x, moves, phases, np.array([[0.3, 0, 0, 0]]), new_state(1, 1))
    theirs = SimpleExpSmoothing(x[:, 0], "known", x[0, 0]).fit(0.3, optimized=False)
    assert ours[1:, 0] == pytest.approx(theirs.fittedvalues[1:])


@pytest.mark.parametrize(("slope", "n_empty"), [(0.97, 1), (0.9, 3)])
def test_a_forecast_looks_past_empty_last_cells(slope, n_empty):
    table = dated(persistent(np.random.default_rng(8), 900, 2, slope), "D")
    model = MQGM(3, lags=1).fit(table)
    history = table.iloc[: 51 + table["s0"][50:-9].argmax() + n_empty].copy()
    history.iloc[-n_empty:, 0] = np.nan
    draws = model.forecast(history, 1, 2000, random_state=0)[:, 0, 0]
    decay = slope ** np.arange(n_empty + 2)
    assert np.median(draws) == pytest.approx(decay[-1] * history["s0"].iloc[-1 - n_empty], abs=0.8)
    assert draws.std() == pytest.approx(np.linalg.norm(decay[:-1]), rel=0.2)


def test_a_forecast_learns_an_empty_cell_from_the_row_after_it():
    rng = np.random.default_rng(9)
    cause = rng.normal(size=600)
    table = pd.DataFrame({"cause": cause, "soon": np.roll(cause, 1), "late": np.roll(cause, 2)})
    table[["soon", "late"]] += rng.normal(size=(600, 2)) * [0.3, 0.3]
    model = MQGM(3, lags=2, forbidden=[("soon", "late")]).fit(table)
    history = table[:50].copy()
    history.loc[48, "cause"], history.loc[49, "soon"] = np.nan, 1.5
    draws = model.forecast(history, 1, 2000, random_state=0)[:, 0, 2]
    assert draws.mean() == pytest.approx(1.5 / 1.09, abs=0.2)


@pytest.mark.parametrize("slope", [0.95, 1.0])
def test_a_run_of_gaps_is_filled_from_both_sides(slope):
    table = pd.DataFrame(persistent(np.random.default_rng(10), 600, 2, slope), columns=["a", "b"])
    gaps, gappy = (np.arange(20, 580, 20)[:, None] + np.arange(6)).ravel(), table.copy()
    gappy.loc[gaps, "a"] = np.nan
    copies = MQGM(3, lags=1).fit(gappy).impute(gappy, 20, random_state=0)
    draws = np.array([copy["a"] for copy in copies])
    line = rms((gappy["a"].interpolate() - table["a"])[gaps])
    assert rms((draws.mean(0) - table["a"])[gaps]) < 1.15 * line
    assert rms(draws[:, gaps + 1] - draws[:, gaps]) == pytest.approx(1, abs=0.15)
    assert (np.delete(draws, gaps, axis=1) == np.delete(table["a"], gaps)).all()


@pytest.fixture(scope="module")
def visits():
    rng, person = np.random.default_rng(11), np.repeat(np.arange(60), 10)
    level = rng.normal(size=(60, 2))[person]
    table = pd.DataFrame(
        {
            "score": 2 * level[:, 0] + 0.5 * rng.normal(size=600),
            "mood": (3 + level[:, 1] + 0.4 * rng.normal(size=600)).round().clip(1, 5),
            "height": rng.normal(170, 9, 60).round(1)[person],
        }
    )
    gappy = table.mask(rng.random(table.shape) < 0.25)
    gappy.loc[person == 7, "height"] = np.nan
    return MQGM([0.05, 0.5, 0.95]).fit(gappy, subjects=person), table, gappy, person, level


def test_a_gap_is_filled_at_its_subjects_level(visits):
    model, table, gappy, person, _ = visits
    filled = model.impute(gappy, subjects=person, random_state=0)
    agreement = filled[gappy.isna()].corrwith(table)
    assert agreement["score"] > 0.88  # of 0.94 at most
    assert agreement["mood"] > 0.65
    assert (filled["height"] == table["height"])[person != 7].all()
    assert filled["height"][person == 7].nunique() == 1


def test_a_known_subject_is_remembered_and_a_new_one_is_anyone(visits):
    model, table, _, person, level = visits
    empty = table[::10] * np.nan
    known = model.predict_quantiles(empty, subjects=person[::10])[:, 0]
    assert rms(known[:, 1] - 2 * level[::10, 0]) < 0.3
    assert np.ptp(known, axis=1).mean() == pytest.approx(3.29 * 0.53, rel=0.2)
    for subjects in (None, person[::10] + 100):
        new = model.predict_quantiles(empty, subjects=subjects)[:, 0]
        assert np.ptp(new, axis=1).mean() == pytest.approx(3.29 * table["score"].std(), rel=0.25)
        drawn = model.impute(empty, subjects=subjects, random_state=0)["score"]
        assert abs(np.corrcoef(drawn, level[::10, 0])[0, 1]) < 0.4


@pytest.mark.parametrize("centre", [0, 10])
def test_short_series_at_very_different_levels_get_their_own_widths(centre):
    rng, shop = np.random.default_rng(12), np.repeat(np.arange(40), 20)
    size = np.geomspace(1, 1e4, 40)
    table = pd.DataFrame({"sales": size[shop] * (centre + rng.normal(size=800))})
    model = MQGM(3, lags=1).fit(table, subjects=shop)
    for k in (0, 20, 39):
        draws = model.forecast(table[shop == k], 3, 500, random_state=0)[:, -1, 0] / size[k]
        assert abs(draws.mean() - centre) < 0.8
        assert 0.65 < draws.std() < 1.5


def test_a_level_leaves_the_effect_of_exog_whole():
    rng, person = np.random.default_rng(14), np.repeat(np.arange(50), 12)
    dose = 2 * rng.normal(size=50)[person] + rng.normal(size=600)
    truth = 2 * dose + 3 * rng.normal(size=50)[person]
    table, given = (truth + 0.5 * rng.normal(size=600))[:, None], {"exog": dose, "subjects": person}
    medians = MQGM(3).fit(table, **given).predict_quantiles(table, **given)[:, 0, 1]
    assert rms(medians - truth) < 0.35


def test_no_lag_crosses_the_night_and_a_row_of_nothing_is_left_out():
    rng = np.random.default_rng(13)
    hours = (24 * np.arange(30)[:, None] + 2 * np.arange(5) + rng.uniform(0, 1.5, (30, 5))).ravel()
    times = pd.Timestamp("2024-03-04 09:00") + pd.to_timedelta([*hours, np.nan], "h")
    table = pd.DataFrame(np.vstack([rng.normal(size=(150, 2)), [np.nan] * 2]), times)
    prepared = prepare(MQGM(lags=1).get_params(), table, sample_weight=np.ones(151))
    assert np.flatnonzero(np.isnan(prepared.data.values[:, 2])).tolist() == [*range(4, 149, 5)]
    assert "idle rows" in [note.kind for note in prepared.notes]


def test_the_report_checks_later_rows_at_their_own_times(sales):
    from mqgm.estimator.reporting import training_set
    from mqgm.report.checks import run_checks

    model, table, _ = sales
    checks = run_checks(model, training_set(model._fitted, table, None, None, None, None), 0)
    assert checks.calibration.variables["gain"].item() > 0.8  # 0.6 without the season


@pytest.mark.parametrize("lags", [0, 1])
def test_times_that_are_nanoseconds_apart_count_as_rows(lags):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 2)).cumsum(axis=1))
    dated = table.set_axis(pd.date_range("2024-01-01", periods=40, freq="10ns"))
    found, expected = (MQGM(3, lags=lags).fit(X).predict_quantiles(X) for X in (dated, table))
    np.testing.assert_array_equal(found, expected)
