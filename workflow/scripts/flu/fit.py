"""Fit the flu model at the chosen penalty, and sample it in each week of the year."""

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import write_table
from flu.graph import choose_step
from flu.study import BOUNDS, REGIONS, load_rows, quantile_frame, sample_quantiles
from mqgm import MQGM
from mqgm.datasets import trial_seed
from mqgm.datasets.flu import week_features, week_numbers


def main(job: Job) -> None:
    table, exog = load_rows(job.input.rates, job.params.weeks)
    with np.load(job.input.graphs) as path:
        step = choose_step(path["graphs"], job.params.density)
        lambda1, graph = float(path["lambdas"][step]), path["graphs"][step]
    # A penalty that leaves a sparse graph shrinks the quantiles too much to sample from.
    # Required edges carry none, so this is a refit on exactly that graph.
    edges, others = (np.argwhere(np.triu(pairs, 1)).tolist() for pairs in (graph, ~graph))
    model = MQGM(
        **job.params.model, lambda1=lambda1, required=edges, forbidden=others, bounds=BOUNDS
    )
    model.fit(table, exog=exog).save(job.output.model)

    weeks = pd.RangeIndex(1, 53)
    features = week_features(weeks.repeat(job.params.n_samples), job.params.weeks["harmonics"])
    seed = trial_seed(job.params.seed, "flu", "fans")
    samples = model.sample(len(features), exog=features, random_state=seed, **job.params.gibbs)
    write_table(job, quantile_frame(weeks, sample_quantiles(samples, len(weeks))), job.output.fans)

    observed = table[REGIONS].assign(week=week_numbers(table.index))
    write_table(
        job, observed.melt("week", var_name="region", value_name="rate"), job.output.observed
    )


if __name__ == "__main__":
    run(main)
