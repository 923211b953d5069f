"""Stored models come back unchanged, and other files are refused."""

import json
import pickle
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from known_models import arbitrary, gaussian
from sklearn.model_selection import KFold

from mqgm import MQGM, load
from mqgm.datasets import ring
from mqgm.graph.edges import COLUMNS, describe_edges
from mqgm.joint.gibbs import draw
from mqgm.notes import Note
from mqgm.storage.model_file import read_model, write_model


def with_edges(model):
    edges = describe_edges(model.conditionals, model.starts, model.adjacency, model.names)
    return replace(model, edges=edges)


def assert_same(model, loaded):
    pd.testing.assert_frame_equal(loaded.edges, model.edges, check_exact=True)
    apart = {"edges": 0, "lagged_edges": 0, "start_exog": 0}
    np.testing.assert_equal(asdict(replace(loaded, **apart)), asdict(replace(model, **apart)))


@pytest.fixture
def file(tmp_path):
    write_model(tmp_path / "model.npz", {"levels": 9}, with_edges(arbitrary(0)))
    return tmp_path / "model.npz"


def rewrite(file, **changes):
    with np.load(file) as archive:
        arrays = dict(archive)
    np.savez(file, **arrays | {name: change(arrays[name]) for name, change in changes.items()})


@pytest.mark.parametrize("seed", range(4))
def test_round_trip(tmp_path, seed):
    model = replace(
        arbitrary(seed),
        names=("=a", "$b$\0", "温度", "nan"),
        notes=(Note("constant", ["=a"]), Note("stored note", text="a {note}")),
    )
    support = (np.array([0.0, 1.0]), *model.conditionals.support[1:])
    model = with_edges(replace(model, conditionals=replace(model.conditionals, support=support)))
    write_model(tmp_path / "model.bin", {}, model)
    assert [path.name for path in tmp_path.iterdir()] == ["model.bin"]
    loaded = read_model(tmp_path / "model.bin")[1]
    assert_same(model, loaded)
    before, after = (draw(m, 20, exog=np.ones((1, 2)), random_state=0) for m in (model, loaded))
    assert (before.values == after.values).all()


@pytest.mark.filterwarnings("ignore:Constant")
@pytest.mark.parametrize("basis", ["multiscale", "rbf", "linear", "spline", "rkhs"])
def test_every_basis_gives_the_same_quantiles_and_samples_after_loading(tmp_path, basis):
    rng = np.random.default_rng(0)
    table, exog = ring(60, d=3, random_state=0)[0], rng.normal(size=(60, 1))
    table = table.assign(count=rng.poisson(1, 60), constant=2.0)
    model = MQGM(5, basis=basis, lambda1=2.0, tol=0.01, bounds=(-9, 9), cv=KFold(3))
    model.fit(table, exog=exog).save(tmp_path / "model.npz")
    loaded = load(tmp_path / "model.npz")
    assert loaded.get_params() == model.get_params() | {"cv": MQGM().cv}
    pd.testing.assert_frame_equal(loaded.edges_, model.edges_)
    before, after = (m.predict_quantiles(3 * table, exog=exog) for m in (model, loaded))
    assert (before == after).all()
    assert loaded.sample(9, exog=exog[:1], random_state=0).equals(
        model.sample(9, exog=exog[:1], random_state=0)
    )


def test_round_trip_of_an_empty_graph(tmp_path):
    model = with_edges(gaussian(np.eye(2)))
    write_model(tmp_path / "model", {}, model)
    assert_same(model, read_model(tmp_path / "model")[1])


def test_only_nonzero_coefficients_are_stored(file):
    with np.load(file, allow_pickle=False) as archive:
        assert archive["component_values"].all()


def test_settings_keep_their_types(file):
    params = {
        "bounds": {0: (0, np.inf), ("a", 1): (-np.inf, None), "float": [1.5]},
        "required": {("a", "b")},
        "refit": True,
        "metadata": {"dict": {"array": []}},
    }
    arrays = {"levels": np.array([[0.1], [np.inf]]), "n": np.int64(3), "names": pd.Index(["a"])}
    write_model(file, params | arrays, arbitrary(0))
    loaded = read_model(file)[0]
    np.testing.assert_array_equal(loaded.pop("levels"), arrays["levels"], strict=True)
    assert loaded == params | {"n": 3, "names": ["a"]}


def test_objects_among_the_settings_are_left_out_with_a_note(file):
    params = {"cv": KFold(3), "random_state": np.random.default_rng(0), "tol": 0.1}
    write_model(file, params, arbitrary(0))
    loaded, model = read_model(file)
    assert loaded == {"tol": 0.1}
    assert [note.split()[2] for note in model.notes] == ["cv", "random_state"]


def test_a_failed_write_keeps_the_old_file(file):
    before = file.read_bytes()
    with pytest.raises(ValueError, match="pickle"):
        write_model(file, {}, replace(arbitrary(1), starts=np.array([object()])))
    assert file.read_bytes() == before
    assert list(file.parent.iterdir()) == [file]


def test_a_cut_or_corrupted_file_is_refused_or_unharmed(file):
    content, model = file.read_bytes(), read_model(file)[1]
    rng, refused = np.random.default_rng(0), 0
    for position in rng.integers(2, len(content), 150):
        file.write_bytes(content[:position])
        with pytest.raises(ValueError, match="damaged"):
            read_model(file)
        changed = bytearray(content)
        changed[position] ^= 1 << rng.integers(8)
        file.write_bytes(changed)
        try:
            assert_same(model, read_model(file)[1])
        except ValueError as error:
            refused += str(error).startswith(str(file))
    assert refused > 100


@pytest.mark.parametrize(
    "changes",
    [
        {"component_pairs": lambda pairs: pairs + 4},
        {"component_values": lambda values: values[1:]},
        {"intercept": lambda intercept: intercept[:, 1:]},
        {"intercept": lambda intercept: intercept * np.nan},
        {"levels": lambda levels: levels[::-1]},
        {"table_knots": np.zeros_like},
        {"starts": lambda starts: starts.astype(object)},
    ],
)
def test_inconsistent_arrays_are_refused(file, changes):
    rewrite(file, **changes)
    with pytest.raises(ValueError, match="damaged"):
        read_model(file)


def test_a_newer_file_asks_for_an_upgrade(file):
    header = json.dumps({"format": "mqgm-model", "version": 4}).encode()
    rewrite(file, header=lambda _: np.frombuffer(header, np.uint8))
    with pytest.raises(ValueError, match=r"format 4.*upgrade"):
        read_model(file)


@pytest.mark.parametrize(
    "write",
    [
        lambda file: file.write_bytes(b""),
        lambda file: file.write_text("a,b\n1,2\n"),
        lambda file: file.write_bytes(pickle.dumps({"levels": 9})),
        lambda file: np.savez(file, x=np.ones(3)),
        lambda file: np.savez(file, header=np.ones(3)),
    ],
)
def test_other_files_are_not_taken_for_models(file, write):
    write(file)
    with pytest.raises(ValueError, match="not an MQGM model"):
        read_model(file)


def test_a_version_1_file_gets_the_signs_of_its_components(file):
    precision = np.array([[1, -0.5, 0], [-0.5, 1, 0.3], [0, 0.3, 1]])
    write_model(file, {}, with_edges(gaussian(np.linalg.inv(precision))))

    def as_version_1(text):
        header = json.loads(text.tobytes()) | {"version": 1}
        header["edges"] = dict(list(header["edges"].items())[:5])
        return np.frombuffer(json.dumps(header).encode(), np.uint8)

    rewrite(file, header=as_version_1)
    edges = read_model(file)[1].edges
    assert edges[["source", "sign"]].to_numpy().tolist() == [["v0", 1], ["v1", -1]]


def open_fixture(name):
    """Never rewrite these fixtures: they stand for the files that users have kept."""
    folder = Path(__file__).parents[1] / "fixtures"
    return load(folder / f"{name}.npz"), json.loads((folder / f"{name}.json").read_text())


def test_a_version_1_file_opens_whole():
    model, kept = open_fixture("model_v1")
    rows = pd.DataFrame(kept["rows"])
    quantiles = model.predict_quantiles(rows, exog=kept["exog"])
    np.testing.assert_allclose(quantiles, kept["quantiles"], rtol=1e-10, atol=1e-12)
    assert model.edges_[list(kept["edges"])].to_dict("list") == kept["edges"]
    assert list(model.edges_) == list(COLUMNS)
    assert model.edges_.p_value.isna().all()
    assert (model.sampler_, len(model.lagged_edges_), model.categories_) == ("gibbs", 0, {})
    assert (model.lambda1_, list(model.notes_)) == (kept["lambda1"], kept["notes"])
    assert (model.bounds, model.metadata_) == ({"y1": (-2, 2)}, {"source": "fixture"})
    draws = model.sample(200, exog=[[0.0]], random_state=0)
    assert draws["y1"].abs().max() <= 2
    assert (draws["count"] % 1 == 0).all()


def assert_mostly_close(draws, kept):
    """Single precision differs between processors, and can tip a rare draw to another anchor."""
    assert np.shape(draws) == np.shape(kept)
    assert np.isclose(draws, kept, rtol=1e-3, atol=1e-3).mean() > 0.97


def test_a_version_2_file_opens_whole():
    model, kept = open_fixture("model_v2")
    rows = pd.DataFrame(kept["rows"])
    np.testing.assert_allclose(model.predict_quantiles(rows), np.array(kept["quantiles"], float))
    np.testing.assert_allclose(model.score_samples(rows), kept["log_densities"], atol=1e-3)
    assert model.edges_[list(kept["edges"])].to_dict("list") == kept["edges"]
    samples, expected = model.sample(50, random_state=0), pd.DataFrame(kept["samples"])
    assert (samples.pop("site") == expected.pop("site")).mean() > 0.97
    assert_mostly_close(samples, expected)


def test_a_version_2_file_is_saved_again_as_version_3_and_draws_the_same(tmp_path):
    model, _ = open_fixture("model_v2")
    model.save(tmp_path / "again.npz")
    with np.load(tmp_path / "again.npz") as archive:
        assert json.loads(archive["header"].tobytes())["version"] == 3
    again = load(tmp_path / "again.npz")
    assert again.sample(20, random_state=0).equals(model.sample(20, random_state=0))
    assert again.edges_.equals(model.edges_)


def test_a_version_2_file_with_lags_and_exog_opens_whole():
    model, kept = open_fixture("model_v2_series")
    rows, exog = pd.DataFrame(kept["rows"]), np.array(kept["exog"])
    quantiles = model.predict_quantiles(rows, exog=exog)
    np.testing.assert_allclose(quantiles[1:], kept["quantiles"])
    assert model.lagged_edges_[list(kept["edges"])].to_dict("list") == kept["edges"]
    assert_mostly_close(model.forecast(rows, 3, 20, exog=exog[:3], random_state=0), kept["paths"])
