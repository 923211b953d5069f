"""Tables that break the usual graphical lasso either work or are explained by column name."""

import numpy as np
import pandas as pd
import pytest

from mqgm import load
from mqgm.cli import main

PAIR = frozenset("ab")


def linked(n=200, seed=0):
    """Only a and b depend on each other."""
    frame = pd.DataFrame(np.random.default_rng(seed).normal(size=(n, 4)), columns=list("abcd"))
    return frame.assign(b=frame["a"] + 0.4 * frame["b"])


@pytest.fixture
def fit(tmp_path, capsys):
    def fit(frame, *options, report=False, status=0):
        frame.to_csv(tmp_path / "t.csv", index=False)
        extent = ["--subsamples", "2"] if report else ["--no-report"]
        code = main(["fit", str(tmp_path / "t.csv"), "--out", str(tmp_path), *extent, *options])
        said = capsys.readouterr().err
        assert code == status and "encountered in" not in said, said  # as NumPy warns
        if status:
            return set(), said
        edges = pd.read_csv(tmp_path / "edges.csv")
        return set(map(frozenset, zip(edges["source"], edges["target"], strict=True))), said

    return fit


def test_extreme_scales_change_nothing(fit):
    assert fit(linked() * [1e-9, 1e9, 1, 1e-9])[0] == fit(linked())[0] == {PAIR}


def test_far_more_columns_than_rows(fit):
    noise = pd.DataFrame(np.random.default_rng(1).normal(size=(30, 150))).add_prefix("n")
    frame = linked(30).assign(b=lambda f: f["a"] + 0.1 * f["c"])
    edges, _ = fit(frame.join(noise), "--levels", "5")
    assert PAIR in edges and set().union(*edges) <= set("abc")


def test_very_few_rows_get_a_report_and_advice(fit, tmp_path):
    edges, said = fit(linked(5)[["a", "c", "d"]], report=True)
    assert not edges and "With 5 rows" in said
    assert "it needs 20 rows" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_one_row_is_refused(fit):
    assert "row" in fit(linked(1), status=2)[1]


def test_constant_duplicated_and_collinear_columns(fit, tmp_path):
    frame = linked().assign(flat=7.0, twin=lambda f: f["c"], total=lambda f: f["a"] + f["d"])
    edges, said = fit(frame, "--levels", "5", report=True)
    assert "'flat'" in said and not any("flat" in edge for edge in edges)
    assert "'twin'" in said and {PAIR, frozenset(["total", "d"])} <= edges
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&#39;flat&#39;" in page and "Not done" not in page


def test_repeated_names(fit):
    edges, said = fit(linked().set_axis(["x", "x", "c", "d"], axis=1))
    assert edges == {frozenset(["x", "x (2)"])} and "'x' is repeated" in said


@pytest.mark.parametrize(
    "coarsen",
    [
        lambda z: np.floor(np.exp(z)),
        lambda z: np.clip(np.round(z + 3), 1, 5),
        lambda z: (z > 0) * 1,
    ],
    ids=["counts", "five-point scales", "binary"],
)
def test_tied_columns(fit, tmp_path, coarsen):
    frame = coarsen(linked(300))
    assert fit(frame)[0] == {PAIR}
    draws = load(tmp_path / "model.npz").sample(1000, random_state=0)
    lowest = frame["a"].min()
    assert set(draws["a"]) <= set(frame["a"])
    assert (draws["a"] == lowest).mean() == pytest.approx((frame["a"] == lowest).mean(), abs=0.15)


def test_mostly_zero_columns(fit, tmp_path):
    edges, said = fit(np.maximum(linked(300) - 1, 0))
    assert edges == {PAIR} and "taken as a bound: 'a', 'b'" in said
    assert (load(tmp_path / "model.npz").sample(1000, random_state=0).min() == 0).all()


def test_samples_of_mostly_zero_columns_are_as_often_zero(fit, tmp_path):
    frame = np.maximum(linked(300) - 1, 0)
    fit(frame)
    draws = load(tmp_path / "model.npz").sample(1000, random_state=0)
    assert (draws["a"] == 0).mean() == pytest.approx((frame["a"] == 0).mean(), abs=0.12)


def test_missing_cells_where_few_rows_are_complete(fit):
    rng = np.random.default_rng(2)
    frame = linked().join(pd.DataFrame(rng.normal(size=(200, 12))).add_prefix("n"))
    frame = frame.mask(rng.random(frame.shape) < 0.25)
    assert len(frame.dropna()) < 5
    edges, said = fit(frame, "--levels", "5")
    assert edges == {PAIR} and "missing" in said and "from 200 rows" in said


def test_an_infinity_is_named_with_its_cure(fit):
    frame = linked()
    frame.loc[3, "c"] = -np.inf
    assert "column 'c' is infinite in row 5" in fit(frame, status=2)[1]
    assert fit(frame, "--missing", "inf", "--missing=-inf")[0] == {PAIR}


def test_the_advice_on_an_empty_graph_gives_an_edge(fit):
    frame = linked()[["a", "c", "d"]]
    edges, said = fit(frame)
    assert not edges and "The graph is empty" in said and "--error-rate" in said
    penalty = said.rsplit("--penalty ", 1)[1].split()[0]
    assert fit(frame, "--penalty", penalty)[0]


def test_no_penalty_is_advised_where_nothing_varies(fit):
    said = fit(linked() * 0)[1]
    assert "two columns that vary" in said and "--penalty" not in said


def test_unrelated_trends_get_a_caution(fit):
    walks = linked()[["c", "d"]].cumsum().assign(day=pd.date_range("2024-01-01", periods=200))
    assert "Try --lags 1, or fit the changes" in fit(walks, "--levels", "5")[1]


def test_a_fit_that_ran_out_of_iterations_says_so(fit):
    assert "did not converge for 'a', 'b'" in fit(np.exp(linked()), "--max-iter", "1")[1]
