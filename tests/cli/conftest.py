import io
from dataclasses import dataclass

import pandas as pd
import pytest

from mqgm.cli import main


@dataclass
class Printed:
    out: str
    err: str

    @property
    def frame(self):
        return pd.read_csv(io.StringIO(self.out))

    def lines(self, kind):
        return [line for line in self.err.splitlines() if line.startswith(f"mqgm: {kind}: ")]


@pytest.fixture(autouse=True)
def no_fit_is_long(monkeypatch):
    """What is printed must not depend on how busy the machine is."""
    monkeypatch.setattr("mqgm.cli.console.PATIENCE_SECONDS", 1e6)


@pytest.fixture
def mqgm(capsys):
    def run(*arguments, status=0):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        printed = Printed(*capsys.readouterr())
        assert code == status, printed.err
        return printed

    return run


@pytest.fixture
def fit_frame(mqgm, tmp_path):
    """Fit a DataFrame into ``tmp_path``, where it stays as t.csv."""

    def fit(frame, *options, status=0):
        frame.to_csv(tmp_path / "t.csv", index=False)
        quick = ["--no-report", "--threads", 1, "--levels", 5]
        return mqgm("fit", tmp_path / "t.csv", "--out", tmp_path, *quick, *options, status=status)

    return fit


@pytest.fixture
def edge_pairs(tmp_path):
    def read():
        edges = pd.read_csv(tmp_path / "edges.csv")
        return set(map(frozenset, zip(edges["source"], edges["target"], strict=True)))

    return read
