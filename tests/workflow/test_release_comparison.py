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


def times(table, seconds, **columns):
    return pd.DataFrame(
        {"table": table, "n": 9, "d": 3, "side": ["release", "current"], "seconds": seconds}
        | {"converged": True, "stopped": False, "joint_seconds": 0}
        | {"loss": np.nan, "gaps_seconds": np.nan}
        | columns
    )


def test_against_the_first_release_speed_is_judged_with_and_without_the_joint_stage():
    chain = times(CHAIN, [10, 4], joint_seconds=[0, 2.5], loss=[1, 1.005])
    table = speed_table(chain, "ed4fb48")
    assert table["ratio"].tolist() == pytest.approx([0.15, 0.15, 0.4, 1.005])
    assert table["met"].tolist() == ["yes", "no", "no", "yes"]
    assert set(speed_table(chain.assign(converged=False), "ed4fb48")["met"]) == {"no"}


@pytest.mark.parametrize(
    ("measured", "met"),
    [
        (times(CHAIN, [10, 9], loss=[1, 1.02]), ["yes", "no", "no"]),
        (times("bfi", [10, 3]), ["yes", "no"]),
        (times("diamonds", [10, 3]), ["no", "no"]),
        (times("ames", [100, 3], gaps_seconds=[10, 1.1]), ["yes", "yes", "no"]),
        (times("diamonds", [100, 5], stopped=[True, False]), ["yes", "unknown"]),
        (times("bfi", [100, 1], stopped=[False, True], converged=[True, False]), ["no", "no"]),
        (times("skewed", [10, 1]), [""]),
    ],
)
def test_each_table_has_its_own_target_and_aim(measured, met):
    assert speed_table(measured, "0bb0cbb")["met"].tolist() == met
    assert set(speed_table(measured, "abcdef0")["met"]) == {""}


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
