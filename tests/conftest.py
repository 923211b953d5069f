import os

import pytest
from workflow_runs import DATA, HAS_DATA, RESULTS, snakemake


@pytest.fixture(scope="session")
def real_data():
    if not HAS_DATA:
        pytest.skip("the real data is absent; MQGM_DATA can name a folder that holds it")
    return DATA


@pytest.fixture(scope="session")
def smoke_results(tmp_path_factory):
    """The results folder of one run of the default target. Tests only read it."""
    folder = tmp_path_factory.mktemp("smoke")
    snakemake(folder)
    return folder / RESULTS


def pytest_configure():
    # Workers and subprocesses inherit this. They fill the cores, so more threads would only spin.
    for library in ("OMP", "OPENBLAS"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # Each worker has a session of its own, so one worker takes all that need the run.
    for item in items:
        if "smoke_results" in item.fixturenames:
            item.add_marker(pytest.mark.xdist_group("smoke"))
