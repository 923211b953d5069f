"""The cluster profiles, with jobs that are really submitted.

MQGM_CLUSTER_STUDIES="ring wind" widens the Slurm test to those studies.
"""

import os
import re
import shlex
import subprocess
import sys

import pytest
import yaml
from workflow_runs import RESULTS, ROOT, assert_same_tables, command, environment, snakemake

PROFILES = ROOT / "workflow" / "profiles"
WITH_SLURM = ROOT / "tests" / "cluster" / "with-slurm"


def test_slurm_gives_the_local_tables(smoke_results, tmp_path):
    probe = subprocess.run([WITH_SLURM, "true"], capture_output=True, text=True)
    if probe.returncode == 77:
        pytest.skip(probe.stderr.strip())
    studies = os.environ.get("MQGM_CLUSTER_STUDIES", "theory").split()
    # This Slurm keeps no accounts, which the profile has to notice.
    options = ["--profile", PROFILES / "slurm", "--slurm-init-seconds-before-status-checks=1"]
    options += ["--seconds-between-status-checks=1"]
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


def test_every_study_can_be_grouped_and_a_request_has_room_for_two_snakemakes(tmp_path):
    plan_and_weigh = (
        "import atexit, psutil, snakemake.cli;"
        "atexit.register(lambda: print(psutil.Process().memory_info().rss / 1e6));"
        "snakemake.cli.main()"
    )
    options = ["--profile", PROFILES / "generic", "--cluster-generic-submit-cmd=false", "--dry-run"]
    arguments = command(tmp_path, *options)[3:]
    plan = subprocess.check_output(
        [sys.executable, "-c", plan_and_weigh, *arguments], env=environment(), text=True
    )
    assert "Group job" in plan
    requested = re.search(r"rule theory_trials:.*?mem_mb=(\d+)", plan, re.DOTALL)
    rules = (ROOT / "workflow" / "rules" / "theory.smk").read_text()
    for_the_script = re.search(r"rule theory_trials:.*?memory\((\d+)\)", rules, re.DOTALL)
    assert int(requested[1]) - int(for_the_script[1]) >= 2 * float(plan.split()[-1])


@pytest.mark.parametrize("profile", ["slurm", "generic"])
def test_a_profile_groups_rules_that_exist(profile):
    source = "".join(file.read_text() for file in (ROOT / "workflow" / "rules").glob("*.smk"))
    settings = yaml.safe_load((PROFILES / profile / "config.yaml").read_text())
    assert set(settings["groups"]) <= set(re.findall(r"^rule (\w+):", source, re.MULTILINE))
    assert set(settings["group-components"]) <= set(settings["groups"].values())
