"""The flu study's rules of judgement, rival forecasters and results."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from common.tables import read_table
from flu import graph
from flu.forecasters import Task, autoregression, climatology
from flu.study import FORECASTERS, LEVELS, PRIOR_REGIONS, QUANTILES, REGIONS
from flu.tables import forecast_scores
from flu.tile_map import REGION_TILES, TILES
from mqgm import load
from mqgm.datasets import read_ilinet
from mqgm.datasets.flu import flu_table, week_numbers

LAGS = [(k, k + 10) for k in range(10)]


def adjacency(pairs):
    matrix = np.zeros((20, 20), dtype=bool)
    for j, k in pairs:
        matrix[j, k] = matrix[k, j] = True
    return matrix


def task_from(rates, n_test):
    table, exog = flu_table(rates, "1990-1", "2030-1", harmonics=1)
    test = table[-n_test:]
    return Task(table[:-n_test], exog[:-n_test], test[PRIOR_REGIONS], exog[-n_test:])


@pytest.mark.parametrize("seed", range(5))
def test_neighbours_are_degrees_after_merging_a_regions_weeks(seed):
    network = nx.gnm_random_graph(20, 40, seed=seed)
    merged = nx.relabel_nodes(network, lambda k: k % 10)
    degrees = [len(set(merged[k]) - {k}) for k in range(10)]
    matrix = adjacency(network.edges)
    assert graph.neighbour_counts(matrix).tolist() == degrees
    assert np.array_equal(graph.from_edge_list(graph.edge_list(matrix)), matrix)


@pytest.mark.parametrize(
    ("pairs", "holds"),
    [
        ([(5, 0), (15, 1), (5, 12)], True),
        ([(3, 0), (3, 1), (3, 5)], False),
        ([], False),
        (nx.complete_graph(20).edges, False),
    ],
    ids=["region 6", "region 4", "empty", "complete"],
)
def test_hub_verdict(pairs, holds):
    assert graph.hub_claim(adjacency(pairs)[None], 0).holds == holds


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
    rng = np.random.default_rng(0)
    values = np.full((1000, 10), 10.0)
    for week in range(1, len(values)):
        values[week] = 2 + 0.8 * values[week - 1] + rng.normal(size=10)
    weeks = pd.date_range("2000-01-02", periods=len(values), freq="7D")
    task = task_from(pd.DataFrame(values, weeks, REGIONS), 20)
    truth = 2 + 0.8 * task.prior.to_numpy()[:, :, None] + norm.ppf(LEVELS)
    assert np.abs(autoregression(task, all_regions=False) - truth).mean() < 0.12


def test_climatology_pools_weeks_across_the_new_year():
    weeks = pd.date_range("2004-01-04", "2008-01-05", freq="7D")  # four years of 52 weeks, and one
    rates = pd.DataFrame(dict.fromkeys(REGIONS, week_numbers(weeks)), weeks)
    task = task_from(rates, 1)
    assert week_numbers(task.prior.index).tolist() == [1]
    assert climatology(task, window=2)[0, 0, [0, -1]].tolist() == [1, 52]


def test_seasons_turn_at_week_40_and_not_at_the_new_year():
    weeks = ["2016-09-25", "2016-10-02", "2017-12-31"]  # 2016-39, 2016-40, 2018-01
    forecasts = pd.DataFrame({"week": weeks, "method": "mqgm", "rate": [1.0, 2.0, 4.0]})
    scores = forecast_scores(forecasts.assign(**dict.fromkeys(QUANTILES, 0.0)))
    assert dict(zip(scores["season"], scores["pinball"], strict=True)) == pytest.approx(
        {"all": 7 / 6, "2015-16": 0.5, "2016-17": 1.0, "2017-18": 2.0}
    )


def test_map_has_each_state_once_and_in_one_region():
    tiles = sorted(TILES.replace(".", "").split())
    assert tiles == sorted(" ".join(states for states, _, _ in REGION_TILES).split())
    assert len(set(tiles)) == len(tiles) == 51


def test_run_forecasts_the_reported_rates_of_later_weeks(real_data, smoke_results):
    forecasts = read_table(smoke_results / "flu/fits/forecasts.csv")
    assert set(forecasts["method"]) == set(FORECASTERS)
    assert forecasts["week"].min() == "2015-10-04"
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
