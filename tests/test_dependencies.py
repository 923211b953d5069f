"""What is imported is declared, what is declared is pinned, and the set-up knows its limits."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib import metadata
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from workflow_runs import ROOT

import bootstrap

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
LINES = (ROOT / "constraints.txt").read_text().splitlines()


def names(requirements):
    return {canonicalize_name(Requirement(text).name) for text in requirements}


def pins(**system):
    """The pins that apply to a system. An option, such as an index, is no requirement."""
    every = [Requirement(line) for line in LINES if line and not line.startswith("#")]
    return [pin for pin in every if not pin.marker or pin.marker.evaluate(system)]


def imported_packages(folder):
    for file in folder.rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_import_is_declared():
    providers = metadata.packages_distributions()
    own = {"mqgm", "baselines", *(path.stem for path in (ROOT / "workflow/scripts").iterdir())}
    optional = {"workflow": EXTRAS["solvers"] + EXTRAS["real"]}
    for folder in ("mqgm", "baselines", "workflow"):
        declared = names(PROJECT["dependencies"] + optional.get(folder, []))
        for package in set(imported_packages(ROOT / folder)) - own - sys.stdlib_module_names:
            assert names(providers.get(package, [package])) & declared, f"{folder}: {package}"


def test_all_that_the_set_up_installs_is_pinned():
    pinned = {canonicalize_name(pin.name) for pin in pins()}
    seen, waiting = set(), [("mqgm", ""), ("mqgm", "test")]
    while waiting:
        name, extra = item = waiting.pop()
        seen.add(item)
        own = EXTRAS.get(extra, PROJECT["dependencies"])
        for text in own if name == "mqgm" else metadata.requires(name) or []:
            needed = Requirement(text)
            if not needed.marker or needed.marker.evaluate({"extra": extra}):
                parts = {(canonicalize_name(needed.name), part) for part in ("", *needed.extras)}
                waiting += parts - seen
    assert ({name for name, _ in seen} | names(EXTRAS["lint"])) - pinned == {"mqgm"}


@pytest.mark.parametrize(
    ("system", "machine", "python", "numba"),
    [
        ("linux", "x86_64", "3.11.2", ">=0.63"),
        ("linux", "aarch64", "3.14.0", ">=0.63"),
        ("darwin", "arm64", "3.12.0", ">=0.63"),
        ("darwin", "x86_64", "3.13.0", "<0.63"),  # no later one has wheels for it
    ],
)
def test_a_system_gets_one_exact_version_of_each_package(system, machine, python, numba):
    chosen = pins(sys_platform=system, platform_machine=machine, python_full_version=python)
    versions = {pin.name: re.fullmatch(r"==([\w.]+)", str(pin.specifier))[1] for pin in chosen}
    assert len(versions) == len(chosen) and set(versions) >= {pin.name for pin in pins()} - {"pytz"}
    assert versions["numba"] in Requirement(f"numba{numba}").specifier


@pytest.fixture
def set_up_on(tmp_path, monkeypatch):
    """Run the set-up as another system would, and return the commands that it would start."""

    def set_up(system, machine, python):
        started = []
        other = {"platform": system, "version_info": python}
        monkeypatch.setattr(bootstrap, "sys", SimpleNamespace(**vars(sys) | other))
        monkeypatch.setattr(bootstrap.platform, "machine", lambda: machine)
        monkeypatch.setattr(subprocess, "call", lambda command, **_: started.append(command))
        bootstrap.set_up()
        return started

    monkeypatch.setattr(bootstrap, "VENV", tmp_path)
    monkeypatch.setattr(bootstrap, "BIN", tmp_path / "bin")
    monkeypatch.setenv("CC", "absent-compiler")
    return set_up


@pytest.mark.parametrize(
    ("system", "reason"), [("darwin", "Numba has no wheel"), ("linux", "install absent-compiler")]
)
def test_a_set_up_that_must_fail_stops_with_the_reason(set_up_on, system, reason, tmp_path):
    with pytest.raises(SystemExit, match=reason):
        set_up_on(system, "x86_64", (3, 14))
    assert not any(tmp_path.iterdir())


def test_the_set_up_compiles_nothing_before_python_3_14(set_up_on):
    pip = " ".join(set_up_on("darwin", "x86_64", (3, 13))[-1])
    assert "--only-binary :all: --no-binary connection_pool --constraint" in pip
