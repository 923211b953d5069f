"""Every command, option, target and setting of the releases still works."""

import io
import os
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest
import release_cases as cases
import yaml
from release_cases import EDGE_COLUMNS, FIXTURES, RELEASES, VARIABLES, pinned, run

import mqgm
from mqgm.cli import main

ROOT = Path(mqgm.__file__).parents[1]
TABLE, PANEL = FIXTURES / "table.csv", FIXTURES / "panel.csv"
READING = (
    "--encoding cp1252 --delimiter ; --decimal , --date-order dmy --header-row 2 --missing n.v."
)
TARGETS = ["all", "ring", "recovery", "theory", "speed", "tables", "verdict", "publish"]
TARGETS += ["sensitivity"]
# They need the real data, R, the git history or a finished run.
ONLY_LISTED = ["flu", "wind", "real", "huge", "release", "figures"]


def read(text):
    return pd.read_csv(io.StringIO(text))


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    out = tmp_path_factory.mktemp("fitted")
    options = "--exclude count week --exog season --categorical shop --bounds c=0: --levels 5"
    more = "--error-rate 0.1 --max-iter 5000 --seed 1 --threads 1 --subsamples 2 --group first=a,b"
    run("fit", TABLE, "--out", out, *options.split(), *more.split())
    return out


@pinned("flags")
def test_help_lists_every_option(name, expected):
    assert set(cases.flags(*name.split())) >= set(expected["flags"])


def test_the_version_and_the_status_of_a_mistake(tmp_path, capsys):
    assert run("--version").split() == ["mqgm", mqgm.__version__]
    assert main(["fit", str(tmp_path / "absent.csv"), "--out", str(tmp_path / "out")]) == 2
    assert "absent.csv" in capsys.readouterr().err


def test_fit_writes_its_four_files(fitted):
    edges = pd.read_csv(fitted / "edges.csv")
    assert set(edges.columns) >= {*EDGE_COLUMNS, "stability", "correlation", "graphical_lasso"}
    assert nx.read_graphml(fitted / "graph.graphml").has_edge("a", "b")
    assert "<html" in (fitted / "report.html").read_text(encoding="utf-8")
    model = mqgm.load(fitted / "model.npz")
    assert list(model.names_) == VARIABLES
    settings = {"levels": 5, "error_rate": 0.1, "max_iter": 5000, "n_threads": 1, "random_state": 1}
    assert {name: model.get_params()[name] for name in settings} == settings


def test_predict_and_sample_use_a_new_model(fitted, tmp_path):
    run("predict", fitted, TABLE, "--columns", "b", "--out", tmp_path / "quantiles.csv")
    quantiles = pd.read_csv(tmp_path / "quantiles.csv")
    assert set(quantiles.columns) >= {"row", "variable", "observed", "q0.1667", "q0.5", "q0.8333"}
    assert quantiles["observed"].tolist() == cases.table()["b"].tolist()
    assert quantiles["q0.5"].corr(quantiles["observed"]) > 0.8

    options = "-n 50 --given a=0.5 --given shop=west --burn-in 20 --thin 2 --seed 4"
    run("sample", fitted / "model.npz", *options.split(), "--out", tmp_path / "samples.csv")
    samples = pd.read_csv(tmp_path / "samples.csv")
    assert set(samples.columns) >= {*VARIABLES, "season", "shop"}
    assert samples[["a", "shop"]].to_numpy().tolist() == [[0.5, "west"]] * 50
    assert samples["c"].min() >= 0


@pytest.mark.parametrize("penalty", ["auto", "cv", "3"])
def test_a_time_series_in_a_foreign_layout(penalty, tmp_path):
    def write(rows, name):
        rows = rows.assign(week=pd.to_datetime(rows["week"]).dt.strftime("%d/%m/%Y"))
        text = rows.to_csv(sep=";", decimal=",", na_rep="n.v.", index=False)
        (tmp_path / name).write_text(f"Größen\n{text}", encoding="cp1252")
        return [tmp_path / name, *READING.split()]

    old = write(cases.table(), "old.csv")
    recent = write(pd.read_csv(FIXTURES / "recent.csv"), "recent.csv")
    options = "--columns a b* --time week --lags 1 --levels 0.1 0.9 --basis linear --no-report"
    run("fit", *old, "--out", tmp_path / "out", "--penalty", penalty, *options.split())
    assert not (tmp_path / "out" / "report.html").exists()
    last = read(run("predict", tmp_path / "out", *recent)).tail(2)
    assert last["variable"].tolist() == ["a", "b"]
    assert last["time"].str.startswith("2025-02-24").all()
    assert (last["q0.1"] < last["q0.9"]).all()
    forecast = read(run("sample", tmp_path / "out", *recent, "-n", 3)).query("row == 7")
    assert forecast[["a", "b"]].notna().sum().tolist() == [3, 3]


def test_categories_weights_and_shares(tmp_path):
    options = "--columns mood part* --nominal colour --ordinal size=S,M,L --weights weight"
    run("fit", PANEL, "--out", tmp_path, *options.split(), "--log-ratio", "part*", "--no-report")
    chances = read(run("predict", tmp_path, FIXTURES / "new.csv", "--columns", "colour"))
    assert chances[["P(red)", "P(green)", "P(blue)"]].sum(axis=1).round(3).tolist() == [1] * 6
    samples = read(run("sample", tmp_path, "-n", 50, "--given", "colour=red"))
    assert (set(samples["colour"]), set(samples["size"])) == ({"red"}, {"S", "M", "L"})
    assert samples["part1"].min() < 0


def test_a_panel_is_fitted_and_forecast(tmp_path):
    options = "--columns mood x --subject person --time day --lags 1 --exog dose --no-report"
    run("fit", PANEL, "--out", tmp_path, *options.split())
    lagged = pd.read_csv(tmp_path / "lagged_edges.csv")
    assert set(lagged.columns) >= {*EDGE_COLUMNS, "lag"}
    assert ["mood", "mood", 1] in lagged[["source", "target", "lag"]].to_numpy().tolist()
    assert "mood (lag 1)" in mqgm.load(tmp_path / "model.npz").names_
    assert mqgm.load(tmp_path / "forecast.npz").lags == 1
    options = "--steps 2 -n 50 --levels 0.1 0.9 --given person=p2 --given dose=0 --columns mood"
    run("forecast", tmp_path, *options.split(), "--out", tmp_path)
    forecast = pd.read_csv(tmp_path / "forecast.csv")
    assert forecast[["step", "variable"]].to_numpy().tolist() == [[1, "mood"], [2, "mood"]]
    assert (forecast["q0.1"] < forecast["q0.9"]).all()
    assert (tmp_path / "forecast.png").read_bytes().startswith(b"\x89PNG")


def test_a_table_is_forecast(tmp_path):
    options = "--columns a b --time week -n 50 --seed 1 --threads 1 --chart"
    forecast = read(run("forecast", TABLE, *options.split(), tmp_path / "fan.svg"))
    assert set(forecast.columns) >= {"step", "time", "variable", "q0.05", "q0.5", "q0.95"}
    assert len(forecast) == 10 * 2
    assert "<svg" in (tmp_path / "fan.svg").read_text(encoding="utf-8")


def test_a_table_with_its_variables_in_rows(tmp_path):
    cases.table()[["a", "b"]].rename(index="s{}".format).T.to_csv(tmp_path / "turned.csv")
    run("fit", tmp_path / "turned.csv", "--transpose", "--out", tmp_path, "--no-report")
    assert nx.read_graphml(tmp_path / "graph.graphml").has_edge("a", "b")


def test_every_command_reads_a_sheet(tmp_path):
    book = tmp_path / "book.xlsx"
    with pd.ExcelWriter(book) as writer:
        cases.table()[["c", "d"]].to_excel(writer, sheet_name="other", index=False)
        cases.with_gaps(cases.table()[["a", "b"]]).to_excel(writer, sheet_name="mine", index=False)
    out, sheet = tmp_path / "out", [book, "--sheet", "mine"]
    run("fit", *sheet, "--out", out, "--levels", 3, "--no-report")
    assert set(read(run("predict", out, *sheet))["variable"]) == {"a", "b"}
    assert read(run("sample", out, *sheet, "-n", 1))[["a", "b"]].count().tolist() == [17, 17]


def reproduce(folder, *arguments, size, release=RELEASES[-1]):
    """Snakemake's output, given the release's whole config as a user's own file."""
    config = ["--configfile", FIXTURES / release / "config.yaml", "--config", f"size={size}"]
    done = subprocess.run(
        [sys.executable, "-m", "mqgm", "reproduce", *arguments, *config],
        cwd=folder,
        env=os.environ | {"MQGM_OFFLINE": "1", "MQGM_DATA": "", "PYTHONPATH": str(ROOT)},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-4000:]
    return done.stdout


@pytest.mark.parametrize("release", RELEASES)
def test_the_targets_can_be_planned_from_the_released_config(release, tmp_path):
    plan = reproduce(tmp_path, *TARGETS, "--dry-run", size="smoke", release=release)
    results = ["ring/distances.csv", "recovery/auc.tex", "theory/probability.pdf"]
    results += ["speed/targets.md", "tables/diabetes/scores.csv", "logs/ring/", "benchmarks/ring/"]
    for name in [*results, "summary/verdict.csv", "summary/provenance.json"]:
        assert f"results/smoke/{name}" in plan


def test_every_target_is_there_at_the_papers_size(tmp_path):
    listed = reproduce(tmp_path, "--list-target-rules", size="paper").split()
    assert set(listed) >= {*TARGETS, *ONLY_LISTED}


@pytest.mark.parametrize("release", RELEASES)
def test_what_a_study_of_ones_own_relies_on_is_there(release):
    old, new = (
        yaml.safe_load((at / "config.yaml").read_bytes()) for at in (FIXTURES / release, ROOT)
    )
    assert set(new) >= set(old)
    assert set(new["methods"]) >= set(old["methods"])
    rules = "".join(file.read_text(encoding="utf-8") for file in ROOT.glob("workflow/rules/*.smk"))
    helpers = "settings pick table figure claims result log_file benchmark_file memory minutes"
    assert set(re.findall(r"(?m)^def (\w+)\(", rules)) >= {*helpers.split(), "requires"}
    modules = {file.stem for file in ROOT.glob("workflow/scripts/common/*.py")}
    assert modules >= {"job", "tables", "figures", "claims"}
