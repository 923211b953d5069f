"""Change each constant of ``Tuning`` in turn, and score the graphs on the same tables."""

import logging
from dataclasses import replace

import pandas as pd

from common.job import Job, run
from common.tables import write_table
from mqgm import MQGM
from mqgm._utils.threads import Workers
from mqgm.estimator.prepare import prepare
from mqgm.graph.testing import ABLATIONS, Tuning, find_graph
from mqgm.variables.description import describe
from selection.cases import list_trials, make_problem
from selection.graphs import ERROR_RATE, found_in, score_graph


def variants() -> dict[tuple[str, str], Tuning]:
    """The default, and then each change, by the constant's name and its value."""
    default = Tuning()
    return {("all at their defaults", ""): default} | {
        (name, f"{value:g} for {getattr(default, name):g}"): replace(default, **{name: value})
        for name, values in ABLATIONS.items()
        for value in values
    }


def main(job: Job) -> None:
    rows = []
    for trial in list_trials(job.params.groups, job.params.tables):
        logging.info("%s, trial %d", trial.case, trial.number)
        problem = make_problem(trial, job.params.tables, job.params.seed)
        settings = MQGM(**problem.settings).get_params(False)
        table = describe(prepare(settings, problem.table, **problem.fit_options).data)
        for (constant, value), tuning in variants().items():
            graph = find_graph(table, ERROR_RATE, Workers(), tuning)
            scores = score_graph(found_in(graph, problem), problem)
            rows.append({"constant": constant, "value": value, "case": trial.case} | scores)
    summary = (
        pd.DataFrame(rows)
        .groupby(["constant", "value", "case"], sort=False, as_index=False)
        .agg(
            trials=("power", "size"),
            false_discovery_rate=("false_discovery", "mean"),
            power=("power", "mean"),
        )
    )
    cells = summary.assign(
        text=[f"{row.false_discovery_rate:.3f} / {row.power:.2f}" for row in summary.itertuples()]
    )
    display = cells.pivot_table("text", ["constant", "value"], "case", aggfunc="first", sort=False)
    display = display.reset_index().rename(columns={"constant": "Constant", "value": "Value"})
    note = "FDR / power, as means over the same tables, with one constant changed in each row."
    write_table(job, summary, job.output.ablation, display=display, note=note)


if __name__ == "__main__":
    run(main)
