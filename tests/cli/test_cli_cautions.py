"""A table that would mislead gets a warning before the fit, and the option it names is a cure."""

import re

import numpy as np
import pandas as pd
import pytest


def panel(n_subjects=40, days=25):
    """Unrelated items, each with a level of its own in every subject."""
    rng = np.random.default_rng(0)
    levels = np.repeat(rng.normal(size=(n_subjects, 5)), days, axis=0)
    table = pd.DataFrame(levels + 0.7 * rng.normal(size=levels.shape), columns=list("abcde"))
    table.insert(0, "day", np.tile(np.arange(1, days + 1), n_subjects))
    table.insert(0, "subject_id", np.repeat(np.arange(n_subjects) + 101, days))
    return table


def taxa(n=300, d=15):
    """Only the first two abundances depend on each other, and the depth varies."""
    rng = np.random.default_rng(0)
    z = rng.normal(size=(n, d))
    z[:, 1] = 0.7 * z[:, 0] + 0.7 * z[:, 1]
    abundance = np.exp(0.7 * z + np.linspace(3, 0, d))
    depth = np.exp(rng.normal(9, 0.8, n)).astype(int)
    counts = rng.multinomial(depth, abundance / abundance.sum(axis=1, keepdims=True))
    return pd.DataFrame(counts).add_prefix("taxon_")


def test_warnings_and_notes_come_before_the_fit(fit_frame, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("mqgm.estimator.model.folds", interrupt)
    table = panel().assign(a=lambda t: t["a"].mask(t["day"] == 3, -999))
    said = fit_frame(table.assign(flat=1), status=130).err
    kinds = [line.split(": ")[1] for line in said.splitlines()]
    assert kinds == ["warning", "note", "warning", "warning", "interrupted"]


def test_a_missing_value_code_is_named_and_remembered(mqgm, fit_frame, edge_pairs, tmp_path):
    rng = np.random.default_rng(0)
    readings = rng.gamma(4, 3, (400, 4)).round(1)
    readings[rng.random(400) < 0.08] = -200
    table = pd.DataFrame(readings).add_prefix("sensor_")
    (warning,) = fit_frame(table).lines("warning")
    assert warning.endswith("give --missing=-200")
    assert not fit_frame(table, "--missing=-200").lines("warning") and not edge_pairs()
    assert mqgm("predict", tmp_path, tmp_path / "t.csv").frame["observed"].min() > 0


@pytest.mark.parametrize("spell", [int, "p{}".format], ids=["numbers", "text"])
def test_a_repeated_identifier_gets_advice(fit_frame, spell):
    table = panel(12, 10).assign(subject_id=lambda t: t["subject_id"].map(spell))
    warning = fit_frame(table).lines("warning")[0]
    assert "--subject subject_id" in warning and "--categorical subject_id" in warning


@pytest.mark.parametrize("role", ["--exog", "--ordinal", "--weights", "--lags"])
def test_a_missing_value_code_is_named_once_whatever_its_columns_role(fit_frame, role):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(80, 2)), columns=["x", "y"])
    table["z"] = np.where(np.arange(80) % 10 == 3, 99, rng.integers(1, 6, 80))
    (warning,) = fit_frame(table, role, 1 if role == "--lags" else "z").lines("warning")
    assert "of 'z', and" in warning and warning.endswith("--missing=99")


def test_edges_are_within_subjects(fit_frame, edge_pairs):
    table = panel().assign(
        e=lambda t: t["e"] + t["a"] - t.groupby("subject_id")["a"].transform("mean")
    )
    assert not fit_frame(table, "--subject", "subject_id").lines("warning")
    assert edge_pairs() == {frozenset("ae")}


@pytest.mark.parametrize("option", ["--subject", "--categorical"])
def test_lags_of_a_panel_stay_within_subjects(fit_frame, tmp_path, option):
    said = fit_frame(panel(), option, "subject_id", "--time", "day", "--lags", 1).err
    assert "from 960 rows" in said
    lagged = pd.read_csv(tmp_path / "lagged_edges.csv")
    assert len(lagged) <= 1


def test_a_short_panel_is_sent_to_the_lagged_edges(fit_frame, tmp_path):
    (warning,) = fit_frame(panel(150, 5), "--subject", "subject_id", "--lags", 1).lines("warning")
    assert warning.endswith("Use lagged_edges.csv.")
    assert len(pd.read_csv(tmp_path / "lagged_edges.csv")) <= 1


def test_a_shared_total_is_named_and_log_ratios_remove_it(fit_frame, edge_pairs):
    (warning,) = fit_frame(taxa()).lines("warning")
    assert warning.endswith("give --log-ratio.")
    assert not fit_frame(taxa(), "--log-ratio", "--error-rate", 0.001).lines("warning")
    assert edge_pairs() == {frozenset(["taxon_0", "taxon_1"])}


def test_log_ratios_of_rare_counts_get_a_warning(fit_frame):
    (warning,) = fit_frame(taxa(60, 5) // 400, "--log-ratio").lines("warning")
    assert "often 0" in warning


def test_weights_reach_the_samples(mqgm, fit_frame, tmp_path):
    """Weights of exp(x) tilt a standard normal to a mean of 1, and one group to three quarters."""
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.normal(size=(1500, 2)), columns=["x", "y"])
    table["group"] = rng.choice(["a", "b"], 1500)
    table["w"] = np.exp(table["x"]) * np.where(table["group"] == "a", 3, 1)
    table.loc[:2, "w"] = 0, np.nan, 0
    said = fit_frame(table, "--weights", "w", "--categorical", "group").err
    assert re.search(r"Left out 3 row.*from 1,497 rows", said, re.DOTALL)
    draws = mqgm("sample", tmp_path, "-n", 2000).frame
    assert draws[["x", "y"]].mean().tolist() == pytest.approx([1, 0], abs=0.2)
    assert (draws["group"] == "a").mean() == pytest.approx(0.75, abs=0.08)


def test_a_left_out_category_that_explains_much_is_a_warning(fit_frame, edge_pairs):
    rng = np.random.default_rng(0)
    kind = rng.integers(3, size=300)
    table = pd.DataFrame(rng.normal(size=(300, 3)) + 2 * kind[:, None], columns=list("abc"))
    table["the kind"], table["colour"] = (
        np.array(list("xyz"))[kind],
        rng.choice(["red", "tan"], 300),
    )
    (warning,) = fit_frame(table).lines("warning")
    assert "--categorical 'the kind'" in warning and edge_pairs()
    assert not fit_frame(table, "--categorical", "the kind").lines("warning")
    assert not edge_pairs()


def test_a_correlation_matrix_and_a_long_table_are_named(fit_frame):
    table = panel()[list("abcde")]
    assert "correlation matrix" in fit_frame(table.corr().round(3).reset_index()).err
    long = table[:50].reset_index(names="case").melt("case")
    assert "Possible long table: 'variable'" in fit_frame(long).err


def test_row_order_none_takes_the_rows_as_independent(fit_frame):
    walks = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=0))
    walks = walks.add_prefix("x")
    assert "Possible trend" in fit_frame(walks).err
    assert not re.search("trend|Neighbouring", fit_frame(walks, "--row-order", "none").err)
    assert "--lags" in fit_frame(walks, "--row-order", "none", "--lags", 1, status=2).err
