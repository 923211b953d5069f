"""The commands, run as a user would run them."""

import io
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from mqgm import MQGM, load
from mqgm._utils.text import unescape_csv
from mqgm.cli import main

HOSTILE = ["<script>alert(1)</script>", '=cmd|"/c calc"', "$\\frac{a$ & 'b'", "温度, ℃"]


def named_graph(file):
    graph = nx.read_graphml(file)
    return nx.relabel_nodes(graph, dict(graph.nodes(data="label")))


def frame_of(text):
    return pd.read_csv(io.StringIO(text)).rename(columns=unescape_csv)


def pairs_of(edges):
    return {frozenset(pair) for pair in zip(edges["source"], edges["target"], strict=True)}


def shop(n, seed):
    """Sales follow yesterday's adverts and the site; costs follow the heat."""
    rng = np.random.default_rng(seed)
    adverts, heat = rng.normal(size=n + 1), rng.normal(size=n)
    site = rng.choice(["north", "south", "=west"], n)
    return pd.DataFrame(
        {
            "day": pd.date_range("2024-01-01", periods=n),
            "site": site,
            "heat": heat,
            "adverts": adverts[1:],
            "sales": 10 + 2 * adverts[:-1] + 5 * (site == "south") + 0.5 * rng.normal(size=n),
            "costs": np.maximum(heat + rng.normal(size=n), 0),
        }
    )


@pytest.fixture(scope="module")
def fitted_shop(tmp_path_factory):
    """A model whose table is gone, so that it has to stand alone."""
    folder = tmp_path_factory.mktemp("shop")
    shop(300, 0).sample(frac=1, random_state=0).to_csv(folder / "shop.csv", index=False)
    options = "--time day --lags 1 --exog heat --categorical site --bounds costs=0: --levels 9"
    arguments = ["fit", str(folder / "shop.csv"), "--out", str(folder), "--no-report"]
    assert main([*arguments, *options.split(), "--threads", "1", "--seed", "3"]) == 0
    (folder / "shop.csv").unlink()
    return folder / "model.npz"


def test_help_has_examples_and_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "mqgm", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "examples:\n  mqgm fit" in done.stdout
    assert "mqgm.cli.parser" in done.stderr and "numpy" not in done.stderr


def test_reproduce_hands_its_arguments_on(monkeypatch):
    calls = []
    monkeypatch.setattr("mqgm.cli.reproduce.run", lambda arguments: calls.append(arguments) or 7)
    assert main(["reproduce", "--cores", "2", "ring"]) == 7
    assert calls == [["--cores", "2", "ring"]]


def test_fit_finds_the_lagged_edge_and_keeps_its_options(fitted_shop):
    edges = pd.read_csv(fitted_shop.with_name("edges.csv"))
    assert pairs_of(edges.head(1)) == {frozenset(["sales", "adverts (lag 1)"])}
    assert {"sign", "p_value", "q_value", "strength_low", "strength_high"} <= set(edges)
    assert edges["sign"][0] == 1 and edges["q_value"][0] < 1e-6
    model = load(fitted_shop)
    assert (len(model.levels_), model.random_state, model.n_threads) == (9, 3, 1)
    graph = named_graph(fitted_shop.with_name("graph.graphml"))
    assert list(graph) == list(model.names_) and len(graph) == 6
    assert set(graph.edges) == set(model.to_networkx().edges)
    assert graph.edges["sales", "adverts (lag 1)"]["weight"] == pytest.approx(edges["strength"][0])


def test_predict_matches_names_and_rebuilds_lags_and_categories(mqgm, fitted_shop, tmp_path):
    new = shop(200, 1)
    new.iloc[::-1, ::-1].assign(extra="x").to_csv(tmp_path / "new.csv", index=False, sep=";")
    quantiles = frame_of(mqgm("predict", fitted_shop, tmp_path / "new.csv").out)
    assert len(quantiles) == 200 * 3 and quantiles["row"].iloc[0] == 201
    sales = quantiles[quantiles["variable"] == "sales"].iloc[1:]
    np.testing.assert_allclose(sales["observed"], new["sales"][1:])
    assert (sales["q0.5"] - sales["observed"]).abs().median() < 0.6
    assert 0.65 < sales["observed"].between(sales["q0.1"], sales["q0.9"]).mean() < 0.92
    assert quantiles.loc[quantiles["variable"] == "costs", "q0.1"].min() >= 0


def test_predict_needs_every_column_but_those_it_is_asked_for(mqgm, fitted_shop, tmp_path):
    shop(5, 1).drop(columns="sales").to_csv(file := tmp_path / "new.csv", index=False)
    assert "no column 'sales'" in mqgm("predict", fitted_shop, file, status=2).err
    quantiles = frame_of(mqgm("predict", fitted_shop, file, "--columns", "sales").out)
    assert len(quantiles) == 5 and quantiles["observed"].isna().all()
    assert quantiles["q0.5"].notna().all()


def test_sample_needs_only_the_model(mqgm, fitted_shop):
    first = mqgm("sample", fitted_shop, "-n", 300).out
    assert first == mqgm("sample", fitted_shop.parent, "-n", 300).out
    assert first != mqgm("sample", fitted_shop, "-n", 300, "--seed", 1).out
    draws = frame_of(first)
    assert set(draws["site"]) == {"north", "south", "'=west"} and draws["costs"].min() >= 0
    by_site = draws.groupby("site")["sales"].mean()
    assert by_site["south"] - by_site["north"] == pytest.approx(5, abs=2)


def test_sample_holds_given_values(mqgm, fitted_shop):
    given = ["--given", "adverts (lag 1)=1", "--given", "site==west", "--given", "heat=0"]
    draws = frame_of(mqgm("sample", fitted_shop, "-n", 200, *given).out)
    assert set(draws["adverts (lag 1)"]) == {1} and set(draws["site"]) == {"'=west"}
    assert draws["sales"].mean() == pytest.approx(12, abs=0.5)


def test_sample_forecasts_an_empty_last_row(mqgm, fitted_shop, tmp_path):
    new = shop(4, 1).assign(adverts=-1.0, site="south")
    new.loc[3, ["adverts", "sales", "costs"]] = np.nan
    new.to_csv(tmp_path / "new.csv", index=False)
    draws = frame_of(mqgm("sample", fitted_shop, tmp_path / "new.csv", "-n", 200).out)
    assert set(draws["day"]) == {"2024-01-04"} and len(draws) == 200
    assert draws["sales"].mean() == pytest.approx(13, abs=0.5)


def test_each_draw_of_a_row_gets_its_own_missing_exogenous_value(mqgm, fitted_shop, tmp_path):
    new = shop(3, 1).assign(adverts=0.0, sales=[10, None, None], site=["north", None, "south"])
    new.to_csv(tmp_path / "new.csv", index=False)
    draws = mqgm("sample", fitted_shop, tmp_path / "new.csv", "-n", 150).frame
    means = draws.groupby(["row", "site"])["sales"].mean()
    expected = {(3, "'=west"): 10, (3, "north"): 10, (3, "south"): 15, (4, "south"): 15}
    assert means.to_dict() == pytest.approx(expected, abs=0.7)


def test_hostile_names_stay_text_and_survive_a_round_trip(mqgm, tmp_path):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.normal(size=(120, 4)).cumsum(axis=1), columns=HOSTILE)
    frame.to_csv(tmp_path / "t.csv", index=False)
    printed = mqgm("fit", tmp_path / "t.csv", "--out", tmp_path, "--subsamples", 2, "--levels", 5)
    assert printed.out == "" and "...\n" not in printed.err  # a quick fit logs no stages
    assert list(named_graph(tmp_path / "graph.graphml")) == HOSTILE
    edges = pd.read_csv(tmp_path / "edges.csv")
    assert f"'{HOSTILE[1]}" in {*edges["source"]} and edges["stability"].between(0, 1).all()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert HOSTILE[0] not in page and "&lt;script&gt;alert(1)" in page

    mqgm("sample", tmp_path, "-n", 7, "--out", tmp_path / "drawn.csv")
    quantiles = frame_of(mqgm("predict", tmp_path, tmp_path / "drawn.csv").out)
    assert list(quantiles["variable"].map(unescape_csv)) == HOSTILE * 7
    drawn = pd.read_csv(tmp_path / "drawn.csv")
    expected = load(tmp_path / "model.npz").predict_quantiles(drawn.set_axis(HOSTILE, axis=1))
    np.testing.assert_allclose(quantiles.filter(like="q0."), expected.reshape(28, 5))


def test_a_model_saved_from_python_can_be_used(mqgm, tmp_path):
    new = shop(80, 0)
    model = MQGM(3).fit(new[["adverts", "costs"]], exog=new[["heat"]])
    model.save(file := tmp_path / "m.npz")
    new.to_csv(tmp_path / "new.csv", index=False)
    assert len(frame_of(mqgm("predict", file, tmp_path / "new.csv").out)) == 160
    assert "--given" in mqgm("sample", file, "-n", 3, status=2).err
    assert len(frame_of(mqgm("sample", file, "-n", 3, "--given", "heat=1").out)) == 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit t.csv", "--out"),
        ("fly t.csv", "invalid choice"),
        ("fit absent.csv --out o", "absent.csv: No such file"),
        ("fit . --out o", "folder with no Parquet files"),
        ("fit t.csv --out t.csv", "is a file"),
        ("fit t.csv --out o --columns sale costs", "did you mean 'sales'"),
        ("fit t.csv --out o --columns sales", "at least 2 columns"),
        ("fit t.csv --out o --exog site", "--categorical"),
        ("fit t.csv --out o --categorical heat", "30 categories"),
        ("fit t.csv --out o --time site", "is no date"),
        ("fit t.csv --out o --lags 40", "--lags"),
        ("fit t.csv --out o --levels 0.5 2", "--levels"),
        ("fit t.csv --out o --penalty best", "auto, cv or a number"),
        ("fit t.csv --out o --error-rate 5", "--error-rate"),
        ("fit t.csv --out o --basis wavelet", "wavelet"),
        ("fit t.csv --out o --bounds 1:0", "low first"),
        ("fit t.csv --out o --bounds -1:1", "--option=VALUE"),
        ("fit t.csv --out o --bounds sales=0:1", "in row 2, outside --bounds"),
        ("fit t.csv --out o --threads 0", "--threads"),
        ("fit t.csv --out o --encoding klingon", "klingon"),
        ("fit t.csv --out o --nominal heat", "--nominal needs from 2"),
        ("fit t.csv --out o --nominal site --categorical site", "two roles"),
        ("fit t.csv --out o --nominal site --bounds site=0:", "have no bounds"),
        ("fit t.csv --out o --ordinal site", "list them from low to high"),
        ("fit t.csv --out o --ordinal site=north,south", "'=west' in row"),
        ("fit t.csv --out o --ordinal site=north,north", "repeated label"),
        ("fit t.csv --out o --subject heat", "one row for each subject"),
        ("fit t.csv --out o --weights heat", "not negative"),
        ("fit t.csv --out o --log-ratio", "takes counts or shares"),
        ("fit t.csv --out o --log-ratio costs", "at least 3 columns"),
        ("fit t.csv --out o --group mood", "is not like"),
        ("fit t.csv --out o --group mood=calm", "no column 'calm'"),
        ("forecast absent.csv", "No such file"),
        ("forecast t.csv --out t.csv", "also an input"),
        ("forecast t.csv --chart fans.gif", "--chart must end in"),
        ("forecast MODEL --lags 2", "--lags was settled"),
        ("forecast MODEL --steps 999999", "at most"),
        ("forecast MODEL --given sales=1", "no column 'sales'"),
        ("predict t.csv t.csv", "not an MQGM model"),
        ("predict MODEL t.csv --out t.csv", "also an input"),
        ("sample MODEL -n 0", "whole number"),
        ("sample MODEL -n 999999999", "at most"),
        ("sample MODEL -n 5 --given site=east", "no category 'east'"),
        ("sample MODEL -n 5 --given sales=high", "needs a number"),
        ("sample MODEL t.csv -n 5", "no empty cell"),
    ],
)
def test_a_mistake_gets_one_line(mqgm, fitted_shop, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    shop(30, 0).to_csv("t.csv", index=False)
    printed = mqgm(*(fitted_shop if a == "MODEL" else a for a in arguments.split()), status=2)
    assert printed.out == "" and printed.err.count("\n") == 1
    assert printed.err.startswith("mqgm: error: ") and message in printed.err


def test_progress_shows_on_a_terminal(mqgm, fitted_shop, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "drawing 5 rows..." in mqgm("sample", fitted_shop, "-n", 5).err


def test_a_long_fit_logs_its_stages_after_the_notes_from_reading(fit_frame, monkeypatch):
    monkeypatch.setattr("mqgm.cli.console.PATIENCE_SECONDS", 0)
    lines = fit_frame(shop(60, 0)).err.splitlines()
    start = lines.index("mqgm: fitting 60 rows of 4 variables...")
    assert any("Left out 'site'" in line for line in lines[:start])
    assert sum(line.startswith("mqgm: fitted ") for line in lines[start:]) == 3


def test_the_memory_check_names_options(fit_frame, monkeypatch):
    monkeypatch.setattr("mqgm.estimator.memory.memory_limit", lambda: 1000)
    (error,) = fit_frame(shop(60, 0), status=2).lines("error")
    assert "would need" in error and "--columns" in error and "n_basis" not in error


def test_a_wide_table_is_refused_for_memory_by_its_first_lines(fit_frame, monkeypatch):
    monkeypatch.setattr("mqgm.cli.preview._SLOW_BYTES", 0)
    monkeypatch.setattr("mqgm.estimator.memory.memory_limit", lambda: 10**7)
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(40, 800))).add_prefix("g")
    fit_frame(table, "--columns", "g1", "g2")
    monkeypatch.setattr("mqgm.cli.fit.read_training", None)
    assert "40 rows by 800 columns would need" in fit_frame(table, status=2).err


def test_a_gibbs_option_leaves_the_ordered_models_samples_as_they_are(mqgm, fitted_shop):
    printed = mqgm("sample", fitted_shop, "-n", 5, "--burn-in", 0)
    assert printed.out == mqgm("sample", fitted_shop, "-n", 5).out
    assert printed.lines("warning")[0].endswith("Leave out --burn-in and --thin.")


def test_sample_prints_the_models_warnings(mqgm, fitted_shop):
    warnings = mqgm("sample", fitted_shop, "-n", 5, "--given", "adverts=50").lines("warning")
    assert any("'adverts'" in warning for warning in warnings)


def test_cross_validation_follows_time(mqgm, tmp_path, monkeypatch):
    splitters, fit = [], MQGM.fit
    monkeypatch.setattr(MQGM, "fit", lambda m, *a, **k: splitters.append(m.cv) or fit(m, *a, **k))
    shop(90, 0)[["day", "adverts", "sales"]].to_csv(tmp_path / "t.csv", index=False)
    options = "--lags 1 --penalty cv --levels 0.25 0.5 0.75 --no-report"
    mqgm("fit", tmp_path / "t.csv", "--out", tmp_path, *options.split())
    assert all(train.max() + 1 < test.min() for train, test in splitters[-1].split(range(89)))
    assert frozenset(["sales", "adverts (lag 1)"]) in pairs_of(pd.read_csv(tmp_path / "edges.csv"))
