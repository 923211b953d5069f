"""Choose lambda1 and the exogenous ridge by pinball loss on the last of the training rows."""

import logging
from itertools import product

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import write_table
from mqgm import MQGM
from mqgm.metrics import pinball_loss
from mqgm.parts import fit_part
from wind.study import BOUNDS, NO_EDGES_LAMBDA1, load_rows, split


def main(job: Job) -> None:
    rows, selection = job.params.rows, job.params.selection
    table, exog = load_rows(job.input.records, rows)
    last = table.index[-1 - int(selection["held_out"] * len(table))]
    train, test = split(table.index, last, rows["hours"])
    # Seven responses fall one to a farm, from the first hour ahead to the last.
    responses = np.unique(np.linspace(0, table.shape[1] - 1, selection["n_responses"]).round())
    responses = responses.astype(int)

    trials = []
    for lambda1, ridge in product(
        [NO_EDGES_LAMBDA1, *selection["lambda1"]], selection["exog_ridge"]
    ):
        model = MQGM(**job.params.model, lambda1=lambda1, exog_ridge=ridge, bounds=BOUNDS)
        part = fit_part(model, table.loc[train], responses, exog=exog.loc[train])
        quantiles = part.predict_quantiles(table.loc[test], exog=exog.loc[test])[:, responses]
        trials.append(
            {
                "model": "no_edges" if lambda1 == NO_EDGES_LAMBDA1 else "mqgm",
                "lambda1": lambda1,
                "exog_ridge": ridge,
                "pinball": pinball_loss(
                    table.loc[test].iloc[:, responses], quantiles, part.levels_
                ),
                "converged": part.converged_,
            }
        )
        logging.info("%s", trials[-1])
    note = (
        f"{len(responses)} responses, fitted on {len(train)} rows and scored on {len(test)} more."
    )
    write_table(
        job, mark_chosen(pd.DataFrame(trials), selection["slack"]), job.output.selection, note=note
    )


def mark_chosen(trials: pd.DataFrame, slack: float) -> pd.DataFrame:
    """Mark each model's largest lambda1 within ``slack`` of its lowest loss, at its best ridge."""
    best = trials.groupby("model")["pinball"].transform("min")
    near = trials[trials["pinball"] <= (1 + slack) * best]
    ranked = near.sort_values(["lambda1", "pinball"], ascending=[False, True])
    return trials.assign(chosen=trials.index.isin(ranked.drop_duplicates("model").index))


if __name__ == "__main__":
    run(main)
