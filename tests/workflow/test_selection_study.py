"""The selection study's cases are what they claim, and each goal can be met and missed."""

from dataclasses import asdict
from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import yaml
from workflow_runs import ROOT

from common.tables import read_table
from mqgm import MQGM
from mqgm.datasets import autocorrelated
from selection import cases, goals, graphs, tables
from selection.ablation import variants
from selection.interactions import INTERACTIONS
from selection.null_levels import NULL_LEVELS
from selection.strengths import size_coverage, true_sizes
from selection.trials import null_shares


def problem(n=2000, d=4, **case):
    group = {"n_rows": n, "n_columns": d, "cases": {"case": case}}
    return cases.make_problem(cases.Trial(group, "case", 0), {}, seed=0)


def trials(goal, method="mqgm", **columns):
    defaults = {"goal": goal, "case": "case", "n": 50, "d": 4, "method": method, "converged": True}
    defaults |= {"exact": True, "false_discovery": 0.0, "power": 1.0, "power_goal": 0.7}
    return pd.DataFrame(defaults | NULL_LEVELS | columns, index=range(100))


@pytest.mark.parametrize(
    ("goal", "part", "column", "good", "bad"),
    [
        ("empty", "selection", "exact", np.arange(100) < 92, np.arange(100) < 85),
        ("exact", "selection", "exact", np.arange(100) < 90, np.arange(100) < 89),
        ("few_false", "selection", "false_discovery", 0.04, 0.06),
        ("few_false", "selection", "false_discovery", [0, 0.12] * 50, [0, 0.13] * 50),
        ("few_false", "selection", "power", 0.71, 0.69),
        ("none", "selection", "power", 0.71, 0.69),
        ("coverage", "coverage", "coverage", 0.88, 0.86),
        ("coverage", "coverage", "coverage", 0.92, 0.94),
        ("strength", "strengths", "covered", 19, 17),
    ],
)
def test_each_goal_can_be_met_and_missed(goal, part, column, good, bad):
    both = [
        trials(goal, case=case, measure="partial", intervals=20, width=0.1, **{column: value})
        for case, value in enumerate([good, bad])
    ]
    assert tables.summarise(pd.concat(both))[part]["met"].tolist() == [True, False]


@pytest.mark.parametrize(
    ("ours", "rival", "met"), [(0.56, 0.6, True), (0.54, 0.6, False), (0.0, 0.01, False)]
)
def test_power_is_judged_beside_a_rival_and_an_empty_graph_never_passes(ours, rival, met):
    mine = trials("few_false", power=ours, power_goal="granger")
    both = pd.concat([mine, trials("few_false", "granger", power=rival)])
    assert goals.judge_graphs("few_false", both)["met"] == met


def test_every_group_with_edges_has_a_power_goal():
    groups = yaml.safe_load((ROOT / "config.yaml").read_text())["selection"]["groups"]
    assert all("power" in group for group in groups if group["goal"] in ("exact", "few_false"))


def test_only_the_weights_undo_the_surveys_false_edge():
    survey = problem(simulator="independent", rows="weighted")
    products = survey.table["y1"] * survey.table["y4"]
    assert len(products) == 2000 and products.mean() > 0.3
    assert abs(np.average(products, weights=survey.fit_options["sample_weight"])) < 0.12


def test_a_panels_columns_are_unrelated_only_within_subjects():
    panel = problem(simulator="independent", rows="panel")
    within = panel.table - panel.table.groupby(panel.fit_options["subjects"]).transform("mean")
    assert abs(within.corr().iloc[0, 1]) < 0.07 < 0.2 < panel.table.corr().iloc[0, 1]


def test_cells_go_missing_by_an_observed_column():
    table = problem(simulator="chain", rows="missing").table
    np.testing.assert_allclose(table.isna().mean(), [0, 0.3, 0, 0.3], atol=0.03)
    assert table["y1"][table["y2"].isna()].mean() > 0.4


def test_grangers_test_finds_the_var_in_its_own_direction():
    var = problem(d=8, simulator="vector_autoregression")
    scores = graphs.score_graph(graphs.found_by_rival("granger", var), var)
    assert scores["power"] == 1 and scores["false_edges"] <= 2
    reverse = graphs.Found(var.truth, var.lagged.T)
    assert graphs.score_graph(reverse, var)["power"] < 1


def test_own_lags_lower_grangers_bar_unless_they_are_set_apart():
    tables = [autocorrelated(100, 4, random_state=seed)[0] for seed in range(60)]
    pooled, apart = (sum(graphs.granger(X, one).sum() - 4 for X in tables) for one in (False, True))
    assert 0 <= apart < pooled


def test_a_spillover_of_the_wrong_kind_is_not_found():
    pair = problem(n=50, simulator="garch_pair")
    scores = graphs.score_graph(graphs.Found(pair.truth, pair.lagged, pair.truth), pair)
    assert (scores["power"], scores["false_edges"]) == (0, 0)


def test_only_absent_edges_count_as_null():
    p_values = np.array([[np.nan, 1e-9, 0.03], [1e-9, np.nan, np.nan], [0.03, np.nan, np.nan]])
    shares = null_shares(p_values, p_values < 1e-6)
    assert (shares["null_0.02"], shares["null_0.05"]) == (0, 0.5)


@pytest.mark.parametrize(
    ("treated_as", "measure"),
    [("chain", "strength"), ("chain", "partial"), ("one with no closed form", "strength")],
)
def test_an_interval_is_scored_against_the_correlation_of_a_normal_pair(treated_as, measure):
    pair = problem(n=10_000, d=2, simulator="chain", strength=0.6)
    sizes = true_sizes(treated_as, pair.table, pair.truth)[measure]
    for low, covered in ((0.57, 1), (0.63, 0)):
        edge = {
            "source": "y1",
            "target": "y2",
            f"{measure}_low": low,
            f"{measure}_high": low + 0.06,
        }
        assert size_coverage(pd.DataFrame([edge]), measure, sizes, pair)["covered"] == covered


@pytest.mark.parametrize("simulator", INTERACTIONS)
def test_an_interactions_graph_is_what_regressions_on_products_find(simulator):
    case = problem(n=20_000, d=9, simulator=simulator)
    x = case.table.apply(lambda c: c == 0 if c.dtype == "category" else c).to_numpy(float)
    for k in np.flatnonzero(case.truth.any(axis=1)):
        own = np.flatnonzero(case.truth[k])
        terms = {(j, j): x[:, j] for j in own} | {
            (i, j): x[:, i] * x[:, j] for i, j in combinations(own, 2)
        }
        fit = sm.OLS(x[:, k], sm.add_constant(np.column_stack([*terms.values()]))).fit()
        clear = {
            j for pair, t in zip(terms, fit.tvalues[1:], strict=True) if abs(t) > 4 for j in pair
        }
        assert clear == set(own)
    noise = np.flatnonzero(~case.truth.any(axis=1))
    assert (np.abs(np.corrcoef(x.T) - np.eye(9))[noise] < 0.03).all()


def test_only_pairs_with_an_added_column_are_tested_and_counted():
    group = {"n_rows": 300, "cases": {"case": {"simulator": "added", "table": "real"}}}
    real = {"real": {"source": "sklearn.diabetes"}}
    case = cases.make_problem(cases.Trial(group, "case", 0), real, seed=0)
    assert case.truth.sum(axis=1)[11:].tolist() == [2] * 8 and not case.truth[11:, 11:].any()
    tested = ~np.isnan(graphs.tested_graph(case).p_values)
    assert not tested[:11, :11].any() and tested[:11, 11:].all()
    real_edges = np.pad(~np.eye(11, dtype=bool), (0, 8))
    assert graphs.score_graph(graphs.Found(case.truth | real_edges), case)["exact"]


@pytest.mark.parametrize(
    "case", [{"simulator": "chain", "rows": "panel"}, {"simulator": "vector_autoregression"}]
)
def test_the_tests_alone_give_the_edges_of_a_whole_fit(case):
    case = problem(n=200, **case)
    graph = graphs.tested_graph(case)
    model = MQGM(**case.settings).fit(case.table, **case.fit_options)
    pd.testing.assert_frame_equal(graph.edges, model.edges_)
    pd.testing.assert_frame_equal(graph.lagged_edges, model.lagged_edges_)


def test_the_ablation_changes_every_constant_and_one_at_a_time():
    default, *others = map(asdict, variants().values())
    changed = [[name for name in default if other[name] != default[name]] for other in others]
    assert {name for (name,) in changed} == set(default)


def test_a_case_whose_table_is_not_installed_is_left_out_by_name(monkeypatch):
    monkeypatch.setattr("common.real_tables.find_spec", lambda name: None)
    group = {"trials": 1, "cases": {"like bfi": {"table": "bfi"}, "ring": {}}}
    params = SimpleNamespace(groups=[group], tables={"bfi": {"source": "psych.bfi"}})
    assert tables.left_out(params).endswith("`real` extra: like bfi.")


def test_the_smoke_run_scores_the_rivals_on_the_same_cases(smoke_results):
    rivals = read_table(smoke_results / "recovery" / "rivals.csv").set_index(["case", "method"])
    assert rivals.loc["chain 0.5", "power"].tolist() == [1, 1, 1]
    rings = rivals.loc["ring pairs", "power"]
    assert rings["mqgm"] == 1 and rings["partial_correlation"] == 0
