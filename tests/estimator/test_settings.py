"""A setting changes the answers that it bears on, or the fit says which of them it misses."""

import warnings

import numpy as np
import pandas as pd
import pytest

from mqgm import MQGM

RISING = [{"response": k, "predictor": j, "shape": "increasing"} for j, k in ("xy", "yx")]
x, z, noise = np.random.default_rng(0).normal(size=(3, 150))
TABLE, EXOG = pd.DataFrame({"x": x, "y": x**2 - x + z + 0.3 * noise}), z[:, None]


def fit(table=TABLE, **settings):
    """The model, whose warnings must be those that it lists."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        model = MQGM(3, **settings).fit(table, exog=EXOG)
    assert [str(each.message) for each in caught] == list(model.warnings_)
    return model


def answers(model):
    return {
        "quantiles": model.predict_quantiles(TABLE, exog=EXOG),
        "edges": model.edges_["strength"].to_numpy(),
        "joint": model.sample(20, exog=EXOG[:1], random_state=0).to_numpy(),
    }


def unchanged(model, other):
    ours, theirs = answers(model), answers(other)
    return {name for name in ours if np.array_equal(ours[name], theirs[name])}


@pytest.mark.parametrize("graph", [{}, {"lambda1": 2.0}, {"lambda1": 2.0, "grouping": "level"}])
@pytest.mark.parametrize(
    "setting",
    [
        {"shapes": RISING},
        {"basis": "linear"},
        {"lambda2": 50.0},
        {"exog_ridge": 500.0},
        {"forbidden": [("x", "y")]},
    ],
    ids=lambda setting: next(iter(setting)),
)
def test_the_warning_names_just_the_answers_that_stay_as_they_were(graph, setting):
    model = fit(**graph, **setting)
    named = {key for note in model.warnings_ for key in ("edges", "joint") if note.values[key]}
    assert named == unchanged(model, fit(**graph))
    assert all(next(iter(setting)) in note for note in model.warnings_)


@pytest.mark.parametrize(
    ("others", "setting"),
    [
        ({}, {"n_basis": 5}),
        ({}, {"bandwidth": 2.0}),
        ({}, {"smoothness": 2.0}),
        ({}, {"cv": 3}),
        ({"lambda1": 2.0}, {"error_rate": 0.2}),
    ],
)
def test_a_setting_without_effect_is_named(others, setting):
    model = fit(**others, **setting)
    (warning,) = model.warnings_
    assert next(iter(setting)) in warning and len(unchanged(model, fit(**others))) == 3


def test_bounds_on_words_are_named():
    (warning,) = fit(TABLE.assign(w=np.where(noise > 0, "a", "b")), bounds={"w": (0, 1)}).warnings_
    assert warning.columns == ("w",)
