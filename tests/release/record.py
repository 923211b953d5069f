"""Record tests/fixtures/release from a checkout of release 0.1.0, commit ed4fb48.

    PYTHONPATH=CHECKOUT python tests/release/record.py

Run it only to pin a further case. A table or a model that is there already is left alone, because
it stands for the files that users have kept. The same checkout must pass the tests:

    PYTHONPATH=CHECKOUT pytest tests/release --noconftest -o pythonpath=
"""

import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import release_cases as cases
import yaml
from release_cases import FIXTURES, VARIABLES

import mqgm
from mqgm import MQGM, datasets, load, metrics

RELEASE = "ed4fb48"
CHECKOUT = Path(mqgm.__file__).parents[1]
CALLABLES = [
    *(f"mqgm:{name}" for name in ["MQGM", "load", "solve"]),
    *(f"mqgm:MQGM.{name}" for name in vars(MQGM) if not name.startswith(("_", "set_"))),
    *(f"mqgm.datasets:{name}" for name in datasets.__all__ if name.islower()),
    *(f"mqgm.metrics:{name}" for name in metrics.__all__ if name.islower()),
    "mqgm.tables:read_table",
    "mqgm.tables:ReadOptions",
    "mqgm.basis.family:tabulate",
]


def write_tables():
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


def write_model(file):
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
            shutil.copy(Path(out, "model.npz"), file)


def model_inputs(model):
    """Rows near the table's, and exogenous rows of the width that the model wants."""
    rng, q = np.random.default_rng(0), len(model._fitted.exog_names)
    rows = model._fitted.starts[:4] + rng.normal(0, 0.2, (4, len(model.names_)))
    exog = rng.uniform(0, 1, (4, q)).round(2).tolist() if q else None
    return {"rows": rows.round(3).tolist(), "exog": exog}


def write(name, results):
    """JSON with one line for each result, so that a change can be read."""

    def line(key, value):
        value = np.asarray(value)
        plain = value.round(9) if value.dtype.kind == "f" else value
        return f"  {json.dumps(key)}: {json.dumps(plain.tolist())}"

    blocks = (
        f"{json.dumps(case)}: {{\n" + ",\n".join(line(*item) for item in found.items()) + "\n}"
        for case, found in results.items()
    )
    (FIXTURES / f"{name}.json").write_text("{\n" + ",\n".join(blocks) + "\n}\n", encoding="utf-8")


def main():
    head = subprocess.check_output(["git", "-C", CHECKOUT, "rev-parse", "HEAD"], text=True)
    if not head.startswith(RELEASE):
        raise SystemExit(f"mqgm is imported from {CHECKOUT}; put {RELEASE} on PYTHONPATH.")
    if not (FIXTURES / "table.csv").exists():
        write_tables()
    for name in cases.MODELS:
        if not (FIXTURES / name).exists():
            write_model(FIXTURES / name)
    models = {name: load(FIXTURES / name) for name in cases.MODELS}
    inputs = {name: model_inputs(model) for name, model in models.items()}
    write("model_inputs", inputs)
    write("models", {name: cases.model_results(models[name], inputs[name]) for name in models})
    write("commands", {name: cases.command_results(name) for name in cases.COMMANDS})
    write("fits", {name: cases.fit_results(name) for name in cases.FITS})
    write("paths", {"plain": cases.path_results()})
    write("solves", {name: cases.solve_results(name) for name in cases.SOLVES})
    write("simulators", {name: cases.simulator_results(name) for name in datasets.SIMULATORS})
    write("parameters", {name: cases.parameters(name) for name in CALLABLES})
    commands = ["", "fit", "predict", "sample", "reproduce"]
    write("flags", {name: {"flags": cases.flags(*name.split())} for name in commands})
    config = yaml.safe_load((CHECKOUT / "config.yaml").read_text(encoding="utf-8"))
    plain = yaml.safe_dump(config, default_flow_style=None, sort_keys=False, width=100)
    (FIXTURES / "config.yaml").write_text(plain, encoding="utf-8")


if __name__ == "__main__":
    main()
