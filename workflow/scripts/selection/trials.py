"""Fit the untuned estimator and its rivals to one batch of tables, and score what they give."""

import logging
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import make_interp_spline

from common.job import Job, run
from common.methods import build_method
from common.tables import write_table
from common.trials import batch_of
from mqgm import MQGM
from mqgm._utils.types import Bools, Floats
from mqgm.datasets import trial_seed
from mqgm.metrics import interval_coverage
from selection.cases import Trial, list_trials, make_problem
from selection.graphs import found_by_rival, found_in, score_graph, tested_graph
from selection.null_levels import NULL_LEVELS
from selection.strengths import size_coverage, true_sizes

INTERVAL = (0.05, 0.95)


def coverage(model: MQGM, fresh: pd.DataFrame) -> float:
    """Share of fresh cells in their 90% interval, whose ends are interpolated between levels."""
    quantiles = model.predict_quantiles(fresh)
    ends = make_interp_spline(model.levels_, quantiles, k=1, axis=2)(INTERVAL)
    return interval_coverage(fresh, ends[..., 0], ends[..., 1])


def null_shares(p_values: Floats, truth: Bools) -> dict[str, float]:
    """Share of the absent edges with a p-value at or below each level; untested ones are above."""
    absent = p_values[np.triu(~truth, 1)]
    return {name: float(np.mean(absent <= level)) for name, level in NULL_LEVELS.items()}


def run_trial(params: Any, trial: Trial) -> Iterator[dict[str, Any]]:
    group = trial.group
    n, goal = group["n_rows"], group["goal"]
    n_more = {"coverage": params.n_fresh, "strength": params.n_population}.get(goal, 0)
    problem = make_problem(trial, params.tables, params.seed, n_more)
    more, problem = problem.table[n:], replace(problem, table=problem.table[:n])
    # A fresh seed in each trial: the error rate is an average over the fit's own draws too.
    seed = trial_seed(params.seed, "permutations", trial.case, trial.number)
    model = build_method(params.method).set_params(random_state=seed)

    n, d = problem.table.shape
    about = {"goal": goal, "case": trial.case, "n": n, "d": d, "trial": trial.number}
    ours = about | {"method": "mqgm"}
    if goal == "coverage":
        model.set_params(**problem.settings).fit(problem.table, **problem.fit_options)
        yield ours | {"coverage": coverage(model, more), "converged": bool(model.converged_)}
        return
    graph = tested_graph(problem, model=model)
    if goal == "strength":
        simulator = group["cases"][trial.case]["simulator"]
        for measure, sizes in true_sizes(simulator, more, problem.truth).items():
            yield ours | {"measure": measure} | size_coverage(graph.edges, measure, sizes, problem)
    else:
        ours |= {"power_goal": group.get("power")}
        ours |= null_shares(graph.p_values, problem.truth | ~problem.known)
        yield ours | score_graph(found_in(graph, problem), problem)
        for name in rivals_of(group):
            yield about | {"method": name} | score_graph(found_by_rival(name, problem), problem)


def rivals_of(group: Any) -> list[str]:
    """Those that the group lists, and the one that sets its power goal."""
    judge = [group["power"]] if isinstance(group.get("power"), str) else []
    return list(dict.fromkeys([*judge, *group.get("rivals", [])]))


def main(job: Job) -> None:
    trials = list(enumerate(list_trials(job.params.groups, job.params.tables)))
    rows = []
    for order, trial in batch_of(job, trials):
        logging.info("%s, goal %s, trial %d", trial.case, trial.group["goal"], trial.number)
        rows += [{"order": order} | row for row in run_trial(job.params, trial)]
    write_table(job, pd.DataFrame(rows), job.output.trials)


if __name__ == "__main__":
    run(main)
