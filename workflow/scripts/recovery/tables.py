"""Summarise the recovery trials, and judge the results."""

import numpy as np
import pandas as pd

from common.claims import write_claims
from common.job import Job, run
from common.looks import ranking_look
from common.tables import write_table
from common.trials import read_all
from recovery.cells import CELL, PAPER_AUC, simulator_label
from recovery.verdicts import paper_claims

KEYS = [*CELL, "method"]
N_RESAMPLES = 2000
MEDIAN_NOTE = "Median over the trials ± its bootstrap standard error."


def median_error(scores: pd.Series) -> float:
    """The bootstrap standard error of the median; NaN for fewer than two scores."""
    values = np.sort(scores.dropna())
    if values.size < 2:
        return np.nan
    resamples = np.random.default_rng(0).choice(values, (N_RESAMPLES, values.size))
    return float(np.median(resamples, axis=1).std())


def summarise(scores: pd.DataFrame, column: str) -> pd.DataFrame:
    """The median of a score in each cell; failed paths are not counted among its trials."""
    groups = scores.groupby(KEYS, sort=False)[column]
    return groups.agg(trials="count", median="median", standard_error=median_error).reset_index()


def summarise_paths(scores: pd.DataFrame) -> pd.DataFrame:
    flagged = scores.assign(
        unconverged=scores["status"] == "unconverged", failed=scores["status"] == "failed"
    )
    return (
        flagged.groupby(KEYS, sort=False)
        .agg(
            trials=("trial", "size"),
            median_seconds=("seconds", "median"),
            unconverged=("unconverged", "sum"),
            failed=("failed", "sum"),
        )
        .reset_index()
    )


def median_text(row: pd.Series) -> str:
    text = f"{row['median']:.3f}" if row["trials"] else "failed"
    if pd.notna(row["standard_error"]):
        text += f" ± {row['standard_error']:.3f}"
    if pd.notna(row.get("paper")):
        text += f" ({row['paper']:.3f})"
    return text


def path_text(row: pd.Series) -> str:
    troubles = [f"; {row[name]} {name}" for name in ("unconverged", "failed") if row[name]]
    return f"{row['median_seconds']:.3f}" + "".join(troubles)


def by_size(summary: pd.DataFrame, text: pd.Series) -> pd.DataFrame:
    """Lay the cells out with a row for each simulator and method, and a column for each n."""
    labelled = pd.DataFrame(
        {
            "Data": summary["simulator"].map(simulator_label),
            "Method": [ranking_look(method).label for method in summary["method"]],
            "size": [f"n = {n}" for n in summary["n"]],
            "text": text,
        }
    )
    return labelled.pivot_table(
        "text", ["Data", "Method"], "size", aggfunc="first", sort=False
    ).reset_index()


def in_order(job: Job, trials: pd.DataFrame) -> pd.DataFrame:
    """Sort as the config does, so that no result depends on how trials were batched."""
    orders = {"simulator": list(job.params.simulators), "method": job.params.methods}
    return trials.sort_values(
        [*KEYS, "trial"],
        key=lambda column: (
            column.map(orders[column.name].index) if column.name in orders else column
        ),
    )


def write_summary(job: Job, summary: pd.DataFrame, files: list[str], note: str) -> None:
    display = by_size(summary, summary.apply(median_text, axis=1))
    write_table(job, summary, files, display=display, note=note)


def main(job: Job) -> None:
    scores = in_order(job, read_all(job.input.scores))

    auc = summarise(scores, "auc").join(PAPER_AUC.stack().rename("paper"), on=KEYS)
    write_summary(job, auc, job.output.auc, f"AUC. {MEDIAN_NOTE} The paper's is in parentheses.")
    precision = summarise(scores, "average_precision")
    write_summary(job, precision, job.output.average_precision, f"Average precision. {MEDIAN_NOTE}")

    paths = summarise_paths(scores)
    display = by_size(paths, paths.apply(path_text, axis=1))
    note = "Median CPU seconds for a ranking on one thread, and any paths that did not converge."
    write_table(job, paths, job.output.paths, display=display, note=note)

    curves = in_order(job, read_all(job.input.curves))
    mean_curves = curves.groupby([*KEYS, "false_rate"], sort=False)["true_rate"].mean()
    write_table(job, mean_curves.reset_index(), job.output.curves)

    medians = auc.pivot_table("median", CELL, "method", sort=False, dropna=False)
    write_claims(job, paper_claims(medians, job.params.baselines), job.output.claims)


if __name__ == "__main__":
    run(main)
