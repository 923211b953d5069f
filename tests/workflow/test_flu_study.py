"""The flu study's rules of judgement, rival forecasters and results."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from statsmodels.regression.quantile_regression import QuantReg

from common.leads import lead_and_error, lead_row
from common.tables import read_table
from flu import graph
from flu.calibration import rehearsal, widened, widening
from flu.forecasters import default_paths, path_quantiles, shuffled
from flu.rivals import autoregression, climatology, log_autoregression, quantile_regression
from flu.scoring import horizon_scores, leads, season_scores, weekly_losses
from flu.study import FORECASTERS, LEVELS, NATIONAL, QUANTILES, REGIONS
from flu.task import Task, calendar, forecast_frame, rates_before
from flu.tile_map import REGION_TILES, TILES
from mqgm import load
from mqgm.datasets import read_ilinet
from mqgm.datasets.flu import week_numbers

LAGS = [(k, k + 10) for k in range(10)]
STAR_4, STAR_6 = [(3, 0), (3, 1), (3, 5)], [(5, 0), (15, 1), (5, 12)]


def adjacency(pairs):
    matrix = np.zeros((20, 20), dtype=bool)
    for j, k in pairs:
        matrix[j, k] = matrix[k, j] = True
    return matrix


def task_from(rates, n_test, lags=1, steps=1):
    weeks = rates.index[-n_test:]
    return Task(rates[:-n_test], weeks, rates_before(rates, weeks, lags), steps)


def autoregressive(n_weeks, shared=0.0):
    """Series with a mean of 10, a memory of 0.8, and unit shocks with the correlation given."""
    rng = np.random.default_rng(0)
    values = np.full((n_weeks, 10), 10.0)
    for week in range(1, n_weeks):
        shock = np.sqrt(shared) * rng.normal() + np.sqrt(1 - shared) * rng.normal(size=10)
        values[week] = 2 + 0.8 * values[week - 1] + shock
    return pd.DataFrame(values, pd.date_range("2000-01-02", periods=n_weeks, freq="7D"), REGIONS)


def true_quantiles(last):
    """Of those series one and two weeks after ``last``, with shape (weeks, 2, regions, levels)."""
    centres = 10 + np.array([0.8, 0.64])[:, None] * (last[:, None] - 10)
    return centres[..., None] + np.sqrt([1, 1.64])[:, None, None] * norm.ppf(LEVELS)


@pytest.mark.parametrize("seed", range(5))
def test_neighbours_are_degrees_after_merging_a_regions_weeks(seed):
    network = nx.gnm_random_graph(20, 40, seed=seed)
    merged = nx.relabel_nodes(network, lambda k: k % 10)
    degrees = [len(set(merged[k]) - {k}) for k in range(10)]
    matrix = adjacency(network.edges)
    assert graph.neighbour_counts(matrix).tolist() == degrees
    assert np.array_equal(graph.from_edge_list(graph.edge_list(matrix)), matrix)


@pytest.mark.parametrize(
    ("path", "outcome"),
    [
        ([STAR_6, STAR_6, STAR_4], "holds"),
        ([STAR_6, STAR_4, STAR_4], "partly"),
        ([[(5, 0)]], "partly"),
        ([STAR_4, STAR_6, STAR_6], "fails"),
        ([[]], "fails"),
        ([nx.complete_graph(20).edges], "fails"),
    ],
    ids=["region 6", "one penalty", "tie", "region 4", "empty", "complete"],
)
def test_hub_verdict(path, outcome):
    assert graph.hub_claim(np.array([adjacency(pairs) for pairs in path]), 0).outcome == outcome


def test_lag_verdict():
    assert graph.lag_claim(adjacency(LAGS)).holds
    assert not graph.lag_claim(adjacency(LAGS[1:])).holds
    assert not graph.lag_claim(adjacency(nx.complete_graph(20).edges)).holds


def test_penalty_is_the_first_that_is_dense_enough():
    pairs = list(nx.complete_graph(20).edges)
    graphs = np.array([adjacency(pairs[:count]) for count in (0, 47, 48, 90)])
    assert graph.choose_step(graphs, 0.25) == 2
    with pytest.raises(ValueError, match=r"Lower flu\.path\.smallest"):
        graph.choose_step(graphs, 0.5)


def test_autoregression_finds_the_true_quantiles():
    task = task_from(autoregressive(1000), 20, steps=2)
    errors = autoregression(task, 1, False)[:, :, :10] - true_quantiles(task.history[:, -1])
    assert (np.abs(errors).mean(axis=(0, 2, 3)) < [0.12, 0.18]).all()


def test_log_autoregression_finds_the_true_quantiles():
    task = task_from(np.exp(autoregressive(1000) / 5) - 0.5, 20, lags=2, steps=2)
    found = log_autoregression(task, offset=0.5, half_life=None, harmonics=1)[:, :, :10]
    errors = 5 * np.log(found + 0.5) - true_quantiles(5 * np.log(task.history[:, -1] + 0.5))
    assert (np.abs(errors).mean(axis=(0, 2, 3)) < [0.2, 0.28]).all()


def test_weighted_quantile_regression_is_statsmodels_on_repeated_rows():
    rng = np.random.default_rng(0)
    x, weights = rng.random((500, 2)), rng.integers(1, 4, 500)
    y = x[:, 0] + (0.2 + x[:, 1]) * rng.normal(size=500) + weights
    design = np.column_stack([np.ones(500), x])
    model = QuantReg(y.repeat(weights), design.repeat(weights, axis=0))
    expected = design @ np.column_stack([model.fit(level).params for level in LEVELS])
    assert np.abs(quantile_regression(x, y, weights, x, 0.01) - expected).mean() < 0.015


def test_default_forecasts_the_margins_and_the_spread_of_their_mean():
    task, rng = task_from(autoregressive(900, shared=0.6), 8, steps=2), np.random.default_rng(0)
    paths = default_paths(task, {"levels": 3}, 400, rng, offset=50, half_life=None, harmonics=1)
    errors = path_quantiles(paths)[:, :, :10] - true_quantiles(task.history[:, -1])
    assert np.abs(errors).mean() < 0.3
    for each, variance in ((paths, 0.6 + 0.4 / 10), (shuffled(paths, rng), 1 / 10)):
        assert each[:, :, 0].mean(axis=-1).var(axis=1).mean() == pytest.approx(variance, rel=0.25)


def test_history_ends_the_week_before_and_bridges_an_unreported_week():
    weeks = pd.date_range("2000-01-02", periods=6, freq="7D")
    rates = pd.DataFrame({"week": np.arange(6.0)}, weeks).drop(weeks[3])
    assert rates_before(rates, weeks[[3, 5]], 3)[..., 0].tolist() == [[0, 1, 2], [2, 4, 4]]


def test_holiday_weeks_follow_christmas():
    # Christmas 2016 began its week, and Christmas 2021 ended one.
    weeks = pd.DatetimeIndex(["2016-12-25", "2021-12-19", "2021-12-12", "2017-01-15", "2017-01-22"])
    rows, columns = np.nonzero(calendar(weeks, 1, holidays=True)[:, 2:])
    assert (rows.tolist(), columns.tolist()) == ([0, 1, 2, 3], [1, 1, 0, 4])


@pytest.mark.parametrize(("error", "outcome"), [(0.1, "ahead"), (0.3, "behind")])
def test_each_horizon_is_scored_on_its_own_week(error, outcome):
    weeks = pd.date_range("2000-01-02", periods=9, freq="7D")
    rates = pd.DataFrame(dict.fromkeys(REGIONS, np.arange(9.0)), weeks)
    exact = (np.arange(5, 9)[:, None] + np.arange(2))[..., None, None] + np.zeros((11, len(LEVELS)))
    quantiles = dict.fromkeys(FORECASTERS, exact + 0.2) | {"mqgm": exact + error}
    forecasts = forecast_frame(task_from(rates, 4, steps=2), quantiles, rates)
    for national in (True, False):
        scores = horizon_scores(forecasts, national)
        ours = scores[scores["method"] == "MQGM (default)"].set_index("weeks_ahead")["pinball"]
        assert ours.to_dict() == pytest.approx(dict.fromkeys(["mean", "1", "2"], error / 2))
    found = leads(weekly_losses(forecasts))
    assert set(found["outcome"]) == {outcome}
    assert found["lead"].to_numpy() == pytest.approx((0.2 - error) / 2)
    assert weekly_losses(forecasts)["MQGM (default)"].tolist() == pytest.approx([error / 2] * 4)


def test_calibration_undoes_a_known_narrowing_from_the_training_weeks_alone():
    task = task_from(autoregressive(900), 8, steps=2)
    trial = rehearsal(task, 400)
    assert trial.train.index[-1] < trial.weeks[0] < trial.weeks[-1] < task.weeks[0]
    right = true_quantiles(trial.history[:, -1])
    narrow = widened(right, np.array([0.8, 0.5])[:, None, None], 1000, axis=-1)
    assert widening(trial, narrow, task.train, 1000) == pytest.approx([1.25, 2], rel=0.05)


def test_the_error_of_a_lead_allows_for_time():
    saved = pd.Series(np.random.default_rng(0).normal(size=1000).repeat(4))
    saved += 0.025 - saved.mean()
    assert lead_and_error(0 * saved, saved, 20) == pytest.approx((0.025, 1000**-0.5), rel=0.12)
    assert lead_row(0 * saved, saved, 20)["outcome"] == "a tie"
    assert lead_row(0 * saved, saved, 0)["outcome"] == "ahead"
    assert lead_row(saved, 0 * saved, 0)["outcome"] == "behind"


def test_climatology_pools_weeks_across_the_new_year():
    weeks = pd.date_range("2004-01-04", "2008-01-05", freq="7D")  # four years of 52 weeks, and one
    rates = pd.DataFrame(dict.fromkeys(REGIONS, week_numbers(weeks)), weeks)
    task = task_from(rates, 1)
    assert week_numbers(task.weeks).tolist() == [1]
    assert climatology(task, window=2)[0, 0, 0, [0, -1]].tolist() == [1, 52]


def test_seasons_turn_at_week_40_and_not_at_the_new_year():
    weeks = ["2016-09-25", "2016-10-02", "2017-12-31"]  # 2016-39, 2016-40, 2018-01
    forecasts = pd.DataFrame({"week": weeks, "method": "mqgm", "rate": [1.0, 2.0, 4.0]})
    scores = season_scores(
        forecasts.assign(weeks_ahead=1, region="Region 1", **dict.fromkeys(QUANTILES, 0.0))
    )
    assert dict(zip(scores["season"], scores["pinball"], strict=True)) == pytest.approx(
        {"all": 7 / 6, "2015-16": 0.5, "2016-17": 1.0, "2017-18": 2.0}
    )


def test_map_has_each_state_once_and_in_one_region():
    tiles = sorted(TILES.replace(".", "").split())
    assert tiles == sorted(" ".join(states for states, _, _ in REGION_TILES).split())
    assert len(set(tiles)) == len(tiles) == 51


def test_run_forecasts_the_reported_rates_of_later_weeks(real_data, smoke_results):
    forecasts = pd.concat(
        read_table(smoke_results / f"flu/fits/{name}.csv") for name in ("forecasts", "ahead")
    )
    forecasts = forecasts[forecasts["region"] != NATIONAL]
    assert set(forecasts["method"]) == set(FORECASTERS)
    assert forecasts["week"].min() == "2015-10-04 00:00:00"
    reported = read_ilinet(real_data / "flu/ILINet.csv").stack()
    cells = zip(pd.to_datetime(forecasts["week"]), forecasts["region"], strict=True)
    np.testing.assert_array_equal(forecasts["rate"], reported[list(cells)])
    assert (np.diff(forecasts[QUANTILES], prepend=0) >= 0).all()


def test_run_samples_the_graph_that_it_reports_and_finds_the_season(real_data, smoke_results):
    edges = graph.from_edge_list(read_table(smoke_results / "flu/edges.csv"))
    model = load(smoke_results / "flu/fits/model.npz")
    assert np.array_equal(edges, model.adjacency_)
    median = read_table(smoke_results / "flu/fits/fans.csv").groupby("week")["q50"].mean()
    assert median.loc[1:6].mean() > 1.5 * median.loc[26:31].mean()
