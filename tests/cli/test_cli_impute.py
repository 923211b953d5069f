"""`mqgm impute` writes a whole table back, and `mqgm sample` can leave cells empty."""

import numpy as np
import pandas as pd
import pytest

from mqgm.cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("impute"), np.random.default_rng(0)
    x = rng.normal(size=200)
    table = pd.DataFrame({"id": [f"{i:04}" for i in rng.permutation(200)], "x": x.round(3)})
    table["y"] = (x + 0.2 * rng.normal(size=200)).round(3)
    table["mood"] = rng.choice(["Disagree", "Neutral", "Agree"], 200)
    table["town"] = rng.choice(["Ayr", "Bath", "Cork"], 200)
    table["owner"] = rng.choice(["yes", "no"], 200)
    table["age"], table["remark"] = rng.integers(20, 70, 200), "as, typed"
    table.loc[::4, "y"] = table.loc[1::7, ["mood", "town", "owner", "remark"]] = np.nan
    table.loc[8, "age"] = np.nan
    table.to_csv(folder / "t.csv", index=False)
    roles = ["--columns", "x", "y", "mood", "town", "owner", "--nominal", "town", "--exog", "age"]
    assert main(["fit", str(folder / "t.csv"), "--out", str(folder), *roles, "--no-report"]) == 0
    return folder


def run(folder, command, *more):
    assert main([command, str(folder), *map(str, more), "--out", str(folder / "out.csv")]) == 0
    return pd.read_csv(folder / "out.csv", dtype={"id": str})


def test_every_row_and_column_comes_back(folder):
    table = pd.read_csv(folder / "t.csv", dtype={"id": str})
    filled = run(folder, "impute", folder / "t.csv")
    assert filled.mask(table.isna()).equals(table)
    assert filled[["id", "age", "remark"]].equals(table[["id", "age", "remark"]])
    for name in ("mood", "town", "owner"):
        assert set(filled[name]) == set(table[name].dropna())
    assert (filled["y"] - filled["x"])[::4].std(skipna=False) == pytest.approx(0.2, abs=0.07)


def test_copies_are_numbered_and_differ(folder):
    copies = run(folder, "impute", folder / "t.csv", "-n", 3)
    assert copies["imputation"].tolist() == np.repeat([1, 2, 3], 200).tolist()
    assert copies["y"][::200].nunique() == 3


def test_samples_have_empty_cells_only_if_asked(folder):
    assert run(folder, "sample", "-n", 50).notna().all(axis=None)
    rows = run(folder, "sample", "-n", 2000, "--missing-cells")
    assert rows[["x", "y", "town"]].isna().mean().tolist() == pytest.approx(
        [0, 0.25, 0.145], abs=0.04
    )


def test_a_column_that_is_wholly_empty_is_filled(folder):
    table = pd.read_csv(folder / "t.csv", dtype={"id": str}).head(40)
    table.assign(y=np.nan).to_csv(folder / "empty.csv", index=False)
    filled = run(folder, "impute", folder / "empty.csv")
    assert (filled["y"] - filled["x"]).abs().max(skipna=False) < 1
