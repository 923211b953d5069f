"""The wind study's split in time, rules of judgement, scores and results."""

import numpy as np
import pandas as pd
import pytest

from common.tables import read_table
from mqgm import load
from mqgm.datasets.wind import read_wind, wind_table
from wind.boosted import copula_scenarios
from wind.choose import sparsest_good_penalty
from wind.cost import elapsed
from wind.features import Known, by_column, by_hour, known_at
from wind.graph import block_means, means_by_lag
from wind.hourly import default_scenarios
from wind.scenario_tables import leads
from wind.scoring import climatology, reorder, score
from wind.study import LABELS, split
from wind.verdicts import claims, readings_table

ISSUED = pd.date_range("2010-01-01", periods=20, freq="12h")
HOURS = 6


def adjacency(joined):
    """The graph in which ``joined(farm, other farm, hours apart)`` tells the edges."""
    cells = [(farm, hour) for farm in range(1, 8) for hour in range(HOURS)]
    graph = np.array([[joined(f, g, abs(h - k)) for g, k in cells] for f, h in cells])
    np.fill_diagonal(graph, False)
    return graph


BANDS = adjacency(lambda f, g, apart: f == g and apart == 1)
LINK = adjacency(lambda f, g, apart: {f, g} == {4, 6} and apart == 0)
COMPLETE = adjacency(lambda *_: True)


@pytest.mark.parametrize(("hours", "gap"), [(3, 0), (12, 0), (13, 1), (48, 3)])
def test_no_training_power_is_measured_after_a_test_issue_time(hours, gap):
    train, test = split(ISSUED, "2010-01-05 06:00", hours)
    assert train[-1] == pd.Timestamp("2010-01-05")
    assert train[-1] + pd.Timedelta(hours=hours) <= test[0]
    assert len(ISSUED) - len(train) - len(test) == gap


def test_empty_test_set_is_refused():
    with pytest.raises(ValueError, match="No issue time"):
        split(ISSUED, ISSUED[-3], 48)


def test_largest_lambda1_within_a_standard_error_of_the_best_wins():
    trials = pd.DataFrame(
        {
            "lambda1": [40, 20, 10, 5],
            "pinball": [1.2, 1.09, 1.0, 1.05],
            "standard_error": [0.5, 0.0, 0.1, 0.0],
        }
    )
    assert sparsest_good_penalty(trials) == 20
    assert sparsest_good_penalty(trials.assign(standard_error=0.01)) == 10


def test_reordering_keeps_the_margins_and_takes_only_the_templates_dependence():
    rng = np.random.default_rng(0)
    values, template = rng.random((500, 4)), rng.normal(size=(500, 4))
    template[:, 2:] = 0
    reordered = reorder(values, template, rng)
    np.testing.assert_array_equal(np.sort(reordered, axis=0), np.sort(values, axis=0))
    np.testing.assert_array_equal(reordered[:, :2].argsort(axis=0), template[:, :2].argsort(axis=0))
    assert abs(np.corrcoef(reordered[:, 2:].T)[0, 1]) < 0.15


def test_means():
    expected = np.eye(7) * 5 / 15
    expected[3, 5] = expected[5, 3] = 6 / 36
    np.testing.assert_allclose(block_means(BANDS | LINK), expected)
    np.testing.assert_allclose(block_means(COMPLETE), 1)
    assert means_by_lag(BANDS | LINK, 4, 6).tolist() == [1, 0, 0, 0, 0, 0]
    assert means_by_lag(BANDS | LINK, 4, 4).tolist() == [0, 1, 0, 0, 0, 0]


@pytest.mark.parametrize(
    ("graph", "verdicts"),
    [
        (BANDS + 0.5 * LINK, ["holds", "holds"]),
        (BANDS, ["holds", "fails"]),
        (LINK, ["fails", "holds"]),
        (BANDS & adjacency(lambda f, *_: f != 7), ["fails", "fails"]),
        (COMPLETE, ["fails", "fails"]),
        (BANDS + 0.1 * LINK + 0.01 * COMPLETE, ["partly", "partly"]),
        (0.1 * BANDS + LINK, ["holds", "holds"]),
    ],
)
def test_verdicts(graph, verdicts):
    assert [claim.outcome for claim in claims(graph)] == verdicts


@pytest.mark.parametrize(
    ("graph", "met"),
    [(COMPLETE, [True, False, False] * 2), (BANDS, [True] * 3 + [False] * 3)],
)
def test_readings_are_the_papers_words_then_edges_then_strengths(graph, met):
    assert readings_table(graph)["met"].tolist() == met


def test_elapsed_time_counts_overlaps_once_and_pauses_never():
    assert elapsed([(100, 130), (0, 10), (10, 50), (12, 40), (40, 55)]) == 85


def test_scores_reward_the_right_dependence():
    rng = np.random.default_rng(0)

    def draw(n, shared):
        return np.sqrt(shared) * rng.normal(size=(n, 1)) + np.sqrt(1 - shared) * rng.normal(
            size=(n, 20)
        )

    right, wrong = (
        pd.DataFrame([score(y, draw(39, shared)) for y in observed]).mean()
        for observed in [draw(600, 0.9)]
        for shared in (0.9, 0.0)
    )
    coverage = right[["coverage_50", "coverage_90", "total_coverage_90"]]
    np.testing.assert_allclose(coverage, [0.5, 0.9, 0.9], atol=0.05)
    assert wrong["pinball"] == pytest.approx(right["pinball"], rel=0.05)
    assert wrong["energy_score"] > 1.03 * right["energy_score"]
    assert wrong["variogram_score"] > 2 * right["variogram_score"]
    assert wrong["total_coverage_90"] < 0.5


def test_climatology_keeps_to_the_hour_of_issue():
    train = pd.DataFrame({"hour": ISSUED.hour}, ISSUED)
    assert climatology(train, pd.Timestamp("2011-01-01 12:00")).ravel().tolist() == [12] * 10


def test_columns_run_farm_by_farm():
    table = np.array([[10 * farm + hour for farm in range(7) for hour in range(3)]])
    assert by_hour(table)[0, 2, 5] == 52
    np.testing.assert_array_equal(by_column(by_hour(table)), table)


def test_copula_keeps_the_errors_correlation_and_their_size_at_each_level():
    rng = np.random.default_rng(0)
    held_out = rng.uniform(0.3, 0.7, (3000, 2, 2))
    noise = 0.8 * rng.normal(size=(3000, 1, 1)) + 0.6 * rng.normal(size=held_out.shape)
    centre = np.array([[[0.35, 0.65], [0.35, 0.65]]])
    [drawn] = copula_scenarios(held_out, 0.1 * held_out * noise, centre, 2000, rng)
    np.testing.assert_allclose(drawn.std(axis=0), 0.1 * centre[0], rtol=0.2)
    correlations = np.corrcoef(drawn.reshape(2000, 4).T)[np.triu_indices(4, 1)]
    np.testing.assert_allclose(correlations, 0.64, atol=0.06)


def test_default_scenarios_go_from_the_last_power_towards_the_curve():
    rng = np.random.default_rng(0)
    last, curve = rng.uniform(0.2, 0.8, (203, 2)), rng.uniform(0.2, 0.8, (203, 4, 2))
    means = [last]
    for hour in range(4):
        means.append((means[-1] + curve[:, hour]) / 2)
    expected = np.stack(means[1:], axis=1)
    power = expected + 0.01 * rng.normal(size=curve.shape)
    known = Known(
        np.stack([rng.uniform(0.2, 0.8, last.shape), last], axis=1),
        curve,
        rng.random((203, 4, 3)),
        curve,
        curve,
    )
    train, new = known.take(slice(200)), known.take(slice(200, None))
    paths = np.array(list(default_scenarios(train, power[:200], new, 50, every=3, rng=rng)))
    assert np.abs(paths.mean(axis=1) - expected[200:]).mean() < 0.015


def test_features_use_nothing_from_after_the_issue_time(real_data):
    records = read_wind(real_data / "wind")
    table, _ = wind_table(records, "2010-08-01", "2010-08-20")
    power, now = by_hour(table[:20].to_numpy()), table.index[30]
    measured = records.power.loc[:now].tail(2).to_numpy().copy()
    before = known_at(table.index, records, real_data / "wind", power)
    for frame in (records.power, records.speed):
        frame.loc[frame.index > now] = 0.5
    after = known_at(table.index, records, real_data / "wind", power)
    np.testing.assert_array_equal(before.last_power[30], measured)
    for name, values in vars(before).items():
        np.testing.assert_allclose(getattr(after, name)[:31], values[:31], atol=1e-12)
    assert np.abs(after.curve[31] - before.curve[31]).max() > 0.01


def test_a_lead_is_the_rivals_loss_less_the_defaults():
    each = pd.DataFrame(
        {
            "method": ["default", "boosted"],
            "pinball": [0.045, 0.044],
            "energy_score": [2.2, 2.3],
            "variogram_score": [0.03, 0.04],
        }
    )
    found = leads(pd.concat(each.assign(issued=str(time)) for time in ISSUED))
    assert found["lead"].tolist() == pytest.approx([-0.001, 0.1, 0.01])
    assert found["outcome"].tolist() == ["behind", "ahead", "ahead"]


def test_run_fits_every_variable_and_keeps_scenarios_in_bounds(real_data, smoke_results):
    folder = smoke_results / "wind"
    cost = read_table(folder / "cost.csv").set_index("block")
    assert cost.loc["total", "variables"] == len(np.load(folder / "fits/graph.npy")) == 21
    wall = cost["wall_seconds"]
    assert wall["elapsed"] > wall["penalties"] + wall["merge"] + wall["0"]
    assert not load(folder / "fits/no_edges.npz").adjacency_.any()
    example = np.load(folder / "scenarios/example_0.npz")
    for name in ("mqgm", "no_edges"):
        assert 0 <= example[name].min() < example[name].max() <= 1
    files = ("scenarios/scores_0.csv", "hourly/default.csv", "hourly/boosted.csv")
    scores = pd.concat(read_table(folder / file) for file in files)
    assert (scores.groupby("issued")["method"].nunique() == len(LABELS)).all()
    assert scores["issued"].min() > "2010-09-12 00:00:00"
    assert (scores.groupby("method")["zeros"].mean() > 0).all()
