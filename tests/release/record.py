"""Record tests/fixtures/release/COMMIT from a checkout or an export of that release.

    PYTHONPATH=CHECKOUT python tests/release/record.py COMMIT

Run it only to pin a release or a further case. A result, a table or a model that is there already
is left alone, because it stands for what users have kept. The newest release must pass the tests:

    PYTHONPATH=CHECKOUT pytest tests/release --noconftest -o pythonpath=
"""

import inspect
import io
import json
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import ordered_cases as ordered
import pandas as pd
import release_cases as cases
import yaml
from release_cases import FIXTURES, FORMAT_2, RELEASES, VARIABLES

import mqgm
from mqgm import MQGM, datasets, load, metrics

CHECKOUT = Path(mqgm.__file__).parents[1]
METHODS = [name for name in vars(MQGM) if "_" not in (name[0], name[-1]) and name[:4] != "set_"]
CALLABLES = [
    *(f"mqgm:{name}" for name in ["MQGM", "load", "solve"]),
    *(f"mqgm:MQGM.{name}" for name in METHODS),
    *(f"mqgm.datasets:{name}" for name in datasets.__all__ if name.islower()),
    *(f"mqgm.metrics:{name}" for name in metrics.__all__ if name.islower()),
    "mqgm.tables:read_table",
    "mqgm.tables:ReadOptions",
    "mqgm.basis.family:tabulate",
]
NAMESPACES = [
    *["mqgm", "mqgm.datasets", "mqgm.metrics", "baselines"],
    *["mqgm.datasets:SIMULATORS", "mqgm.basis:FAMILIES", "mqgm.metrics:EdgeCounts"],
    *["mqgm.graph.graph_path:GraphPath", "mqgm.solver.single:Solution"],
    *(f"baselines:{name}" for name in ["METHODS", "SELECTORS", "Selector", "SamplingMethod"]),
]
SIMULATORS = [
    name
    for name in datasets.__all__
    if name.islower() and "random_state" in inspect.signature(getattr(datasets, name)).parameters
]
N_REPEATS = 40  # of each estimate, to measure its noise


def write_table():
    rng, n = np.random.default_rng(7), 61  # no level times n is whole, so quantiles are unique
    season, shop = np.sin(np.arange(n) / 4), rng.choice(["north", "south", "west"], n)
    a = rng.uniform(-1, 1, n)
    for week in range(1, n):
        a[week] = np.clip(0.7 * a[week - 1] + 0.6 * a[week], -1, 1)
    b = 2 * a + 0.5 * season + rng.normal(0, 0.4, n)
    rows = pd.DataFrame({"week": pd.date_range("2024-01-01", periods=n, freq="7D"), "a": a, "b": b})
    rows["c"] = np.maximum(1.5 - 0.7 * b + rng.normal(0, 0.5, n), 0)
    rows["d"] = 10 + rng.normal(0, 1, n) + (shop == "north")
    rows = rows.assign(count=rng.poisson(np.exp(1 + a)), season=season, shop=shop)
    rows = rows.round(dict.fromkeys([*VARIABLES, "season"], 4))
    rows.to_csv(FIXTURES / "table.csv", index=False)
    recent = rows.tail(5).reset_index(drop=True)
    recent.loc[2, "b"] = recent.loc[4, VARIABLES] = np.nan
    recent.to_csv(FIXTURES / "recent.csv", index=False)


def write_panel():
    rng, n = np.random.default_rng(11), 360
    days = pd.date_range("2024-01-01", periods=60)
    rows = pd.DataFrame({"person": np.repeat([f"p{k}" for k in range(6)], 60), "day": [*days] * 6})
    angle, dose = rng.uniform(0, 2 * np.pi, n), rng.normal(size=n)
    mood = 0.5 * dose + rng.normal(0, 0.6, n)
    for row in np.flatnonzero(np.arange(n) % 60):
        mood[row] += 0.7 * mood[row - 1]
    x = np.cos(angle) + rng.normal(0, 0.05, n)
    y = np.abs(np.sin(angle)) * np.sign(0.4 * mood + rng.normal(size=n)) + rng.normal(0, 0.05, n)
    rows = rows.assign(dose=dose, mood=mood, x=x, y=y, weight=rng.uniform(0.5, 2, n))
    rows["cost"] = np.exp(1 + x + rng.normal(0, 0.5, n))
    rows["rain"] = np.maximum(x * mood + np.exp(0.4 * mood) * rng.standard_t(3, n), 0)
    rows["size"] = pd.cut(mood + rng.normal(size=n), [-99, -0.7, 0.7, 99], labels=["S", "M", "L"])
    pulls = np.column_stack([2 * x, mood, 0 * x]) + rng.gumbel(size=(n, 3))
    rows["colour"] = np.array(["red", "green", "blue"])[pulls.argmax(axis=1)]
    rows["member"] = y + rng.normal(size=n) > 0
    for k, effect in enumerate([0.6 * mood, 0 * x, -0.5 * x], 1):
        rows[f"part{k}"] = rng.poisson(30 * np.exp(effect + rng.normal(0, 0.3, n)))
    side = np.sign(mood + rng.normal(size=n))
    rows["lumps"] = np.round(2 * x) % 2 * 0.5 + 0.7 * side + rng.normal(0, 0.05, n)
    rows = rows.round(dict.fromkeys(rows.select_dtypes(float), 3))
    rows.to_csv(FIXTURES / "panel.csv", index=False)
    rows[57:63].to_csv(FIXTURES / "new.csv", index=False)
    gaps = rows[57:63].copy()
    gaps.loc[58, "mood"] = gaps.loc[61, "x"] = gaps.loc[62, "colour"] = np.nan
    gaps.to_csv(FIXTURES / "gaps.csv", index=False)


def write_gibbs(file):
    rows = cases.table()
    X, exog = cases.with_gaps(rows[[*VARIABLES, "count"]]), rows[["season"]]
    if file.stem == "paper":
        MQGM(**cases.PAPER, bounds={"c": (0, None)}).fit(X, exog=exog).save(file)
    elif file.stem == "default":
        MQGM(5, bounds={"a": (-1, 1)}).fit(X, exog=exog).save(file)
    elif file.stem == "array":
        MQGM(3, basis="linear").fit(rows[VARIABLES].to_numpy()).save(file)
    else:
        options = "--columns a b c --time week --lags 1 --categorical shop --exog season --levels 3"
        with tempfile.TemporaryDirectory() as out:
            cases.run("fit", FIXTURES / "table.csv", "--out", out, "--no-report", *options.split())
            file.write_bytes(Path(out, "model.npz").read_bytes())


def write_ordered(file):
    rows = cases.panel()[: 120 if file.stem == "exog" else None]  # its file keeps the wide rows
    X, passed = ordered.arguments(file.name, rows)
    if file.stem == "ring":  # with no ties, the columns keep their order, and the lumps lean
        X = X + np.random.default_rng(0).normal(0, 1e-3, X.shape)
    if file.stem == "kinds":
        model = MQGM(3, bounds={"cost": (0, 40)})
        model.fit(cases.with_gaps(X), sample_weight=rows["weight"])
    else:
        model = MQGM(3, lags=2 if file.stem == "panel" else 0).fit(X, **passed)
    model.metadata_["made"] = {"year": 2026, "by": ("a", 1.5)}
    model.save(file)


def write_folder(folder):
    options = [*ordered.FOLDERS[folder.name].split(), "--levels", 3, "--no-report"]
    cases.run("fit", FIXTURES / "panel.csv", "--out", folder, *options)


def model_inputs(model):
    """Rows near the table's, and exogenous rows of the width that the model wants."""
    rng, q = np.random.default_rng(0), len(model._fitted.exog_names)
    rows = model._fitted.starts[:4] + rng.normal(0, 0.2, (4, len(model.names_)))
    exog = rng.uniform(0, 1, (4, q)).round(2).tolist() if q else None
    return {"rows": rows.round(3).tolist(), "exog": exog}


def repeated(estimate):
    """A function that gives the mean and the standard deviation of each of these estimates."""

    def summarise(name):
        repeats, found = [estimate(name, seed) for seed in range(1, N_REPEATS + 1)], {}
        for key in repeats[0]:
            values = np.array([one[key] for one in repeats], float)
            found |= {key: values.mean(0).round(4), f"{key} noise": values.std(0, ddof=1).round(4)}
        return found

    return summarise


def write(release, kind, names, compute, *, again=False):
    """Add the cases that no release has recorded, or with ``again`` that this one has not.

    The JSON has one line for each result, so that a change can be read.
    """

    def line(key, value):
        value = np.asarray(value)
        plain = value.round(9) if value.dtype.kind == "f" else value
        return f"  {json.dumps(key)}: {json.dumps(plain.tolist())}"

    known = {
        case for one in ([release] if again else RELEASES) for case in cases.recorded(one, kind)
    }
    if new := {name: compute(name) for name in names if name not in known}:
        blocks = (
            f"{json.dumps(case)}: {{\n" + ",\n".join(line(*item) for item in found.items()) + "\n}"
            for case, found in (cases.recorded(release, kind) | new).items()
        )
        file = FIXTURES / release / f"{kind}.json"
        file.write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")
        cases.recorded.cache_clear()


def create(file, writer):
    if not file.exists():
        writer(file)


def record_gibbs_files(release, names):
    for name in names:
        create(FIXTURES / release / name, write_gibbs)
    models = {name: load(FIXTURES / release / name) for name in names}
    write(release, "model_inputs", models, lambda name: model_inputs(models[name]), again=True)
    inputs = cases.recorded(release, "model_inputs")
    write(
        release, "models", models, lambda n: cases.model_results(models[n], inputs[n]), again=True
    )


def record_ordered_files(release):
    for name in ordered.MODELS:
        create(FORMAT_2 / name, write_ordered)
    for name in ordered.FOLDERS:
        create(FORMAT_2 / name, write_folder)
    models = {name: load(FORMAT_2 / name) for name in ordered.MODELS}
    write(release, "ordered", models, lambda name: ordered.exact_results(name, models[name]))
    estimates = repeated(lambda name, seed: ordered.estimates(name, models[name], seed))
    write(release, "ordered_estimates", models, estimates)
    write(release, "folders", ordered.COMMANDS, ordered.command_results)
    write(release, "folder_estimates", ordered.DRAWS, repeated(ordered.command_estimates))


def check_source(release):
    """Stop unless the imported package is, byte for byte, that of the release."""
    archive = subprocess.check_output(["git", "archive", release, "mqgm"], cwd=FIXTURES.parents[2])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        for member in filter(tarfile.TarInfo.isfile, files):
            ours = CHECKOUT / member.name
            if not ours.exists() or ours.read_bytes() != files.extractfile(member).read():
                raise SystemExit(f"mqgm is imported from {CHECKOUT}; put {release} on PYTHONPATH.")


def write_config(file):
    config = yaml.safe_load((CHECKOUT / "config.yaml").read_text(encoding="utf-8"))
    plain = yaml.safe_dump(config, default_flow_style=None, sort_keys=False, width=100)
    file.write_text(plain, encoding="utf-8")


def main(release):
    check_source(release)
    (FIXTURES / release).mkdir(exist_ok=True)
    create(FIXTURES / "table.csv", lambda _: write_table())
    create(FIXTURES / "panel.csv", lambda _: write_panel())
    create(FIXTURES / release / "config.yaml", write_config)
    commands = ["", "fit", "predict", "sample", "reproduce"]
    if release == RELEASES[0]:
        record_gibbs_files(release, cases.MODELS)
        write(release, "commands", cases.COMMANDS, cases.command_results)
    else:
        commands.append("forecast")
        record_gibbs_files(release, ["paper.npz"])
        record_ordered_files(release)
        write(release, "members", NAMESPACES, lambda n: {"names": cases.members(n)}, again=True)
        write(release, "metrics", ["samples"], lambda _: cases.metric_results())
    write(release, "fits", cases.FITS, cases.fit_results)
    write(release, "paths", ["plain"], lambda _: cases.path_results())
    write(release, "solves", cases.SOLVES, cases.solve_results)
    write(
        release, "simulators", sorted({*datasets.SIMULATORS, *SIMULATORS}), cases.simulator_results
    )
    write(release, "parameters", CALLABLES, cases.parameters, again=True)
    write(release, "flags", commands, lambda n: {"flags": cases.flags(*n.split())}, again=True)


if __name__ == "__main__":
    main(sys.argv[1])
