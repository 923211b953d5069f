"""The cluster profiles, with jobs that are really submitted.

MQGM_CLUSTER_STUDIES="ring wind" widens the Slurm test to those studies.
"""

import os
import re
import shlex
import subprocess

import pytest
import yaml
from workflow_runs import RESULTS, ROOT, assert_same_tables, snakemake

PROFILES = ROOT / "workflow" / "profiles"
WITH_SLURM = ROOT / "tests" / "cluster" / "with-slurm"


def test_slurm_gives_the_local_tables(smoke_results, tmp_path):
    probe = subprocess.run([WITH_SLURM, "true"], capture_output=True, text=True)
    if probe.returncode == 77:
        pytest.skip(probe.stderr.strip())
    studies = os.environ.get("MQGM_CLUSTER_STUDIES", "ring").split()
    # This Slurm keeps no accounts, so the state of a job comes from the queue.
    options = ["--slurm-status-command=squeue", "--slurm-init-seconds-before-status-checks=1"]
    options += ["--profile", PROFILES / "slurm", "--seconds-between-status-checks=1"]
    output = snakemake(tmp_path, *studies, *options, "--retries=0", wrapper=[WITH_SLURM])
    submitted = output.count("has been submitted with SLURM jobid")
    assert 0 < submitted < len(list((tmp_path / RESULTS / "logs").rglob("*.log"))), "no grouping"
    for study in studies:
        assert_same_tables(tmp_path / RESULTS, smoke_results, study)


def test_a_generic_scheduler_gives_the_local_tables_and_more_memory_on_a_retry(
    smoke_results, tmp_path
):
    record = tmp_path / "requests"
    submit = shlex.join([str(ROOT / "tests" / "cluster" / "submit-detached"), str(record)])
    options = ["--cluster-generic-submit-cmd", submit + " {name} {resources.mem_mb}"]
    options += ["--profile", PROFILES / "generic", "--seconds-between-status-checks=1"]
    snakemake(tmp_path, "theory", *options, "--jobs=1")
    (name, refused), *later = (line.split() for line in record.read_text().splitlines())
    assert [name, str(2 * int(refused))] in later
    assert_same_tables(tmp_path / RESULTS, smoke_results, "theory")


@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_a_profile_groups_rules_that_exist(profile):
    source = "".join(file.read_text() for file in (ROOT / "workflow" / "rules").glob("*.smk"))
    settings = yaml.safe_load((PROFILES / profile / "config.yaml").read_text())
    assert set(settings["groups"]) <= set(re.findall(r"^rule (\w+):", source, re.MULTILINE))
    assert set(settings["group-components"]) <= set(settings["groups"].values())
