"""The verdicts of the comparison with the release follow from what each side measured."""

import subprocess
import time
from types import SimpleNamespace

import numba
import numpy as np
import pandas as pd
import pytest

from release import side, tables
from release.sides import fit_both
from release.speed_table import CHAIN, speed_table
from release.threads_table import threads_table


def times(table, seconds, **columns):
    return pd.DataFrame(
        {"table": table, "n": 9, "d": 3, "side": ["release", "current"], "seconds": seconds}
        | {"converged": True, "stopped": False, "joint_seconds": 0}
        | {"loss": np.nan, "gaps_seconds": np.nan}
        | columns
    )


def test_beside_a_release_without_a_joint_stage_the_time_is_given_with_it_and_without():
    chain = times(CHAIN, [10, 4], joint_seconds=[0, 2.5], loss=[1, 1.005])
    assert speed_table(chain)["ratio"].tolist() == pytest.approx([0.15, 0.4, 1.005])
    ames = times("ames", [100, 3], joint_seconds=[20, 1], gaps_seconds=[10, 1.1])
    assert speed_table(ames)["ratio"].tolist() == pytest.approx([0.03, 0.11])
    stopped = speed_table(times("bfi", [100, 5], stopped=[True, False]))
    assert stopped[["ratio", "stopped"]].to_numpy().tolist() == [[0.05, "release"]]


def test_each_side_has_its_own_gain_from_a_second_thread_unless_it_was_stopped():
    one = pd.concat([times("a", [12, 6]), times("b", [60, 3], stopped=[True, False])])
    two = pd.concat([times("a", [10, 4]), times("b", [50, 1])])
    gains = threads_table(one, two).set_index(["table", "side"])["speedup"].dropna()
    assert gains.to_dict() == {("a", "release"): 1.2, ("a", "current"): 1.5, ("b", "current"): 3}


def test_work_is_stopped_at_its_limit_and_not_repeated():
    started = []

    def work():
        started.append(True)
        time.sleep(60)

    assert side.fastest(work, 3, limit=0.05)["stopped"]
    assert len(started) == 1
    assert not side.fastest(lambda: started.append(True), 3, limit=60)["stopped"]
    assert len(started) == 4

    def compiled_work():
        try:
            work()
        except side.TimeLimit as stop:
            raise SystemError from stop

    assert side.fastest(compiled_work, 1, limit=0.05)["stopped"]


def test_compiling_is_not_counted(monkeypatch):
    monkeypatch.setattr(side, "time", SimpleNamespace(perf_counter=lambda: 0.0))
    assert side.timed(lambda: None, None)["seconds"] == 0
    assert side.timed(numba.njit(lambda: 1), None)["seconds"] < 0


@pytest.mark.parametrize(("power", "met"), [([0.4, 0.2], True), ([0.4, 0.19], False)])
def test_power_may_not_fall(power, met):
    trials = pd.DataFrame(
        {"case": "a", "n": 9, "d": 3, "false_discovery": 0.0, "order": [0, 1, 0, 1]}
        | {"side": ["release"] * 2 + ["current"] * 2, "power": [0.3, 0.3, *power]}
    )
    assert tables.power_table(trials)["met"].tolist() == [met]


def test_auc_is_judged_only_on_the_same_tables():
    cells = pd.DataFrame({"simulator": "normal", "n": [50, 100], "method": "mqgm"})
    published, scores = cells.assign(median=0.9), cells.assign(auc=[0.896, 0.894])
    assert tables.auc_table(published, scores, True)["met"].tolist() == [True, False]
    assert tables.auc_table(published, scores, False)["met"].isna().all()
    config = {"seed": 1, "recovery": {"n_rows": [50], "n_batches": 4}}
    for seed in (1, 2):
        params = SimpleNamespace(recovery={"seed": seed, "n_rows": [50]})
        assert tables.has_same_tables(config, params) == (seed == 1)


def test_a_side_never_runs_on_the_other_sides_code(tmp_path, capfd):
    with pytest.raises(subprocess.CalledProcessError):
        fit_both(tmp_path, [])
    assert "mqgm" in capfd.readouterr().err.splitlines()[-1]
