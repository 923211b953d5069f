"""Tabulate the AUCs of every reading, and say whether any gives the paper's figures."""

import pandas as pd

from common.job import Job, run
from common.looks import ranking_look
from common.tables import write_table
from common.trials import read_all
from recovery.cells import PAPER_AUC, simulator_label
from recovery.tables import median_error
from recovery.verdicts import PAPER
from sensitivity.readings import READING, count_passes, judge, judged, reported

KEYS = ["simulator", *READING]


def nearest_reading(auc: pd.DataFrame, n: int) -> str:
    """Describe the reading whose AUCs are nearest to the paper's, on average."""
    ours = judged(auc).filter(PAPER_AUC.columns)
    gaps = (ours - reported(ours, n)[ours.columns]).abs().stack().groupby(READING)
    density, width, ridge, grid = nearest = gaps.mean().idxmin()
    return (
        f"The nearest has density {density:.1%}, width {width:g}, ridge {ridge:g} and the {grid} "
        f"grid: its AUCs are {gaps.mean()[nearest]:.3f} from the paper's on average, and "
        f"{gaps.max()[nearest]:.3f} at most."
    )


def main(job: Job) -> None:
    n, methods = job.params.n_rows, job.params.methods
    scores = read_all(job.input.scores)
    cells = scores.groupby([*KEYS, "method"])["auc"]
    auc = cells.median().unstack()[methods]
    checks = judge(auc, n, job.params.baselines)

    readings = auc.join(checks).reset_index()
    labels = {name: ranking_look(name).label for name in methods} | {
        "baselines_agree": "baselines agree"
    }
    display = readings.assign(
        simulator=readings["simulator"].map(simulator_label),
        density=readings["density"].map("{:.1%}".format),
        width=readings["width"].map("{:g}".format),
    )
    conditions = f"Medians of {cells.size().min()} trials at n = {n}."
    if cells.size().min() > 1:
        typical = judged(cells.agg(median_error).unstack())[PAPER].median()
        conditions += f" The MQGM's have a typical standard error of {typical:.3f}."
    if unconverged := (~scores["converged"]).sum():
        conditions += f" {unconverged} of {len(scores)} AUCs are from paths that did not converge."
    note = f"AUC. {conditions} Ring pairs are not judged."
    write_table(
        job, readings, job.output.readings, display=display.rename(columns=labels), note=note
    )

    counts = count_passes(checks)
    found, total = counts.iloc[-1][["both", "readings"]]
    note = (
        "The number of readings that pass each check. By a rule fixed in advance, a reading gives "
        "the paper's figures if it passes all three on both distributions: "
        f"{found or 'none'} of the {total} does. {nearest_reading(auc, n)} {conditions} Among so "
        "many readings, a few may pass a check by chance."
    )
    answer = counts.reset_index()
    display = answer.rename(columns=lambda name: simulator_label(name).capitalize())
    write_table(job, answer, job.output.answer, display=display, note=note)


if __name__ == "__main__":
    run(main)
