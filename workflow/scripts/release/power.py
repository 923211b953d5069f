"""Score the default graph of both sides on one batch of the selection study's tables."""

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import write_table
from common.trials import batch_of
from mqgm.datasets import trial_seed
from release.sides import fit_both
from selection.cases import list_trials, make_problem
from selection.graphs import Found, score_graph


def main(job: Job) -> None:
    params = job.params
    first = [each for each in list_trials(params.groups, {}) if each.number < params.max_trials]
    trials = batch_of(job, list(enumerate(first)))
    problems = [make_problem(trial, {}, params.seed) for _, trial in trials]
    tasks = [
        {"train": problem.table.to_numpy(float), "repeats": 1}
        | {"seed": trial_seed(params.seed, "permutations", trial.case, trial.number)}
        for (_, trial), problem in zip(trials, problems, strict=True)
    ]
    rows = []
    for side, results in fit_both(job.input.source, tasks).items():
        for (order, trial), problem, result in zip(trials, problems, results, strict=True):
            n, d = problem.table.shape
            about = {"order": order, "case": trial.case, "n": n, "d": d, "side": side}
            rows.append(about | score_graph(Found(np.array(result["adjacency"])), problem))
    write_table(job, pd.DataFrame(rows), job.output.trials)


if __name__ == "__main__":
    run(main)
