"""A result reruns when code that it uses changes, and says which commit made it."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import sklearn
from workflow_runs import RESULTS, ROOT, environment

from common.sources import files_used, versions_used
from common.tables import read_table

TRIALS = "theory/trials.py"


class Checkout:
    """A copy of the project under git, in which only the theory study runs."""

    def __init__(self, folder):
        self.folder = folder
        for name in ("mqgm", "baselines", "workflow"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__py*"))
        (folder / "data").mkdir()
        for name in ("Snakefile", "config.yaml", ".gitignore", "data/sources.yaml"):
            shutil.copy2(ROOT / name, folder / name)
        self.git("init")

    def git(self, *arguments):
        author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        return subprocess.check_output(["git", *author, *arguments], cwd=self.folder, text=True)

    def commit(self):
        self.git("add", ".")
        self.git("commit", "--no-gpg-sign", "--message", "edit")
        return self.git("rev-parse", "HEAD").strip()

    def append(self, name, text):
        with (self.folder / name).open("a") as file:
            file.write(text)

    def pretend_upgrade(self, name):
        """The checkout comes first on the path, so this hides the installed version's number."""
        (folder := self.folder / f"{name}-99.dist-info").mkdir()
        (folder / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 99\n")
        return folder

    def snakemake(self, *arguments):
        options = ["--cores=1", "--show-failed-logs", "--config", "size=smoke", "studies=[theory]"]
        return subprocess.run(
            [sys.executable, "-m", "snakemake", *arguments, *options],
            cwd=self.folder,
            env=environment(data=False) | {"PYTHONPATH": os.fspath(self.folder)},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )

    def planned(self):
        plan = self.snakemake("theory", "--dry-run")
        assert plan.returncode == 0, plan.stdout
        return set(re.findall(r"^(?:local)?rule (\w+):", plan.stdout, re.MULTILINE))


@pytest.mark.parametrize(
    ("script", "file"),
    [
        (TRIALS, "mqgm/solver/admm/pinball.py"),  # behind a lazy attribute of the package
        (TRIALS, "mqgm/solver/__init__.py"),
        (TRIALS, "common/trials.py"),
        ("recovery/trials.py", "baselines/_cholesky.py"),  # behind a module found by listing
        ("release/timing.py", "release/side.py"),  # started as a program
        ("huge/compare.py", "huge/time_path.R"),
    ],
)
def test_a_script_uses_all_that_it_reaches(script, file):
    assert file in files_used(script)


def test_a_script_uses_no_other_study_and_no_command():
    used = files_used(TRIALS)
    assert not [file for file in used if file.startswith(("ring/", "baselines/", "mqgm/cli/"))]


def test_a_script_follows_the_numerical_packages_that_it_reaches():
    assert versions_used("real/fit.py")["scikit-learn"] == sklearn.__version__
    assert {"numpy", "numba", "llvmlite"} <= set(versions_used(TRIALS))
    assert "scs" in set(versions_used("speed/race.py")) - set(versions_used(TRIALS))


def test_results_follow_edits_and_stale_ones_are_not_published(tmp_path):
    checkout = Checkout(tmp_path)
    published = tmp_path / RESULTS / "published" / "summary"
    first = checkout.commit()
    done = checkout.snakemake("theory")
    assert done.returncode == 0, done.stdout

    checkout.append("mqgm/solver/losses.py", '\n# A comment.\n"""And a docstring."""\n')
    checkout.append("mqgm/cli/fit.py", "\nUNUSED = 1\n")
    checkout.append("workflow/scripts/common/figures.py", "\nUNUSED = 1\n")
    assert checkout.planned() == {"theory_figures", "theory"}

    second = checkout.commit()
    done = checkout.snakemake("publish")
    assert done.returncode == 0, done.stdout
    commits = read_table(published / "commits.csv").set_index("result")["commits"]
    assert commits["theory/recovery.csv"] == first
    assert commits["theory/probability.png"].split() == sorted([first, second])
    code = json.loads((published / "provenance.json").read_text())["code"]
    assert (code["commit"], code["commits"]) == (None, sorted([first, second]))

    before = (published / "commits.csv").stat().st_mtime_ns
    checkout.pretend_upgrade("scs")  # which the study does not use
    upgrade = checkout.pretend_upgrade("llvmlite")
    assert_stale(checkout)
    shutil.rmtree(upgrade)
    assert checkout.planned() == set()

    checkout.append("mqgm/solver/losses.py", "\nUNUSED = 1\n")
    assert_stale(checkout)
    assert (published / "commits.csv").stat().st_mtime_ns == before


def assert_stale(checkout):
    assert {"theory_trials", "theory_tables", "theory_figures"} <= checkout.planned()
    refused = checkout.snakemake("publish", "--rerun-triggers", "mtime")
    assert refused.returncode != 0
    assert "Nothing was published" in refused.stdout
