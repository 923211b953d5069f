"""Average the scores over the splits."""

import pandas as pd

from common.job import Job, run
from common.looks import look
from common.tables import write_table
from common.trials import read_all

SAMPLERS = ["mqgm", "trees", "vine", "gaussian_copula", "gibbs"]
REGRESSIONS = ["mqgm", "forest", "ridge"]
SAMPLE_SCORES = {
    "auc": "Classifier AUC",
    "worst_ks": "Worst KS",
    "rank_correlation_error": "Rank correlation error",
    "distance_ratio": "Distance ratio",
    "seconds": "CPU seconds",
}
SCORES = [*SAMPLE_SCORES, "loss_share"]
NEARNESS = {"excess_copies": "Excess of exact copies", "membership_auc": "Membership AUC"}
MIXED_SCORES = {
    "auc": "Boosted AUC",
    "n_rules": "Rules",
    "broken": "Share that break one",
} | NEARNESS
CELL_SCORES = {
    "error": "Imputation error",
    "rival_error": "Iterative imputer's",
    "seconds": "CPU seconds for 20 copies",
    "median_gap": "Gap between medians",
    "median_noise": "Its noise",
}


def summarise(splits: pd.DataFrame, held_back: list[str]) -> pd.DataFrame:
    """Each table and method's means. A failed split leaves them empty, and is never skipped."""
    groups = splits.groupby(["table", "n", "d", "method"], sort=False)
    summary = groups[[*SCORES, *NEARNESS, "log_density"]].agg(
        lambda scores: scores.mean(skipna=False)
    )
    summary["auc_standard_error"] = groups["auc"].sem()
    for status in ("unconverged", "failed"):
        summary[status] = groups["status"].agg(lambda each, status=status: (each == status).sum())
    summary = summary.reset_index()
    summary.insert(1, "held_back", summary["table"].isin(held_back))
    return summary


def by_method(summary: pd.DataFrame, score: str, methods: list[str]) -> pd.DataFrame:
    """One score, with a row for each table, a last row of means, and a column for each method."""
    about = summary.drop_duplicates("table").set_index("table")[["held_back", "n", "d"]]
    wide = summary.pivot(index="table", columns="method", values=score).loc[about.index, methods]
    wide.loc["mean"] = wide.mean(skipna=False)
    about = about.astype({"held_back": object, "n": "Int64", "d": "Int64"})
    return about.reindex(wide.index).join(wide).rename_axis("table").reset_index()


def labelled(frame: pd.DataFrame) -> pd.DataFrame:
    headings = {name: look(name).label for name in [*SAMPLERS, *REGRESSIONS, "normal"]}
    headings |= SAMPLE_SCORES | NEARNESS
    return frame.rename(
        columns=headings | {"table": "Table", "held_back": "Held back", "method": "Method"}
    )


def write_mixed(job: Job) -> None:
    splits = read_all(job.input.mixed).astype({"table": str})
    means = splits.groupby(["table", "method"], sort=False)[list(MIXED_SCORES)].mean().reset_index()
    means.insert(1, "held_back", means["table"].isin(job.params.held_back))
    shown = means.assign(method=[look(method).label for method in means["method"]])
    note = f"Samples with their empty cells. Means over {splits['split'].nunique()} splits."
    display = labelled(shown.rename(columns=MIXED_SCORES))
    write_table(job, means, job.output.mixed, display=display, note=note)


def write_cells(job: Job) -> None:
    cells = read_all(job.input.cells).astype({"table": str})
    cells = cells.reindex(columns=["table", "d", *CELL_SCORES])
    cells.insert(1, "held_back", cells["table"].isin(job.params.held_back))
    note = "Errors and gaps are in standard deviations of their columns. One split."
    display = labelled(cells.rename(columns=CELL_SCORES))
    write_table(job, cells, job.output.cells, display=display, note=note)


def main(job: Job) -> None:
    splits, held_back = read_all(job.input.scores), job.params.held_back
    summary = summarise(splits.astype({"table": str}), held_back)
    n_gibbs = splits.loc[splits["method"] == "gibbs", "split"].nunique()
    over = f"Means over {splits['split'].nunique()} splits, and for Gibbs over {n_gibbs}."
    for (status, method), count in splits.groupby(["status", "method"]).size().items():
        if status != "converged":
            over += f" {look(method).label}: {count} {status}."

    auc = by_method(summary, "auc", SAMPLERS)
    note = f"AUC of a classifier of samples against held-out rows; 0.5 is perfect. {over}"
    write_table(job, auc, job.output.auc, display=labelled(auc), note=note)

    loss = by_method(summary, "loss_share", REGRESSIONS)
    note = f"Held-out pinball loss, as a share of the loss with no predictors. {over}"
    write_table(job, loss, job.output.conditionals, display=labelled(loss), note=note)

    shown = summary.loc[summary["method"].isin(SAMPLERS), ["table", "held_back", "method"]]
    shown = shown.join(summary[list(SAMPLE_SCORES | NEARNESS)])
    shown["method"] = [look(method).label for method in shown["method"]]
    write_table(job, summary, job.output.scores, display=labelled(shown), note=over)

    density = by_method(summary, "log_density", ["mqgm", "normal"])
    note = f"Mean log density of the held-out rows. {over}"
    write_table(job, density, job.output.densities, display=labelled(density), note=note)

    write_mixed(job)
    write_cells(job)
    pooling = read_all(job.input.pooling)
    note = "The share of simulated tables in which a pooled 95% interval covers the truth."
    display = pooling.set_axis(["Estimate", "Trials", "Coverage"], axis=1)
    write_table(job, pooling, job.output.pooling, display=display, note=note)


if __name__ == "__main__":
    run(main)
