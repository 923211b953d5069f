"""The comparison of methods on the tables that the config lists."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from baselines import METHODS
from common.tables import read_table
from mqgm.datasets import chain
from tables import compare, fit, prepare
from tables.sources import read_entry, read_truth

NAMES = ["=a_1", "b & $c$", "<d>", "温度", "total"]
PARAMS = SimpleNamespace(n_levels=9, n_draws=100, n_penalties=4, n_samples=500, seed=0)


def job(inputs, outputs, **params):
    parts = {"input": inputs, "output": outputs, "params": params}
    return SimpleNamespace(
        config={"size": "paper"}, **{name: SimpleNamespace(**part) for name, part in parts.items()}
    )


@pytest.fixture
def prepared(tmp_path):
    """A user's chain with a gap and a constant column, and its true edges."""
    frame, truth = chain(300, 5, random_state=0)
    frame = frame.set_axis(NAMES, axis=1).assign(flat=1)
    frame.iloc[::10, 0] = np.nan
    frame.to_csv(tmp_path / "t.csv", index=False)
    edges = pd.DataFrame(np.array(NAMES)[np.argwhere(np.triu(truth))], columns=["from", "to"])
    edges.to_csv(tmp_path / "truth.csv", index=False)
    inputs = {"file": [tmp_path / "t.csv"], "truth": [tmp_path / "truth.csv"]}
    prepare.main(job(inputs, {"data": tmp_path / "table.npz"}, entry={}, seed=0))
    with np.load(tmp_path / "table.npz") as data:
        np.testing.assert_array_equal(data["truth"], truth)
        return dict(data)


def test_a_table_with_a_true_graph_is_scored(prepared, tmp_path):
    fits = {
        name: fit.evaluate(METHODS[name](), prepared, PARAMS) for name in ("mb", "nonparanormal")
    }
    fits["tiger"] = {"status": "failed: it broke down"}
    for name, result in fits.items():
        np.savez(tmp_path / f"{name}.npz", **result)
    inputs = {"data": tmp_path / "table.npz", "fits": [tmp_path / f"{name}.npz" for name in fits]}
    outputs = {"scores": [tmp_path / "s.csv", tmp_path / "s.md"], "ranks": [tmp_path / "r.tex"]}
    compare.main(job(inputs, outputs, methods=list(fits)))

    scores = read_table(tmp_path / "s.csv").set_index("method")
    assert scores["auc"]["mb"] > 0.95 and scores["loss_saved"]["mb"] > 0.05
    assert scores["coverage"]["mb"] == pytest.approx(0.8, abs=0.07)
    assert scores["sample_auc"]["mb"] < 0.7 and scores["distance_ratio"]["mb"] > 0.85
    assert np.isnan(scores["loss_saved"]["nonparanormal"]) and np.isnan(scores["auc"]["tiger"])
    assert scores["status"]["tiger"].startswith("failed")
    assert "Left out 'flat'" in (tmp_path / "s.md").read_text(encoding="utf-8")
    assert r"b \& \$c\$" in (tmp_path / "r.tex").read_text(encoding="utf-8")


def test_filled_cells_and_held_out_rows_stay_out_of_the_choices(prepared):
    assert np.isfinite(prepared["values"]).all() and (~prepared["scored"]).sum() == 30
    parts = [*prepared["inner"], *prepared["validation"], *prepared["test"]]
    assert sorted(parts) == list(range(300))


def test_a_true_edge_with_an_unknown_end_is_named(tmp_path):
    (tmp_path / "truth.csv").write_text("a,b\nb,z\n")
    with pytest.raises(ValueError, match="row 2: the table has no column 'z'"):
        read_truth(tmp_path / "truth.csv", ["a", "b", "c"])


def test_builtin_tables():
    entry = {"builtin": "statsmodels.macrodata", "exclude": ["year", "quarter"]}
    assert read_entry(entry, None).data.values.shape == (203, 12)
    with pytest.raises(ValueError, match="no builtin table"):
        read_entry({"builtin": "sklearn.absent"}, None)


def test_the_default_table_runs_in_the_workflow(smoke_results):
    scores = read_table(smoke_results / "tables" / "diabetes" / "scores.csv")
    assert list(scores["method"]) == ["mqgm", "mb"] and (scores["loss_saved"] > 0.1).all()
    ranks = read_table(smoke_results / "tables" / "diabetes" / "ranks.csv")
    # Total cholesterol and its largest part.
    assert ["s1", "s2"] in ranks[["source", "target"]].head(3).to_numpy().tolist()


def test_the_readers_warnings_are_logged_and_kept(tmp_path, caplog):
    values = np.random.default_rng(0).normal(10, 1, size=(200, 3)).round(2)
    pd.DataFrame(values, columns=[1990, 2000, 2010]).to_csv(tmp_path / "years.csv", index=False)
    inputs = {"file": [str(tmp_path / "years.csv")], "truth": []}
    prepare.main(job(inputs, {"data": tmp_path / "table.npz"}, entry={}, seed=0))
    assert any(r.levelname == "WARNING" and "header" in r.getMessage() for r in caplog.records)
    with np.load(tmp_path / "table.npz") as stored:
        assert "header" in stored["notes"][0]
