"""What is pinned of files that hold an ordered model, which came with format 2.

Results of complete rows are exact. All else is an estimate by Monte Carlo, whose algorithm and
random numbers are free to change. It is pinned to its mean over many seeds, within its noise.
"""

import numpy as np
import release_cases as cases
from release_cases import EDGE_COLUMNS, FORMAT_2, as_numbers

MODELS = {
    "ring.npz": ["mood", "x", "y", "lumps"],
    "kinds.npz": ["mood", "cost", "rain", "size", "colour", "member", "part1", "x"],
    "exog.npz": ["mood", "x", "cost"],
    "panel.npz": ["mood", "x", "size"],
}
FOLDERS = {
    "survey": "--columns mood x part* --nominal colour --ordinal size=S,M,L --weights weight "
    "--log-ratio part* --categorical member --missing=-99",
    "diary": "--columns mood x --nominal colour --subject person --time day --lags 1 --exog dose",
}
COMMANDS = {
    "survey": "predict survey new.csv",
    "survey, one": "predict survey new.csv --columns colour",
    "diary": "predict diary new.csv",
    "python": "predict ring.npz new.csv",
}
DRAWS = {
    "survey": "sample survey -n 2000",
    "survey, given": "sample survey -n 1000 --given colour=red --given mood=1",
    "survey, cells": "sample survey gaps.csv -n 200",
    "diary": "sample diary -n 1000 --given dose=1",
    "forecast": "forecast diary --steps 2 --given person=p1 --given dose=1 -n 1000",
    "forecast, new": "forecast diary new.csv --steps 2 --given person=p0 --given dose=0 -n 1000",
    "forecast, python": "forecast panel.npz new.csv --steps 2 --time day --subject person "
    "--given person=p1 --given dose=0 --columns mood x -n 1000",
}
N_SAMPLES, N_WAVES = 20_000, 40


def arguments(name, rows):
    """X, and what goes with it, for one of the models."""
    X = rows[MODELS[name]]
    if name == "panel.npz":
        passed = {
            "exog": rows[["dose"]].set_axis(rows["day"]),
            "subjects": rows["person"].to_numpy(),
        }
        return X.set_axis(rows["day"]), passed
    if name == "exog.npz":  # so many that the model keeps their principal components
        waves = np.cos(np.outer(rows["dose"], np.linspace(0.2, 3, 50)) + np.arange(50))
        return X.to_numpy(), {"exog": waves}
    return X, {}


def complete(name, values):
    """Without the first rows of the panel, whose lags are gaps."""
    return np.asarray(values)[2 if name == "panel.npz" else 0 :]


def exact_results(name, model):
    rows = cases.panel()[:10]
    rows.loc[8:, ["mood", "x", "y", "cost"]] = [[5.5, 1.4, -3.0, 30.0], [-6.0, -1.5, 3.0, 0.05]]
    X, passed = arguments(name, rows)
    attributes = ["adjacency_", "p_values_", "names_", "exog_names_", "levels_", "lambda1_"]
    attributes += ["sampler_", "converged_", "gap_", "n_iter_", "lags"]
    found = {key: getattr(model, key) for key in attributes}
    found |= {key: repr(getattr(model, key)) for key in ["bounds", "metadata_"]}
    found |= {f"labels of {key}": list(map(str, one)) for key, one in model.categories_.items()}
    found |= {f"edge {key}": model.edges_[key].tolist() for key in EDGE_COLUMNS}
    found |= {f"lagged {key}": model.lagged_edges_[key].tolist() for key in [*EDGE_COLUMNS, "lag"]}
    for method in ["predict_quantiles", "score_samples", "predict_proba"]:
        found[method] = complete(name, getattr(model, method)(X, **passed))
    return found


def summary(samples):
    """Means of bounded functions of the rows: each column's margin, and waves across columns."""
    values = np.arcsinh(as_numbers(samples).reshape(len(samples), -1))
    rng = np.random.default_rng(0)
    directions = rng.normal(0, 2.5, (values.shape[1], N_WAVES))
    directions *= rng.random(directions.shape).argsort(axis=0) < 2 + np.arange(N_WAVES) % 2
    waves = np.cos(values @ directions + rng.uniform(0, 2 * np.pi, N_WAVES))
    below = values[:, :, None] <= np.array([-1, -0.5, 0, 0.5, 1, 2, 4])
    return np.concatenate([below.mean(axis=0).ravel(), waves.mean(axis=0)])


def estimates(name, model, seed):
    rows = cases.panel()[:6]
    # The draws for a row with gaps are seeded by its values, so a nudge gives fresh ones.
    rows[["dose", "mood", "x", "y", "cost", "lumps"]] += 1e-6 * seed
    rows.loc[2, "mood"] = rows.loc[3, "x"] = rows.loc[5, ["mood", "size", "colour"]] = np.nan
    X, passed = arguments(name, rows)
    one, first = {"exog": passed["exog"][:1]} if passed else {}, model.names_[0]
    quantiles = model.predict_quantiles(X, **passed)
    found = {f"gaps, quantiles of {k}": quantiles[:, k] for k in range(quantiles.shape[1])}
    found["gaps, densities"] = model.score_samples(X, **passed)
    found["gaps, probabilities"] = model.predict_proba(X, **passed)
    found["samples"] = summary(model.sample(N_SAMPLES, random_state=seed, **one))
    for key, given in {"first": {first: 1.0}, "last": {model.names_[1]: 0.5}}.items():
        found[f"given {key}"] = summary(model.sample(1000, given=given, random_state=seed, **one))
    filled = model.impute(X, 100, random_state=seed, **passed)
    found["imputed"] = summary(np.vstack(filled))
    if model.lags:
        found["forecast"] = summary(model.forecast(X[:2], 2, 2000, random_state=seed, **one))
    return found


def command_results(name):
    table = cases.output(COMMANDS[name], FORMAT_2)
    if name == "diary":  # a subject's first row has gaps for its lags
        table = table[~table["row"].isin([2, 5])]
    return table.to_dict("list")


def command_estimates(name, seed):
    table = cases.output(DRAWS[name], FORMAT_2, "--seed", seed)
    if name.startswith("forecast"):
        columns = [column for column in table if column.startswith(("q0", "P("))]
        return {column: table[column] for column in columns}
    names = [column for column in ["mood", "x", "part1", "size", "colour"] if column in table]
    return {"samples": summary(table[names])}


def assert_within_noise(found, expected):
    """No estimate is 6 standard deviations from its mean, and on the whole they are within 3."""
    for key in [key for key in expected if not key.endswith(" noise")]:
        ours, mean = np.asarray(found[key], float), np.array(expected[key], float)
        assert ours.shape == mean.shape, key
        assert (np.isnan(ours) == np.isnan(mean)).all(), key
        if (known := ~np.isnan(mean)).any():
            noise = np.array(expected[f"{key} noise"])[known]
            floor = noise.mean()
            if key.startswith("gaps"):
                # Another algorithm may be as good, and yet noisier where the release is exact.
                floor = max(noise.max(), 0.02 * np.ptp(mean[known]))
            distance = np.abs(ours - mean)[known] / np.maximum(noise, max(floor, 1e-3))
            assert distance.max() < 6, key
            assert np.sqrt(np.mean(distance**2)) < 3, key
