"""A wheel built from the checkout works on its own, far from the checkout."""

import os
import subprocess
import sys
import sysconfig
import venv
import zipfile

import numpy as np
import pandas as pd
import pytest
from workflow_runs import RESULTS, ROOT, environment

pytestmark = pytest.mark.xdist_group("wheel")


def call(*command, cwd, **options):
    variables = environment(data=False)
    variables.pop("PYTHONPATH", None)
    return subprocess.run(command, cwd=cwd, env=variables, text=True, **options)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
    call(*build, "-d", folder, cwd=ROOT, check=True)
    return next(folder.glob("*.whl"))


@pytest.fixture(scope="module")
def installed(wheel, tmp_path_factory):
    """The programs of a new environment, which borrows the dependencies to need no network."""
    home = tmp_path_factory.mktemp("installed") / "with space"
    venv.create(home, symlinks=os.name == "posix")
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python", "install", "--quiet"]
    call(*pip, "--no-deps", "--no-index", wheel, cwd=home, check=True)
    # A folder named in a .pth file is not searched for more of them, so the checkout stays out.
    site = next(home.glob("lib/*/site-packages"))
    (site / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    return home / "bin"


def test_the_wheel_holds_every_source_file(wheel):
    expected = {"mqgm/_workflow/Snakefile", "mqgm/_workflow/config.yaml"}
    for folder, prefix in {"mqgm": "", "baselines": "", "workflow": "mqgm/_workflow/"}.items():
        files = [file for file in (ROOT / folder).rglob("*") if "__pycache__" not in file.parts]
        expected |= {prefix + str(file.relative_to(ROOT)) for file in files if file.is_file()}
    with zipfile.ZipFile(wheel) as archive:
        assert expected - set(archive.namelist()) == set()


@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="this is not a git checkout")
def test_a_git_url_gives_the_library_and_the_workflow(tmp_path):
    pip = [sys.executable, "-m", "pip", "wheel", "--no-deps", "--no-index", "--no-build-isolation"]
    call(*pip, "--no-cache-dir", f"git+{ROOT.as_uri()}", cwd=tmp_path, check=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as archive:
        assert {"mqgm/estimator.py", "mqgm/_workflow/Snakefile"} <= set(archive.namelist())


def test_fit_finds_an_edge(installed, tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 3)), columns=list("abc"))
    table.assign(b=table["a"] + 0.1 * table["b"]).to_csv(tmp_path / "table.csv", index=False)
    call(installed / "mqgm", "fit", "table.csv", "--out", "out", cwd=tmp_path, check=True)
    strongest = pd.read_csv(tmp_path / "out" / "edges.csv").iloc[0]
    assert {strongest["source"], strongest["target"]} == {"a", "b"}
    assert (tmp_path / "out" / "report.html").exists()


def test_reproduce_runs_a_study(installed, tmp_path):
    command = [installed / "mqgm", "reproduce", "theory", "--config", "size=smoke"]
    done = call(*command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    assert str(ROOT / "Snakefile") not in done.stderr
    assert list((tmp_path / RESULTS / "theory").glob("*.png"))


def test_reproduce_finds_its_profiles_and_passes_on_a_failure(installed, tmp_path):
    command = [installed / "mqgm", "reproduce", "flu", "--profile", "workflow/profiles/slurm", "-n"]
    done = call(*command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 1
    assert "MQGM_DATA" in done.stdout + done.stderr
