"""What is pinned: ``record.py`` runs these cases on a release, and the tests on today's code.

They use only the public interface, since they must run on both.
"""

import inspect
import io
import json
import re
import warnings
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from zlib import crc32

import numpy as np
import pandas as pd
import pytest
from sklearn.exceptions import ConvergenceWarning

from mqgm import MQGM, datasets, metrics, solve
from mqgm.cli import main

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures" / "release"
RELEASES = ["ed4fb48", "0bb0cbb"]  # the oldest first
FORMAT_1, FORMAT_2 = (FIXTURES / release for release in RELEASES)
VARIABLES = ["a", "b", "c", "d"]
EDGE_COLUMNS = ["source", "target", "strength", "kind", "response", "sign", "p_value", "q_value"]
EDGE_COLUMNS += ["strength_low", "strength_high"]
LEVELS = [0.2, 0.5, 0.8]
CLOSE_LEVELS = [0.46, 0.5, 0.54]  # their quantiles cross unless they are held

# The ridge makes each optimum unique, and the small tol brings every processor close to it.
PAPER = {
    "levels": LEVELS,
    "basis": "rbf",
    "n_basis": 4,
    "grouping": "level",
    "lambda1": 6.5,
    "lambda2": 0.5,
    "tol": 1e-8,
    "max_iter": 200_000,
}
FITS = {
    "plain": {},
    "exog": {"exog_ridge": 2.0},
    "missing": {},
    "bounds": {"bounds": {"a": (-1, 1), "c": (0, None)}},
    "shapes": {
        "shapes": [
            {"response": "b", "predictor": "a", "shape": "decreasing", "levels": [0.8]},
            {"response": "c", "predictor": "b", "shape": "convex"},
        ]
    },
    "strong": {"noncrossing": "strong"},
    "close levels": {"levels": CLOSE_LEVELS},
    "close levels, free to cross": {"levels": CLOSE_LEVELS, "noncrossing": "none"},
    "pairs": {"required": [("a", "d")], "forbidden": [("a", "b")]},
    "bandwidth": {"bandwidth": 2.0, "lambda1": 4.5},
    "linear": {"basis": "linear", "n_basis": None, "lambda1": 7.0},
    "spline": {"basis": "spline", "smoothness": 2.0, "lambda1": 7.0},
    "rkhs": {"basis": "rkhs", "lambda1": 7.0},
    "multiscale": {"basis": "multiscale", "n_basis": None, "lambda1": 7.0},
    "weights": {},
    "subjects": {},
    "lags": {"lags": 1},
    "labels": {},
}
SOLVES = {
    "tuned": {},
    "paper": {"solver": "paper"},
    "paper with rho": {"solver": "paper", "rho": 1.0},
    "free to cross": {"noncrossing": False},
}
MODELS = ["paper.npz", "default.npz", "array.npz", "command.npz"]
COMMANDS = {
    "predict": "predict command.npz recent.csv",
    "predict one": "predict command.npz recent.csv --columns b",
    "predict python": "predict paper.npz recent.csv --columns a",
    "sample": "sample command.npz -n 5",
    "sample given": "sample command.npz -n 5 --given a=0.5 --given shop=north --seed 3",
    "sample cells": "sample command.npz recent.csv -n 2 --burn-in 20 --thin 2",
}
PLAIN = (bool, int, float, str, type(None))


@cache
def recorded(release, name):
    file = FIXTURES / release / f"{name}.json"
    return json.loads(file.read_text(encoding="utf-8")) if file.exists() else {}


def pinned(name):
    """Run a test on each case of this kind that any release recorded."""
    found = [
        pytest.param(case, expected, id=f"{release}-{case}")
        for release in RELEASES
        for case, expected in recorded(release, name).items()
    ]
    assert found, name
    return pytest.mark.parametrize(("name", "expected"), found)


def table():
    """61 weeks of a chain a - b - c, with a lone d, a count, a season and a shop."""
    return pd.read_csv(FIXTURES / "table.csv")


def panel():
    """6 people on 60 days: a ring in x and y, and a column of every other kind."""
    rows = pd.read_csv(FIXTURES / "panel.csv", parse_dates=["day"])
    return rows.astype({"size": pd.CategoricalDtype(["S", "M", "L"], ordered=True)})


def with_gaps(rows):
    """A copy that lacks every seventh cell."""
    return rows.mask(np.arange(rows.size).reshape(rows.shape) % 7 == 5)


def run(*words):
    """What a command prints on standard output. It must succeed."""
    with redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as err:
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:  # after --help
            status = stop.code
    assert not status, err.getvalue()
    return out.getvalue()


def as_numbers(rows):
    """Floats, in which each label has a number that depends on its text alone."""
    number = np.vectorize(lambda x: crc32(x.encode()) % 97 if isinstance(x, str) else x, [float])
    return number(np.asarray(rows, object))


def draw(model, n, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # mixing is not what is pinned
        return as_numbers(model.sample(n, **options))


def fit_results(name):
    rows = table()
    X = with_gaps(rows[VARIABLES]) if name == "missing" else rows[VARIABLES]
    if name == "labels":
        X = X.assign(c=np.where(X["c"] > 1.5, "high", "low"))
    passed = {
        "exog": {"exog": rows[["season"]]},
        "weights": {"sample_weight": rows["count"] + 1},
        "subjects": {"subjects": rows["shop"]},
    }.get(name, {})
    few, one = (rows[["season"]][:6], [[0.5]]) if name == "exog" else (None, None)
    model = MQGM(**PAPER | FITS[name]).fit(X, **passed)
    assert model.converged_
    found = {
        "quantiles": model.predict_quantiles(X[:6], exog=few),
        "score": model.score(X, **passed),
        "adjacency": model.adjacency_,
        "strength": model.edges_["strength"],
        "edges": model.edges_[["source", "target", "kind", "response"]].to_numpy(str),
        "lambda_max": model.lambda_max(X, **passed),
    }
    if name == "lags":  # Gibbs sampling takes none
        return found | {"lagged": model.lagged_edges_[["source", "target", "lag"]].to_numpy(str)}
    return found | {"samples": draw(model, 6, exog=one, random_state=0)}


def path_results():
    X, model = table()[VARIABLES], MQGM(**PAPER)
    paths = {"default": model.path(X), "given": model.path(X, lambdas=[8.0, 4.0, 2.0])}
    fields = ["lambdas", "adjacency", "edge_scores", "converged", "names"]
    found = {f"{name} {f}": getattr(path, f) for name, path in paths.items() for f in fields}
    return found | {"stability": model.stability(X, n_subsamples=3, block_length=2)}


def solve_results(name):
    rows = table()
    fit = solve(
        rows[["a", "c", "d"]], rows["b"], CLOSE_LEVELS, [0, 0, 1], 2.0, 0.5, 1e-8, **SOLVES[name]
    )
    return {key: getattr(fit, key) for key in ["intercept", "coef", "objective", "converged"]}


def simulator_results(name):
    simulate = datasets.SIMULATORS.get(name) or getattr(datasets, name)
    takes, offered = inspect.signature(simulate).parameters, {"d": 6, "source": table()[VARIABLES]}
    given = {key: value for key, value in offered.items() if key in takes}
    X, truth = simulate(3, **given, random_state=datasets.trial_seed(1, name, 3))
    return {"values": as_numbers(X), "names": X.columns.to_numpy(str), "truth": truth}


def metric_results():
    train, real, other = np.split(panel()[["x", "y", "mood"]].to_numpy(), 3)
    scores = metrics.sample_scores(train, real, other, random_state=0)
    return dict(scores) | {"variogram": metrics.variogram_score(real[0], other)}


def model_results(model, inputs):
    """All that a loaded model gives for some rows, and for the same rows with gaps."""
    rows, exog = pd.DataFrame(inputs["rows"], columns=model.names_), inputs["exog"]
    one = None if exog is None else exog[:1]
    given = {model.names_[0]: np.linspace(-0.5, 0.5, 4)}
    options = {"n_chains": 2, "burn_in": 7, "thin": 2, "interpolate": False}
    attributes = ["adjacency_", "names_", "levels_", "lambda1_", "converged_", "gap_", "n_iter_"]
    return {name: getattr(model, name) for name in attributes} | {
        "strength": model.edges_["strength"],
        "edges": model.edges_[["source", "target", "kind", "response"]].to_numpy(str),
        "quantiles": model.predict_quantiles(rows, exog=exog),
        "quantiles with gaps": model.predict_quantiles(with_gaps(rows), exog=exog),
        "score with gaps": model.score(with_gaps(rows), exog=exog),
        "samples": draw(model, 6, exog=one, random_state=0),
        "samples given": draw(model, 4, exog=one, given=given, random_state=1),
        "samples with options": draw(model, 6, exog=one, random_state=2, **options),
    }


def output(command, folder, *more):
    """The table that a command prints. Its models are in ``folder``."""
    files = {file.name: file for file in [*FIXTURES.glob("*.csv"), *folder.iterdir()]}
    return pd.read_csv(io.StringIO(run(*(files.get(w, w) for w in command.split()), *more)))


def command_results(name):
    return output(COMMANDS[name], FORMAT_1).to_dict("list")


def parameters(name):
    """The names that a function takes by position, and those that it takes at all."""
    found = inspect.signature(resolve_name(name)).parameters.values()
    return {
        "positional": [p.name for p in found if p.kind == p.POSITIONAL_OR_KEYWORD],
        "named": [p.name for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)],
        "required": [p.name for p in found if p.default is p.empty],
        "defaults": [f"{p.name}={p.default!r}" for p in found if isinstance(p.default, PLAIN)],
    }


def members(name):
    """The public names of a module, the fields and methods of a class, or the keys of a dict."""
    found = resolve_name(name)
    if isinstance(found, dict):
        return sorted(found)
    names = getattr(found, "__all__", None) or [*dir(found), *inspect.get_annotations(found)]
    return sorted({name for name in names if not name.startswith("_")})


def flags(*command):
    """The options that a command's help lists."""
    return sorted(set(re.findall(r"(?m)(?:^  |, )(--?[a-z][\w-]*)", run(*command, "--help"))))


def assert_same(found, expected, tolerance):
    """Numbers are close, and all else is equal. ``found`` may have more entries."""
    assert expected
    for key, value in expected.items():
        ours, theirs = np.asarray(found[key]), np.asarray(value)
        assert ours.size == theirs.size == 0 or ours.shape == theirs.shape, key
        if theirs.dtype.kind == "f":
            ours = ours.astype(float).reshape(theirs.shape)
            np.testing.assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance, err_msg=key)
        else:
            assert ours.tolist() == value, key
