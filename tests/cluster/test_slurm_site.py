"""The Slurm profile at sites that are made of small scripts."""

import logging
import shutil

import pytest
from snakemake.cli import get_argument_parser
from snakemake.profiles import ProfileConfigFileParser
from snakemake_executor_plugin_slurm.accounts import get_account
from workflow_runs import ROOT

from mqgm.cli.slurm_site import adapt_to_site

NO_ACCOUNTS = "echo 'Slurm accounting storage is disabled' >&2; exit 1"


@pytest.fixture
def settings_at(tmp_path, monkeypatch):
    """Read the profile as Snakemake does, where only the given commands exist."""

    def read(**commands):
        for name, script in commands.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
        with (ROOT / "workflow" / "profiles" / "slurm" / "config.yaml").open() as profile:
            return ProfileConfigFileParser().parse(profile)

    (tmp_path / "false").symlink_to(shutil.which("false"))
    adapt_to_site.cache_clear()
    yield read
    adapt_to_site.cache_clear()


def test_a_site_with_accounts_is_left_alone(settings_at, capsys):
    settings = settings_at(sbatch="", sacct="")
    assert settings["executor"] == "slurm" and "slurm-status-command" not in settings
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("sacct", [{"sacct": NO_ACCOUNTS}, {}], ids=["disabled", "absent"])
def test_without_accounts_the_queue_is_watched(settings_at, sacct, capsys):
    settings = settings_at(sbatch="", scontrol="echo 'MinJobAge    = 300 sec'", **sacct)
    assert settings["slurm-status-command"] == "squeue"
    assert get_account(logging.getLogger()) is None
    said = capsys.readouterr().err
    assert "squeue" in said and "warning" not in said


def test_the_installed_executor_has_every_setting(settings_at):
    settings = settings_at(sbatch="")
    options = [f"--{name}={value}" for name, value in settings.items() if name.startswith("slurm-")]
    assert options and get_argument_parser().parse_known_args(options)[1] == []


def test_a_queue_that_forgets_quickly_is_named(settings_at, capsys):
    settings_at(sbatch="", sacct=NO_ACCOUNTS, scontrol="echo 'MinJobAge    = 5 sec'")
    assert "MinJobAge of 5 seconds" in capsys.readouterr().err


def test_a_machine_without_slurm_is_told_so_and_can_still_plan(settings_at, capsys):
    assert settings_at()["executor"] == "slurm"
    assert "no sbatch" in capsys.readouterr().err
