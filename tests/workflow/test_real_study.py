"""The real study's rivals match closed forms, and its judges tell good samples from bad."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats
from workflow_runs import ROOT

from common.real_tables import load_table
from common.tables import read_table
from mqgm.datasets import chain
from real import fit, mixed, nearness, pooling, rivals, tables
from real.splits import splits

CONFIG = yaml.safe_load((ROOT / "config.yaml").read_text())["real"]
TRAIN, HELD_OUT = np.split(chain(1500, 2, strength=0.8, random_state=0)[0].to_numpy(), [600])


@pytest.mark.parametrize("name", rivals.SAMPLERS)
def test_a_rival_keeps_the_margins_and_the_dependence(name):
    samples = np.log(rivals.SAMPLERS[name](np.exp(TRAIN), 2000, 0))
    assert stats.ks_2samp(samples[:, 0], TRAIN[:, 0]).statistic < 0.04
    assert np.corrcoef(samples.T)[0, 1] == pytest.approx(0.8, abs=0.04)


@pytest.mark.parametrize(("name", "slack"), [("ridge", 0.03), ("forest", 0.1)])
def test_on_normal_data_the_loss_share_is_the_residual_deviation(name, slack):
    regress = rivals.REGRESSIONS[name]
    quantiles = [
        regress(TRAIN[:, [1 - k]], TRAIN[:, k], HELD_OUT[:, [1 - k]], fit.LEVELS, 0) for k in (0, 1)
    ]
    share = fit.loss_share(TRAIN, HELD_OUT, np.stack(quantiles, axis=1))
    assert share == pytest.approx(0.6, abs=slack)


def test_splits_differ_and_share_no_row_between_their_halves():
    first, second = splits("diabetes", CONFIG["tables"]["diabetes"], 2, 100, seed=0)
    assert [len(part) for part in first] == [60, 40]
    assert first[0].merge(first[1]).empty and not first[0].equals(second[0])


def test_six_tables_are_held_back_from_every_size_but_the_papers():
    held_back = {name for name, entry in CONFIG["tables"].items() if entry.get("held_back")}
    assert len(held_back) == 6 == len(CONFIG["tables"]) - 6
    assert not held_back & {*CONFIG["run"]["smoke"], *CONFIG["run"]["quick"]}
    held_back = {name for name, entry in CONFIG["mixed_tables"].items() if entry.get("held_back")}
    assert len(held_back) == 4 == len(CONFIG["mixed_tables"]) - 4
    assert not held_back & {*CONFIG["mixed_run"]["smoke"], *CONFIG["mixed_run"]["quick"]}


def test_the_trees_keep_gaps_and_the_boosted_judge_sees_their_loss():
    table = pd.DataFrame(TRAIN, columns=["x", "y"]).assign(y=lambda t: t["y"].mask(t["x"] > 0))
    drawn = pd.DataFrame(rivals.trees(table.to_numpy(), 600, 0), columns=["x", "y"])
    assert (drawn["y"].isna() == (drawn["x"] > 0)).all()
    assert (
        mixed.boosted_auc(table, drawn, 0)
        < 0.56
        < 0.8
        < mixed.boosted_auc(table, drawn.fillna(0), 0)
    )


def test_nearness_tells_copies_from_fresh_rows():
    fresh = chain(600, 2, strength=0.8, random_state=1)[0].to_numpy()
    assert [nearness.copy_share(TRAIN, rows) for rows in (TRAIN, fresh)] == [1, 0]
    aucs = [nearness.membership_auc(TRAIN, HELD_OUT, rows) for rows in (TRAIN, fresh)]
    assert aucs == pytest.approx([1, 0.5], abs=0.05)


def test_rubins_interval_is_the_t_interval_if_only_the_copies_vary():
    estimates = TRAIN[:10, 0]
    end = estimates.mean() + stats.t.ppf(0.975, 9) * estimates.std(ddof=1) * np.sqrt(1.1)
    assert [pooling.covers(estimates, np.zeros(10), end + e) for e in (-1e-6, 1e-6)] == [
        True,
        False,
    ]


def test_every_table_loads_with_the_columns_that_it_shows():
    for entry in CONFIG["tables"].values():
        columns = set(load_table(entry))
        assert set(entry["show"]) <= columns and not columns & {"black", "rownames"}


def test_the_smoke_run_scores_every_method(smoke_results):
    scores = read_table(smoke_results / "real" / "scores.csv").set_index("method")
    assert scores.loc[tables.SAMPLERS, "auc"].between(0.3, 1).all()
    assert scores.loc[tables.REGRESSIONS, "loss_share"].between(0.3, 1).all()
