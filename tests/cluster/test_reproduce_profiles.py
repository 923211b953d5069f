"""The options that ``mqgm reproduce`` hands to Snakemake, far from a checkout."""

from pathlib import Path

import pytest
from snakemake.utils import available_cpu_count

from mqgm.cli import main

SLURM = "workflow/profiles/slurm"


@pytest.fixture
def options_for(tmp_path, monkeypatch):
    runs = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SNAKEMAKE_PROFILE", "")  # so that a change to it is undone
    monkeypatch.delenv("SNAKEMAKE_PROFILE")
    monkeypatch.setattr("mqgm.cli.slurm_site.adapt_to_site", dict)
    monkeypatch.setattr("snakemake.cli.args_to_api", lambda options, _: not runs.append(options))

    def reproduce(arguments):
        assert main(["reproduce", *arguments.split()]) == 0
        return runs.pop()

    return reproduce


@pytest.mark.parametrize(
    "arguments",
    [
        f"--profile {SLURM}",
        f"--profile={SLURM}",
        f"--prof=./{SLURM}/config.yaml",
        f"--workflow-profile {SLURM}/",
        f"--workflow-profile={SLURM}",
    ],
)
def test_each_spelling_finds_the_profile_and_keeps_its_cores(options_for, arguments):
    options = options_for(arguments)
    assert (options.executor, options.cores) == ("slurm", 4)


def test_the_environment_can_name_the_profile(options_for, monkeypatch):
    monkeypatch.setenv("SNAKEMAKE_PROFILE", SLURM)
    assert options_for("").executor == "slurm"


def test_a_profile_in_the_current_folder_comes_first(options_for):
    Path(SLURM).mkdir(parents=True)
    Path(SLURM, "config.yaml").write_text("retries: 7")
    options = options_for(f"--workflow-profile={SLURM}")
    assert (options.retries, options.cores) == (7, available_cpu_count())


def test_all_cores_are_used_unless_a_number_is_given(options_for):
    assert options_for("ring").cores == available_cpu_count()
    assert options_for("ring -c 37").cores == 37
