"""The verdicts of the comparison with the release follow from what each side measured."""

import subprocess
from types import SimpleNamespace

import pandas as pd
import pytest

from release import tables
from release.sides import fit_both


def test_speed_is_judged_with_and_without_the_joint_stage():
    times = pd.DataFrame(
        {"n": 9, "d": 3, "side": ["release", "current"], "converged": True}
        | {"seconds": [10, 4], "joint_seconds": [0, 2.5], "loss": [1, 1.005]}
    )
    table = tables.speed_table(times)
    assert table["ratio"].tolist() == pytest.approx([0.15, 0.15, 0.4, 1.005])
    assert table["met"].tolist() == [True, False, False, True]
    assert not tables.speed_table(times.assign(converged=False))["met"].any()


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
