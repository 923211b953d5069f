"""Draw and score joint scenarios for one batch of the issue times after the training rows."""

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import write_table
from mqgm import load
from mqgm.datasets import trial_seed
from wind.scoring import climatology, reorder, save_example, score
from wind.study import MODELS, load_rows, split


def main(job: Job) -> None:
    rows, settings, batch = job.params.rows, job.params.scenarios, int(job.wildcards.batch)
    table, exog = load_rows(job.input.records, rows | {"last": settings["last"]})
    train, test = split(table.index, rows["last"], rows["hours"])
    if job.params.n_batches > len(test):
        raise ValueError(f"There are only {len(test)} issue times. Lower wind.n_batches.")
    issued = test[batch :: job.params.n_batches]
    features = exog.loc[issued].to_numpy().repeat(settings["n_samples"], axis=0)

    scenarios = {"climatology": [climatology(table.loc[train], time) for time in issued]}
    diagnostics: dict[str, dict[str, float]] = {}
    for name in MODELS:
        model = load(job.input[name])
        # With no edges, one pass is an exact and independent draw.
        coupled = model.adjacency_.any()
        samples = model.sample(
            len(features),
            exog=features,
            burn_in=settings["burn_in"] if coupled else 0,
            thin=settings["thin"] if coupled else 1,
            random_state=trial_seed(job.params.seed, "wind", name, batch),
        )
        scenarios[name] = np.split(samples.to_numpy(), len(issued))
        diagnostics[name] = {
            "rhat": pd.Series(samples.attrs["rhat"]).max(),
            "converged": float(np.mean(model.gap_ <= model.tol)),
        }

    rng = np.random.default_rng(trial_seed(job.params.seed, "wind", "reordered", batch))
    pairs = zip(scenarios["no_edges"], scenarios["mqgm"], strict=True)
    scenarios["reordered"] = [reorder(values, template, rng) for values, template in pairs]

    observed = table.loc[issued].to_numpy()
    scores = [
        {"method": name, "issued": time} | score(power, drawn) | diagnostics.get(name, {})
        for name, each in scenarios.items()
        for time, power, drawn in zip(issued, observed, each, strict=True)
    ]
    write_table(job, pd.DataFrame(scores), job.output.scores)
    example = {name: each[0] for name, each in scenarios.items()}
    save_example(job.output.example, issued[0], observed[0], example)


if __name__ == "__main__":
    run(main)
