"""``MQGM.report``, for each kind of model and table."""

import html
import re

import numpy as np
import pandas as pd
import pytest

from mqgm import MQGM, load
from mqgm.cli import main
from mqgm.estimator.reporting import training_set
from mqgm.report.asking import predict
from mqgm.report.checks import run_checks


def text_of(file):
    return html.unescape(
        re.sub(r"<(style|script)>.*?</\1>", "", file.read_text("utf-8"), flags=re.S)
    )


def chain(n=150):
    steps = np.random.default_rng(0).normal(size=(n, 3))
    return pd.DataFrame(steps.cumsum(axis=1), columns=list("abc"))


def rows_of(model, X, exog=None, sample_weight=None, subjects=None):
    return training_set(model._fitted, X, exog, sample_weight, subjects, None)


@pytest.fixture(scope="module")
def panel():
    """y follows yesterday's x. The rows are shuffled, and some days are absent."""
    rng = np.random.default_rng(0)
    x, heat, noise = rng.normal(size=(3, 240))
    days = pd.Timestamp("2024-01-01") + pd.to_timedelta(np.arange(240) % 40, "D")
    table = pd.DataFrame({"x": x, "y": np.roll(x, 1) + heat + 0.3 * noise}, index=days)
    table["warm"] = table["y"] + rng.normal(size=240) > 0
    rows = rng.permutation(240)[:225]
    others = {"exog": heat[rows], "subjects": rows // 40, "sample_weight": rng.uniform(1, 2, 225)}
    return MQGM(5, lags=2).fit(table.iloc[rows], **others), table.iloc[rows], others


def test_python_and_the_command_find_the_same(tmp_path):
    chain().to_csv(tmp_path / "t.csv", index=False)
    options = ["--out", str(tmp_path), "--levels", "5", "--subsamples", "2"]
    assert main(["fit", str(tmp_path / "t.csv"), *options]) == 0
    edges = MQGM(5).fit(chain()).report(chain(), tmp_path / "own.html", n_subsamples=2)
    written = pd.read_csv(tmp_path / "edges.csv")  # which reads a missing moderator as NaN
    pd.testing.assert_frame_equal(edges.astype({"moderator": float}), written, check_dtype=False)
    assert text_of(tmp_path / "own.html") == text_of(tmp_path / "report.html").replace(
        "t.csv", "the table"
    )


def test_a_loaded_model_with_lags_subjects_weights_and_exog(panel, tmp_path):
    model, table, others = panel
    model.save(tmp_path / "m.npz")
    file, groups = tmp_path / "r.html", {"Mine": ["y"]}
    load(tmp_path / "m.npz").report(table, file, n_subsamples=2, groups=groups, **others)
    page = text_of(file)
    assert "x → y at lag 1: centre, positive" in page and "Not done" not in page
    assert "rows of other subjects, with their weights" in page and "Mine" in page


def test_scattered_rows_keep_their_own_lags(panel):
    model, table, others = panel
    some = rows_of(model, table, **others).take(slice(None, None, 7))
    some = some.take(some.data.values.notna().all(axis=1).to_numpy())
    whole = model.predict_quantiles(table, exog=others["exog"], subjects=others["subjects"])
    found = predict(model, some.recipe, some.data.values, some.exog)
    np.testing.assert_allclose(found, whole[some.data.values.index], atol=1e-9)


def test_labels_that_are_numbers_are_scored_on_their_own_scale():
    table = chain(300)
    sizes = np.array([36, 40, 48])[np.digitize(table.pop("c"), [-1, 1])]
    table["size"] = pd.Categorical(sizes, ordered=True)
    model = MQGM(9).fit(table)
    scores = run_checks(model, rows_of(model, table), 0).calibration.variables
    assert scores.set_index("variable")["gain"]["size"] > 0.2


def test_the_papers_formulation_on_an_array(tmp_path):
    values = np.column_stack([chain(), chain()["c"] > 0, chain()["c"] > 0.3])
    model = MQGM(3, basis="linear", grouping="level", lambda1=3.0, random_state=None).fit(values)
    model.report(values, tmp_path / "r.html", n_subsamples=2)
    page = text_of(tmp_path / "r.html")
    assert "edges by a penalty of 3" in page and "Not done" not in page


@pytest.mark.filterwarnings("ignore:Possible missing")
def test_cures_name_arguments_and_no_options(tmp_path):
    table = pd.DataFrame(np.random.default_rng(1).normal(size=(40, 3)), columns=list("abc"))
    table.loc[::8, "a"] = -999
    MQGM(3).fit(table).report(table, tmp_path / "r.html")
    page = text_of(tmp_path / "r.html")
    assert "X.replace(-999" in page and "Try lambda1=" in page and not re.search(r" --\w", page)


def test_what_the_fit_was_given_is_asked_for(panel, tmp_path):
    model, table, others = panel
    for argument in ("subjects", "exog"):
        with pytest.raises(ValueError, match=f"fitted with {argument}"):
            model.report(table, tmp_path / "r.html", **others | {argument: None})
    with pytest.raises(ValueError, match="is a folder"):
        model.report(table, tmp_path, **others)


def test_rows_whose_order_means_nothing_are_held_out_at_random_despite_their_times(tmp_path):
    dated = chain().set_axis(pd.date_range("2024-01-01", periods=150))
    model = MQGM(3, row_order="none").fit(dated)
    edges = model.report(dated, tmp_path / "dated.html", n_subsamples=2)
    text = text_of(tmp_path / "dated.html")
    assert "chosen at random" in text and "blocks of time" not in text
    assert edges.equals(model.report(chain(), tmp_path / "plain.html", n_subsamples=2))


def test_a_variable_that_the_others_determine_is_named(tmp_path):
    table = chain()
    table["kind"] = np.resize(["oak", "ash", "elm"], 150)[np.random.default_rng(1).permutation(150)]
    table["a"] = table["kind"].map({"oak": 0, "ash": 8, "elm": 16}) + table["a"]
    MQGM(3).fit(table).report(table, tmp_path / "r.html", n_subsamples=0)
    assert "all but determine <bdi>kind</bdi>. Such" in text_of(tmp_path / "r.html")
