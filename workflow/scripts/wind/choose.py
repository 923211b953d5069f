"""Choose the exogenous ridge, and then lambda1, by pinball loss on the last training rows."""

import numpy as np
import pandas as pd
from scipy.stats import sem

from common.job import Job, run
from common.tables import write_table
from mqgm import MQGM
from mqgm.estimator.jobs import fit_shard
from mqgm.metrics import pinball_loss
from wind.study import BOUNDS, NO_EDGES_LAMBDA1, load_rows, split


def main(job: Job) -> None:
    rows, selection = job.params.rows, job.params.selection
    table, exog = load_rows(job.input.records, rows)
    last = table.index[-1 - int(selection["held_out"] * len(table))]
    train, test = split(table.index, last, rows["hours"])
    # Seven responses fall one to a farm, from the first hour ahead to the last.
    spread = np.linspace(0, table.shape[1] - 1, selection["n_responses"])
    responses = np.unique(spread.round().astype(int))
    observed = table.loc[test].to_numpy()[:, responses]

    def trial(name: str, lambda1: float, ridge: float) -> dict[str, object]:
        model = MQGM(**job.params.model, lambda1=lambda1, exog_ridge=ridge, bounds=BOUNDS)
        shard = fit_shard(model, table.loc[train], responses, exog=exog.loc[train])
        quantiles = shard.predict_quantiles(table.loc[test], exog=exog.loc[test])[:, responses]
        losses = [
            pinball_loss(*row, shard.levels_) for row in zip(observed, quantiles, strict=True)
        ]
        return {
            "model": name,
            "lambda1": lambda1,
            "exog_ridge": ridge,
            "pinball": np.mean(losses),
            "standard_error": sem(losses),
            "converged": shard.converged_,
        }

    ridges = pd.DataFrame(trial("no_edges", NO_EDGES_LAMBDA1, r) for r in selection["exog_ridge"])
    ridges["chosen"] = ridges.index == ridges["pinball"].idxmin()
    ridge = ridges.query("chosen")["exog_ridge"].item()
    lambdas = pd.DataFrame(trial("mqgm", lambda1, ridge) for lambda1 in selection["lambda1"])
    lambdas["chosen"] = lambdas["lambda1"] == sparsest_good_penalty(lambdas)
    note = f"{len(responses)} responses, fitted on {len(train)} rows, scored on {len(test)} more."
    write_table(job, pd.concat([ridges, lambdas]), job.output.selection, note=note)


def sparsest_good_penalty(trials: pd.DataFrame) -> float:
    """The largest lambda1 whose loss is within one standard error of the lowest."""
    best = trials.iloc[trials["pinball"].argmin()]
    good = trials["pinball"] <= best["pinball"] + best["standard_error"]
    return float(trials["lambda1"][good].max())


if __name__ == "__main__":
    run(main)
