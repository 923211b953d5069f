"""Categories as variables go in as labels and come back as labels."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from mqgm import MQGM
from mqgm.cli import main

SIZES = ["S", "M", "L, tall"]
SHIFTS = {"east": -2.0, "north": 2.0, "west": 0.0}


def orders(n, seed):
    """The price follows the region, and the size follows the height."""
    rng = np.random.default_rng(seed)
    region, height = rng.choice(list(SHIFTS), n), rng.normal(size=n)
    return pd.DataFrame(
        {
            "region": region,
            "price": pd.Series(region).map(SHIFTS) + rng.normal(size=n),
            "height": height,
            "size": np.take(SIZES, np.digitize(height + 0.3 * rng.normal(size=n), [-0.5, 0.5])),
        }
    )


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("orders")
    orders(600, 0).to_csv(folder / "t.csv", index=False)
    roles = ["--nominal", "region", "--ordinal", 'size=S,M,"L, tall"', "--levels", "9"]
    assert main(["fit", str(folder / "t.csv"), "--out", str(folder), "--no-report", *roles]) == 0
    return folder


def test_categories_get_edges(model):
    edges = pd.read_csv(model / "edges.csv").head(2)
    signs = {frozenset(edge[:2]): edge[2] for edge in edges[["source", "target", "sign"]].values}
    assert signs == {frozenset(["height", "size"]): 1, frozenset(["region", "price"]): 0}


def test_samples_hold_labels_and_honour_given_ones(mqgm, model):
    draws = mqgm("sample", model, "-n", 900).frame
    assert draws.groupby("region")["price"].mean().to_dict() == pytest.approx(SHIFTS, abs=0.35)
    assert draws.groupby("size")["height"].mean()[SIZES].is_monotonic_increasing
    held = mqgm("sample", model, "-n", 300, "--given", "region=North", "--given", "size=S").frame
    assert set(held["region"]) == {"north"} and set(held["size"]) == {"S"}
    assert held[["price", "height"]].mean().tolist() == pytest.approx([2, -1.1], abs=0.3)
    assert "only 'S', 'M'" in mqgm("sample", model, "-n", 1, "--given", "size=XL", status=2).err


def test_empty_cells_are_drawn_as_labels(mqgm, model, tmp_path):
    rows = {"region": [None, "east", "west"], "price": [3.0, -2, 0], "height": [0, 1.5, 0]}
    pd.DataFrame(rows | {"size": ["M", None, "M"]}).to_csv(tmp_path / "new.csv", index=False)
    draws = mqgm("sample", model, tmp_path / "new.csv", "-n", 200).frame
    assert draws["row"].tolist() == [2] * 200 + [3] * 200
    first, second = draws[:200], draws[200:]
    assert (first["region"] == "north").mean() > 0.85 and set(first["price"]) == {3}
    assert (second["size"] == "L, tall").mean() > 0.85 and set(second["region"]) == {"east"}


def test_predict_gives_probabilities_that_follow_bayes_rule(mqgm, model, tmp_path):
    (new := orders(100, 1)).to_csv(tmp_path / "new.csv", index=False)
    lines = mqgm("predict", model, tmp_path / "new.csv").frame.set_index("variable")
    region, size = lines.loc["region"], lines.loc["size"]
    likelihood = norm.pdf(new[["price"]].to_numpy() - list(SHIFTS.values()))
    posterior = likelihood / likelihood.sum(axis=1, keepdims=True)
    chances = region[[f"P({label})" for label in SHIFTS]].to_numpy()
    assert np.abs(chances - posterior).mean() < 0.06
    assert region["q0.5"].isna().all() and region["observed"].tolist() == new["region"].tolist()
    assert (size["q0.5"] == size["observed"]).mean() > 0.7
    assert lines.loc["price", "P(east)"].isna().all()


def test_a_model_from_python_keeps_labels_that_are_numbers(mqgm, tmp_path):
    frame = orders(300, 2)[["height", "size"]]
    frame["size"] = frame["size"].map(dict(zip(SIZES, [36, 40, 48], strict=True)))
    frame.to_csv(tmp_path / "t.csv", index=False)
    MQGM(3).fit(frame.astype({"size": pd.CategoricalDtype(ordered=True)})).save(tmp_path / "m.npz")
    size = mqgm("predict", tmp_path / "m.npz", tmp_path / "t.csv", "--columns", "size").frame
    assert (size["q0.5"] == frame["size"]).mean() > 0.7
    assert set(mqgm("sample", tmp_path / "m.npz", "-n", 99).frame["size"]) == {36, 40, 48}


def test_a_new_table_with_fewer_answers_is_coded_alike(mqgm, fit_frame, tmp_path):
    words = dict(zip(SIZES, ["Disagree", "Neutral", "Agree"], strict=True))
    frame = orders(200, 3).assign(size=lambda f: f["size"].map(words))[["height", "size"]]
    fit_frame(frame)
    frame[frame["size"] != "Disagree"].to_csv(tmp_path / "new.csv", index=False)
    lines = mqgm("predict", tmp_path, tmp_path / "new.csv", "--columns", "size").frame
    assert set(lines["observed"]) == {2, 3}
    assert set(mqgm("sample", tmp_path, "-n", 3, "--given", "size=agree").frame["size"]) == {3}


def test_a_label_of_the_first_or_last_row_alone_does_not_shift_the_others(
    mqgm, fit_frame, tmp_path
):
    """The variable never has the first row's label, and its lag never has the last row's."""
    frame = orders(200, 4)[["region", "price"]]
    frame["price"] = frame["price"].shift(1)
    frame.loc[[0, 199], "region"] = ["alps", "bay"]
    fit_frame(frame, "--nominal", "region", "--lags", 1)
    lines = mqgm("predict", tmp_path, tmp_path / "t.csv", "--columns", "region").frame
    assert lines["observed"].tolist() == frame["region"].tolist()
    assert (lines["P(alps)"] == 0).all() and (lines["P(bay)"] > 0).all()
    assert set(mqgm("sample", tmp_path, "-n", 3000).frame["region"]) == {*SHIFTS, "bay"}
    assert set(mqgm("sample", tmp_path, tmp_path / "t.csv", "-n", 5).frame["region"]) == {"alps"}
    assert "in no row" in mqgm("sample", tmp_path, "-n", 1, "--given", "region=alps", status=2).err


def test_no_note_names_a_python_type(fit_frame):
    said = fit_frame(orders(60, 0), "--nominal", "region", "size").err
    assert "give them as --ordinal" in said and "Categorical" not in said
