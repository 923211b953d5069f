from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from common.methods import build_method
from common.tables import read_table
from common.trials import batch_of, share_interval, simulate
from mqgm import MQGM, datasets
from recovery import verdicts as recovery_verdicts
from recovery.cells import PAPER_AUC
from recovery.tables import median_error, summarise, summarise_paths
from recovery.trials import score_path
from ring import verdicts as ring_verdicts
from ring.conditionals import densities, distances, draw_from_quantiles
from ring.data import share_on_ring
from ring.tables import by_table, longest_run
from selection.trials import coverage
from theory.tables import theorem_claim

BASELINES = list(PAPER_AUC.columns.drop("mqgm_paper"))


def failing(claims):
    return [claim.claim for claim in claims if not claim.holds]


def test_methods_are_built_with_their_settings():
    assert build_method({"kind": "mqgm", "settings": {"n_basis": 7}}).n_basis == 7
    assert build_method({"kind": "mb", "settings": {"n_lambdas": 9}}).n_lambdas == 9
    with pytest.raises(ValueError, match="choose from mqgm, glasso"):
        build_method({"kind": "lasso"})


def test_a_table_depends_on_each_part_of_its_name_and_on_nothing_else():
    def first_cell(seed=5, study="a", trial=0, **settings):
        return simulate(seed, study, "hubs", 5, 4, trial, **settings)[0].iloc[0, 0]

    assert first_cell(size=2, strength=0.3) == first_cell(strength=0.3, size=2)
    cells = [first_cell(), first_cell(seed=6), first_cell(study="b"), first_cell(trial=1)]
    assert len(set(cells)) == 4
    with pytest.raises(ValueError, match="No simulator is named 'hub'"):
        simulate(5, "a", "hub", 5, 4, 0)


def test_batches_hold_every_trial_once():
    def batch(number, n_batches):
        params, wildcards = SimpleNamespace(n_batches=n_batches), SimpleNamespace(batch=str(number))
        return batch_of(SimpleNamespace(params=params, wildcards=wildcards), range(10))

    assert sorted(trial for number in range(3) for trial in batch(number, 3)) == list(range(10))
    with pytest.raises(ValueError, match="lower it"):
        batch(0, 11)


def test_the_interval_for_no_successes_has_its_closed_form():
    assert share_interval(pd.Series([False] * 20)) == pytest.approx((0, 1 - 0.025 ** (1 / 20)))


def test_true_conditionals_beat_independent_draws_on_the_ring_pair_alone():
    rows = datasets.ring(5000, 3, random_state=0)[0].to_numpy()
    grids = np.linspace(rows.min(axis=0), rows.max(axis=0), 100)
    # The ring is symmetric in each coordinate, so -y_k is a draw from the true conditional.
    true = distances(rows, -rows[None], grids, 5)
    blind = distances(rows, np.roll(rows, 1, axis=0)[None], grids, 5)
    on_ring = (true["response"] < 2) & (true["given"] < 2)
    assert len(true) == 6 * 5
    assert blind["tv"][on_ring].mean() > 4 * true["tv"][on_ring].mean()
    assert max(true["ks"].mean(), blind["ks"][~on_ring].mean()) < 0.05


def test_draws_from_quantiles_match_the_samplers_given_the_rest_of_a_row():
    rows = datasets.ring(150, 2, random_state=0)[0].to_numpy()
    model = MQGM(basis="rbf", n_basis=5, grouping="level", lambda1=1.0).fit(rows)
    quantiles, rng = model.predict_quantiles(rows[:1]), np.random.default_rng(0)
    ours = draw_from_quantiles(quantiles, model.levels_, 20_000, rng)[:, 0, 0]
    theirs = model.sample(20_000, given={1: rows[0, 1]}, random_state=0)[:, 0]
    assert stats.ks_2samp(ours, theirs).pvalue > 0.01
    tails = [np.quantile(draws, [0.005, 0.995]) for draws in (ours, theirs)]
    np.testing.assert_allclose(*tails, atol=0.04)


def test_densities_lose_the_mass_beyond_their_edges():
    rows = datasets.ring(500, random_state=0)[0].to_numpy()
    mass = densities(rows, np.stack([rows, rows + 10]), 5).groupby("y2_from").sum() * 0.1
    np.testing.assert_allclose(mass[["true", "fitted"]], [[1, 0.5]] * 5)


def test_share_on_ring_and_longest_run():
    assert share_on_ring([[0, 0.75, 9], [-1.25, 0, 9], [0.4, 0.4, 0], [1, 1, 0]]) == 0.5
    assert longest_run(pd.Series([True, False, True, True, False, True])) == 2
    assert longest_run(pd.Series([False])) == 0


def test_each_table_keeps_its_own_best_scores_and_a_method_may_have_none():
    graphs = pd.DataFrame(
        {"method": ["a"] * 4 + ["b"] * 2, "trial": [0, 0, 1, 1, 0, 0]}
        | {"exact": [True, True, False, True, False, False], "enters_first": True}
        | {"converged": [True] * 5 + [False]}
    )
    scores = pd.DataFrame(
        {"method": "a", "trial": [0, 0, 1, 1], "penalty": 1.0, "tv": [3, 2, 5, 7]}
        | {"on_ring": [None, 0.8, 0.6, None], "converged": [False, True, True, True]}
    )
    results = by_table(graphs, scores)[["exact_range", "tv", "on_ring", "unconverged"]]
    np.testing.assert_array_equal(results, [[2, 2, 0.8, 1], [1, 5, 0.6, 0], [0, np.nan, np.nan, 1]])


@pytest.mark.parametrize(
    ("method", "column", "value", "allowed", "about"),
    [
        ("mqgm_paper", "exact_range", 1, 2, "The MQGM recovers"),
        ("mb", "exact_range", 1, 5, "No baseline"),
        ("mb", "enters_first", True, 5, "No baseline"),
        ("mqgm_paper", "on_ring", 0.89, 2, "Samples"),
        ("mb", "tv", 1, 2, "lowest TV"),
        ("mb", "ks_fresh", 0.01, 2, "lowest KS"),
    ],
)
def test_each_ring_claim_follows_the_share_of_its_tables(method, column, value, allowed, about):
    one = pd.DataFrame(
        {"penalties": 20, "exact_range": [5, 0], "enters_first": False, "on_ring": [0.95, 0.4]}
        | {"tv": [1, 2], "tv_fresh": [1, 2], "ks": [0.1, 0.2], "ks_fresh": [0.1, 0.2]},
        index=pd.Index(["mqgm_paper", "mb"], name="method"),
    )
    results = pd.concat(dict.fromkeys(range(20), one), names=["trial"]).swaplevel().sort_index()
    for spoiled, outcome in {allowed: "holds", allowed + 1: "partly", 11: "fails"}.items():
        results.loc[(method, slice(spoiled - 1)), column] = value
        claims = list(ring_verdicts.paper_claims(results, ["mb"]))
        assert len(claims) == 5
        for claim in claims:
            assert claim.outcome == (outcome if about in claim.claim else "holds")


def test_the_papers_own_table_passes_all_nine_auc_claims():
    claims = list(recovery_verdicts.paper_claims(PAPER_AUC, BASELINES))
    assert len(claims) == 9
    assert failing(claims) == []
    assert [claim.claim.split(" at ")[1] for claim in claims[::3]] == [
        "n = 50, 100",
        "n = 50",
        "n = 50, 100, 300",
    ]


@pytest.mark.parametrize(
    ("cell", "method", "value", "fails"),
    [
        (("normal", 100), "mb", 0.98, "Normal: the MQGM has the best AUC"),
        (("student_t", 300), "mqgm_paper", 0.95, "Student t: the MQGM reaches"),
        (("ring_pairs", 300), "mqgm_paper", 0.9, "Ring pairs: the MQGM reaches"),
        (("normal", 300), "tiger", 0.5, "Normal: the baselines"),
        (("normal", 50), "tiger", np.nan, "Normal: the baselines"),
    ],
)
def test_each_auc_claim_fails_by_its_own_rule(cell, method, value, fails):
    auc = PAPER_AUC.copy()
    auc.loc[cell, method] = value
    (claim,) = failing(recovery_verdicts.paper_claims(auc, BASELINES))
    assert claim.startswith(fails)


def test_ring_pairs_are_not_comparable_unless_the_baselines_agree():
    auc = PAPER_AUC.copy()
    auc.loc[("ring_pairs", 300), "spacejam"] = 0.5
    outcomes = [claim.outcome for claim in recovery_verdicts.paper_claims(auc, BASELINES)]
    assert outcomes == ["holds"] * 6 + ["not comparable"] * 3


def test_a_failed_path_is_counted_and_never_scored():
    def break_down(table):
        raise FloatingPointError("overflow")

    table, truth = datasets.chain(200, 5, strength=0.7, random_state=0)
    methods = [build_method({"kind": "mb"}), SimpleNamespace(path=break_down)]
    scores = pd.DataFrame(score_path(method, table, truth)[0] for method in methods)
    scores = scores.assign(simulator="chain", n=200, method="mb", trial=[0, 1])
    assert summarise(scores, "auc").loc[0, ["trials", "median"]].tolist() == [1, 1.0]
    assert summarise_paths(scores).loc[0, ["trials", "failed"]].tolist() == [2, 1]


def test_the_error_of_a_median_is_near_its_large_sample_value():
    scores = pd.Series(stats.norm.ppf(np.arange(0.5, 400) / 400))
    assert median_error(scores) == pytest.approx(np.sqrt(np.pi / 2 / 400), rel=0.1)


def test_coverage_interpolates_between_levels():
    levels = np.arange(1, 21) / 21
    uniform = SimpleNamespace(
        levels_=levels, predict_quantiles=lambda rows: np.tile(levels, (*rows.shape, 1))
    )
    fresh = pd.DataFrame(np.arange(0.5, 2000).reshape(-1, 2) / 2000)
    assert coverage(uniform, fresh) == pytest.approx(0.9)


def test_the_theorem_is_judged_at_the_largest_n_for_every_d():
    summary = pd.DataFrame(
        {"graph": ["pairs"] * 3 + ["triples"], "d": [6, 6, 24, 6], "n": [50, 800, 800, 800]}
        | {"probability": [0, 1, 0.96, 0.2], "trials": 50, "missed_edges": 0, "false_edges": 0.1}
    )
    assert theorem_claim(summary, delta=0.9).outcome == "holds"
    assert theorem_claim(summary, delta=0.05).outcome == "partly"
    strict = theorem_claim(summary, delta=0.01)
    assert strict.outcome == "fails"
    assert "triples: 0.20 at d = 6" in strict.ours
    assert strict.reason.startswith("False edges")


def test_the_smoke_run_finds_rings_only_with_the_mqgm(smoke_results):
    on_ring = read_table(smoke_results / "ring" / "summary.csv").set_index("method")["on_ring"]
    assert on_ring["mqgm_paper"] > 0.7 > on_ring["mb"]
    families = read_table(smoke_results / "ring" / "families.csv").set_index("family")
    assert "y1-y2" in families.loc["spline", "edges"]
    assert "y1-y2" not in families.loc["y1-y2 forbidden", "edges"]
    assert "y3-y4" in families.loc["y3-y4 required", "edges"]
    auc = read_table(smoke_results / "recovery" / "auc.csv").set_index(["simulator", "method"])
    assert (
        auc.loc[("ring_pairs", "mqgm"), "median"] > 0.85 > auc.loc[("ring_pairs", "mb"), "median"]
    )
    assert auc.loc[("ring_pairs", "mqgm_tests"), "median"] > 0.85
    assert auc.loc[("ring_pairs", "mb"), "paper"] == 0.532


def test_the_smoke_run_recovers_the_graph_only_with_enough_rows(smoke_results):
    recovery = read_table(smoke_results / "theory" / "recovery.csv").query("graph == 'pairs'")
    assert recovery["probability"].iloc[0] < recovery["probability"].iloc[-1] == 1
