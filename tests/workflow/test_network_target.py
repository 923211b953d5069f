"""The network target, on a small mixed table."""

import subprocess
import time

import numpy as np
import pandas as pd
import psutil
import workflow_runs as runs
import yaml
from workflow_runs import RESULTS, ROOT, rewritten, snakemake, write_times

from common.tables import read_table
from mqgm import MQGM
from mqgm.cli import main
from mqgm.estimator import network
from mqgm.graph.stage_names import STAGES
from network.begin import first_state
from network.stages import stage_table

WITH_SLURM = ROOT / "tests" / "cluster" / "with-slurm"
SETTINGS = {"error_rate": 0.2}


def mixed_table():
    rng = np.random.default_rng(0)
    a, b, c, d, e = rng.normal(size=(5, 150))
    table = pd.DataFrame({"a": a, "=b": a + b, "bend": a**2 + c / 2, "alone": e}).round(3)
    table["count"] = rng.poisson(np.exp(1 + table["=b"] / 2)).astype(float)
    table["kind"] = pd.Categorical(np.array(["x", "y", "z"])[np.digitize(a + d, [-0.6, 0.6])])
    return table.mask(rng.random(table.shape) < 0.05)


def kill_in_the_last_stage(folder, *arguments):
    logs = folder / RESULTS / "logs" / "network" / STAGES[-1]
    command = runs.command(folder, *arguments)
    with psutil.Popen(command, env=runs.environment(), stderr=subprocess.DEVNULL) as process:
        while not any(logs.glob("*.log")):
            assert process.poll() is None, f"the run failed; see {folder}"
            time.sleep(0.05)
        for each in [process, *process.children(recursive=True)]:
            each.kill()


def resume(folder, *arguments):
    """On Slurm if it is installed, and else here."""
    snakemake(folder, "--unlock")
    if subprocess.run([WITH_SLURM, "true"], capture_output=True).returncode == 77:
        snakemake(folder, *arguments, "--rerun-incomplete")
        return
    slurm = ["--profile", ROOT / "workflow" / "profiles" / "slurm", "--retries=0"]
    slurm += ["--slurm-init-seconds-before-status-checks=1", "--seconds-between-status-checks=1"]
    output = snakemake(folder, *arguments, *slurm, wrapper=[WITH_SLURM])
    assert output.count("has been submitted with SLURM jobid") >= 2


def cells(table):
    return table.astype(object).where(table.notna(), None).to_dict("list")


def test_a_killed_run_resumes_on_the_cluster_and_gives_the_edges_of_one_fit(tmp_path):
    mixed_table().assign(remark="").to_csv(tmp_path / "mixed.csv", sep=";", index=False)
    entry = {"file": "mixed.csv", "delimiter": ";", "nominal": ["kind"]}
    config = {"network": {"table": entry, "settings": SETTINGS, "n_blocks": 2}}
    (tmp_path / "network.yaml").write_text(yaml.safe_dump(config))
    arguments = "network", "--configfile", tmp_path / "network.yaml"
    folder = tmp_path / RESULTS / "network"

    kill_in_the_last_stage(tmp_path, *arguments)
    before = write_times(folder / "costs")
    resume(tmp_path, *arguments)
    redone = rewritten(before, write_times(folder / "costs"))
    assert {file.partition("/")[0] for file in redone} == {STAGES[-1], "finish.json"}

    expected = MQGM(learn="graph", random_state=0, **SETTINGS).fit(mixed_table()).edges_
    assert {"=b", "bend", "count", "kind"} <= {*expected["source"], *expected["target"]}
    assert cells(read_table(folder / "edges.csv")) == cells(expected)
    assert "'=b" in (folder / "edges.csv").read_text(), "a spreadsheet would run it"
    assert "'remark'" in (folder / "notes.txt").read_text()
    assert not list(folder.rglob("*.pickle"))
    stages = read_table(folder / "stages.csv")
    assert stages["jobs"].tolist() == [1, *[2, 1] * len(STAGES), 1, 3 * len(STAGES) + 2]
    assert "Reduced" not in (folder / "stages.md").read_text()


def test_with_lags_the_lagged_edges_are_those_of_the_command(tmp_path):
    noise = np.random.default_rng(0).normal(size=(2, 121))
    table = pd.DataFrame({"day": range(120), "a": noise[0, 1:], "b": noise[0, :-1] + noise[1, 1:]})
    table[::-1].to_csv(file := tmp_path / "series.csv", index=False)
    options = "--time day --lags 1 --learn graph --no-report --out"
    assert main(["fit", str(file), *options.split(), str(tmp_path)]) == 0
    state = first_state({"time": "day", "lags": 1}, file, {}, seed=0)[0]
    for stage in STAGES:
        state = network.merge(state, stage, [network.work(state, stage, 0, 1)])
    expected = read_table(tmp_path / "lagged_edges.csv")
    assert len(expected)
    assert cells(network.finish(state).lagged_edges) == cells(expected)


def test_without_a_table_it_says_what_to_set(tmp_path):
    assert "network.table.file" in snakemake(tmp_path, "network", "--dry-run", succeeds=False)


def test_only_the_work_of_blocks_splits_among_nodes():
    jobs = [("read", False, 2, 10, 300), ("test", True, 3, 500, 900), ("test", True, 5, 700, 800)]
    table = stage_table(pd.DataFrame(jobs, columns=["step", "shared", "start", "work", "memory"]))
    assert table.to_numpy().tolist() == [
        ["read", 1, 2, 10, 12, 300, 12],
        ["test", 2, 4, 1200, 705, 900, 16],
        ["all", 3, 6, 1210, 705, 900, 28],
    ]
