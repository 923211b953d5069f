"""What is pinned: ``record.py`` runs these cases on release 0.1.0, and the tests on today's code.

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

import numpy as np
import pandas as pd
from sklearn.exceptions import ConvergenceWarning

from mqgm import MQGM, datasets, solve
from mqgm.cli import main

FIXTURES = Path(__file__).resolve().parents[1] / "fixtures" / "release"
VARIABLES = ["a", "b", "c", "d"]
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


@cache
def recorded(name):
    return json.loads((FIXTURES / f"{name}.json").read_text(encoding="utf-8"))


def table():
    """61 weeks of a chain a - b - c, with a lone d, a count, a season and a shop."""
    return pd.read_csv(FIXTURES / "table.csv")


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


def draw(model, n, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # mixing is not what is pinned
        return np.asarray(model.sample(n, **options), float)


def fit_results(name):
    X = with_gaps(table()[VARIABLES]) if name == "missing" else table()[VARIABLES]
    season = table()[["season"]]
    exog, few, one = (season, season[:6], [[0.5]]) if name == "exog" else (None, None, None)
    model = MQGM(**PAPER | FITS[name]).fit(X, exog=exog)
    assert model.converged_
    return {
        "quantiles": model.predict_quantiles(X[:6], exog=few),
        "score": model.score(X, exog=exog),
        "adjacency": model.adjacency_,
        "strength": model.edges_["strength"],
        "edges": model.edges_[["source", "target", "kind", "response"]].to_numpy(str),
        "lambda_max": model.lambda_max(X, exog=exog),
        "samples": draw(model, 6, exog=one, random_state=0),
    }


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
    X, truth = datasets.SIMULATORS[name](3, 6, random_state=datasets.trial_seed(1, name, 3))
    return {"values": X, "names": X.columns.to_numpy(str), "truth": truth}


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


def command_results(name):
    words = [FIXTURES / w if w.endswith((".npz", ".csv")) else w for w in COMMANDS[name].split()]
    output = pd.read_csv(io.StringIO(run(*words)))
    return {column: output[column].tolist() for column in output}


def parameters(name):
    """The names that a function takes by position, and those that it takes at all."""
    found = inspect.signature(resolve_name(name)).parameters.values()
    return {
        "positional": [p.name for p in found if p.kind == p.POSITIONAL_OR_KEYWORD],
        "named": [p.name for p in found if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)],
        "required": [p.name for p in found if p.default is p.empty],
    }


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
