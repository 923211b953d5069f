"""learn="graph" gives the edges of a whole fit, and says so when it is asked for more."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from mqgm import MQGM, load
from mqgm.cli import main
from mqgm.estimator import routes

N = 160
OF_WHOLE_FITS = [
    "predict_quantiles", "predict_proba", "score", "score_samples", "sample", "impute", "forecast",
    "plot_edge", "levels_", "sampler_",
]  # fmt: skip
RNG = np.random.default_rng(0)
PLAIN = pd.DataFrame(RNG.normal(size=(N, 4)).cumsum(axis=1), columns=list("abcd"))
GAPS = PLAIN.mask(RNG.random(PLAIN.shape) < 0.05)
MIXED = GAPS.assign(e=np.array(list("xyz"))[pd.qcut(PLAIN["a"] + RNG.normal(size=N), 3, False)])
SERIES = PLAIN.assign(d=PLAIN["a"].shift(fill_value=0) + RNG.normal(size=N))
SEASONAL = PLAIN.add(3 * np.sin(np.arange(N) * np.pi / 4), axis=0)
ROWS = {
    "exog": RNG.normal(size=(N, 1)),
    "sample_weight": RNG.uniform(1, 2, N),
    "subjects": np.arange(N) // 20,
}
CASES = {
    "mixed": ({}, MIXED, {}),
    "lags": ({"lags": 1}, SERIES, ROWS),
    "season": ({"season": 8}, SEASONAL, {}),
    "constraints": (
        {"required": [("a", "d")], "forbidden": [("a", "b"), ("c", "e")]},
        PLAIN.assign(e=2 * PLAIN["c"]),
        {},
    ),
    "permutation": ({"refit": False}, PLAIN, {}),
    "refit with gaps": ({"lambda1": 8.0, "refit": True}, GAPS, {}),
    "penalty with subjects": ({"lambda1": 5.0, "lags": 1}, SERIES, ROWS),
    "paper": ({"basis": "rbf", "grouping": "level", "lambda1": 3.0}, GAPS, {}),
}


def fit(learn, settings, table, rows):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return MQGM(3, learn=learn, **settings).fit(table, **rows)


def assert_same_graph(one, other):
    pd.testing.assert_frame_equal(one.edges_, other.edges_, check_exact=True)
    pd.testing.assert_frame_equal(one.lagged_edges_, other.lagged_edges_, check_exact=True)
    np.testing.assert_array_equal(one.adjacency_, other.adjacency_)
    np.testing.assert_array_equal(one.p_values_, other.p_values_)
    assert one.lambda1_ == other.lambda1_
    assert one.categories_ == other.categories_
    assert one.relations_.equals(other.relations_)


@pytest.fixture(scope="module")
def model():
    return MQGM(learn="graph").fit(MIXED)


@pytest.mark.parametrize("case", CASES)
def test_it_has_the_graph_of_a_whole_fit_and_so_has_its_file(case, tmp_path):
    alone, whole = fit("graph", *CASES[case]), fit("all", *CASES[case])
    assert len(whole.edges_)
    assert_same_graph(alone, whole)
    alone.save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert_same_graph(loaded, whole)
    assert (loaded.learn, loaded.notes_) == ("graph", alone.notes_)
    assert not hasattr(loaded, "sample")
    assert not [note for note in alone.notes_ if "amples" in note or "joint" in note]


def test_tests_need_no_quantiles_and_no_joint_distribution(monkeypatch):
    for name in ("fit_ordered", "refit_for_prediction"):
        monkeypatch.setattr(routes, name, lambda *_, **__: pytest.fail("more was fitted"))
    model = MQGM(learn="graph", season=8).fit(SEASONAL.mask(GAPS.isna()))
    assert {"season held", "gaps in tests"} <= {note.kind for note in model.notes_}


@pytest.mark.parametrize("name", OF_WHOLE_FITS)
def test_what_it_lacks_names_the_setting(model, name):
    assert not hasattr(model, name)
    assert not hasattr(clone(model), name)
    with pytest.raises(ValueError, match=rf"{name} needs .* learn='all'"):
        getattr(model, name)


def test_the_fit_decides_what_a_model_has_and_not_a_later_setting(model):
    copy = pickle.loads(pickle.dumps(model)).set_params(learn="all")
    assert not hasattr(copy, "sample")
    assert len(copy.fit(PLAIN).set_params(learn="graph").sample(2)) == 2
    assert not hasattr(copy.fit(PLAIN), "levels_")


def test_a_wrong_or_idle_setting_is_named():
    with pytest.raises(ValueError, match="learn"):
        MQGM(learn="edges").fit(PLAIN)
    with pytest.warns(UserWarning, match="basis has no effect with learn='graph'"):
        MQGM(learn="graph", basis="linear").fit(PLAIN)


def test_methods_of_the_graph_work(model):
    assert model.centrality()["degree"].sum() == 2 * len(model.edges_)
    assert model.to_networkx().number_of_edges() == len(model.edges_)
    assert model.stability(PLAIN, n_subsamples=2).loc["a", "b"] == 1
    assert len(model.compare_groups(PLAIN, np.arange(N) % 2)) == 6


def test_the_report_leaves_out_what_needs_more_and_says_so(model, tmp_path, monkeypatch):
    file = tmp_path / "report.html"
    monkeypatch.setattr("mqgm.report.checks._MOST_REFITTED", 4)
    assert "stability" not in model.report(MIXED, file)
    assert "Pass n_subsamples=20" in file.read_text()
    assert {"stability", "graphical_lasso"} <= set(model.report(MIXED, file, n_subsamples=2))
    page = file.read_text()
    assert "Only the graph was learned" in page
    for section in ("curves", "calibration", "samples"):
        assert f'id="{section}"' not in page
        assert f'href="#{section}"' not in page


def test_the_command_fits_it_and_refuses_to_draw_from_it(tmp_path, capsys):
    SERIES.to_csv(table := tmp_path / "t.csv", index=False)
    options = ["--learn", "graph", "--lags", "1", "--subsamples", "0", "--out", str(tmp_path)]
    assert main(["fit", str(table), *options]) == 0
    lagged = pd.read_csv(tmp_path / "lagged_edges.csv")
    assert lagged.loc[0, ["source", "target"]].tolist() == ["a", "d"]
    assert "--learn graph" in (tmp_path / "report.html").read_text()
    for command, *more in (
        ["predict", table],
        ["sample", "-n", 1],
        ["impute", table],
        ["forecast"],
    ):
        capsys.readouterr()
        assert main([command, str(tmp_path), *map(str, more)]) == 2
        assert "again without --learn graph" in capsys.readouterr().err
