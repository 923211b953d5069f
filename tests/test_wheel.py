"""pip builds a wheel from a git URL, and its commands work far from the checkout."""

import io
import json
import os
import subprocess
import sys
import sysconfig
import venv

import numpy as np
import pandas as pd
import pytest
from workflow_runs import RESULTS, ROOT, environment

pytestmark = pytest.mark.xdist_group("wheel")


def call(*command, cwd, status=0, **changes):
    """Run a command that can see neither the checkout nor its git settings."""
    variables = environment(data=False).items()
    kept = {name: value for name, value in variables if not name.startswith(("PYTHONPATH", "GIT_"))}
    kept |= {"GIT_CONFIG_GLOBAL": os.devnull, **changes}
    done = subprocess.run(command, cwd=cwd, env=kept, text=True, capture_output=True)
    assert done.returncode == status, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A commit of the files as they are now, whatever state their own repository is in."""
    folder = tmp_path_factory.mktemp("repository")
    call("git", "init", "--bare", cwd=folder)
    git = ["git", "--git-dir", folder, "--work-tree", ROOT]
    call(*git, "add", "--all", cwd=ROOT)
    call(*git, "-c", "user.name=test", "-c", "user.email=", "commit", "-m", "Snapshot", cwd=ROOT)
    return folder


@pytest.fixture(scope="module")
def site(repository, tmp_path_factory):
    """The packages of a new environment, which borrows the dependencies to need no network."""
    home = tmp_path_factory.mktemp("installed") / "with space"
    venv.create(home, symlinks=True)
    # A folder named in a .pth file is not searched for more of them, so the checkout stays out.
    packages = next(home.glob("lib/*/site-packages"))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    pip = [sys.executable, "-m", "pip", "--python", home / "bin" / "python", "install"]
    offline = ["--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    call(*pip, *offline, "--ignore-installed", f"git+{repository.as_uri()}", cwd=home)
    return packages


@pytest.fixture
def mqgm(site, tmp_path):
    program = site.parents[2] / "bin" / "mqgm"
    return lambda line, **options: call(program, *line.split(), cwd=tmp_path, **options)


def test_the_install_holds_every_source_file_and_knows_its_commit(site, repository):
    places = {"mqgm": site, "baselines": site}
    places |= dict.fromkeys(["Snakefile", "config.yaml", "workflow"], site / "mqgm" / "_workflow")
    for name, place in places.items():
        for file in [ROOT / name, *(ROOT / name).rglob("*")]:
            assert "__pycache__" in file.parts or (place / file.relative_to(ROOT)).exists()
    origin = json.loads(next(site.glob("mqgm-*/direct_url.json")).read_text())
    commit = call("git", "rev-parse", "HEAD", cwd=repository).stdout.strip()
    assert origin["vcs_info"]["commit_id"] == commit


def test_fit_predict_and_sample_find_a_dependence(mqgm, tmp_path):
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(80, 3)), columns=list("abc"))
    table.assign(b=table["a"] + 0.1 * table["b"]).to_csv(tmp_path / "table.csv", index=False)
    mqgm("fit table.csv --out out --levels 5")
    strongest = pd.read_csv(tmp_path / "out" / "edges.csv").iloc[0]
    assert {strongest["source"], strongest["target"]} == {"a", "b"}
    assert (tmp_path / "out" / "report.html").exists()
    quantiles = pd.read_csv(io.StringIO(mqgm("predict out/model.npz table.csv").stdout))
    medians = quantiles.query("variable == 'b'")["q0.5"]
    assert np.corrcoef(medians, table["a"])[0, 1] > 0.9
    samples = pd.read_csv(io.StringIO(mqgm("sample out/model.npz -n 100").stdout))
    assert samples["a"].corr(samples["b"]) > 0.8


def test_reproduce_runs_a_study(mqgm, tmp_path):
    assert str(ROOT / "Snakefile") not in mqgm("reproduce theory --config size=smoke").stderr
    assert list((tmp_path / RESULTS / "theory").glob("*.png"))


def test_reproduce_finds_its_profiles_and_passes_on_a_failure(mqgm, site, tmp_path):
    (tmp_path / "sacct").write_text("#!/bin/sh\n")  # so that the profile asks no real Slurm
    (tmp_path / "sacct").chmod(0o755)
    path = f"{tmp_path}{os.pathsep}{os.environ['PATH']}"
    done = mqgm("reproduce flu --profile=workflow/profiles/slurm -n", status=1, PATH=path)
    assert f"Using profile {site}" in done.stderr
    assert "MQGM_DATA" in done.stdout + done.stderr
