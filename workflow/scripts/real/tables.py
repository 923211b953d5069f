"""Average the scores over the splits, and set them beside the targets."""

import pandas as pd

from common.job import Job, run
from common.looks import look
from common.tables import write_table
from common.trials import read_all
from real.targets import target_table

SAMPLERS = ["mqgm", "vine", "gaussian_copula", "gibbs"]
REGRESSIONS = ["mqgm", "forest", "ridge"]
SAMPLE_SCORES = {
    "auc": "Classifier AUC",
    "worst_ks": "Worst KS",
    "rank_correlation_error": "Rank correlation error",
    "distance_ratio": "Distance ratio",
    "seconds": "CPU seconds",
}
SCORES = [*SAMPLE_SCORES, "loss_share"]
TARGET_HEADINGS = {
    "measure": "Measure",
    "target": "Target",
    "measured": "Measured",
    "table": "Table",
    "met": "Met",
    "held_back_measured": "On the held-back tables",
    "held_back_met": "Met there",
}


def summarise(splits: pd.DataFrame, held_back: list[str]) -> pd.DataFrame:
    """Each table and method's means. A failed split leaves them empty, and is never skipped."""
    groups = splits.groupby(["table", "n", "d", "method"], sort=False)
    summary = groups[SCORES].agg(lambda scores: scores.mean(skipna=False))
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
    headings = {name: look(name).label for name in [*SAMPLERS, *REGRESSIONS]} | SAMPLE_SCORES
    return frame.rename(
        columns=headings | {"table": "Table", "held_back": "Held back", "method": "Method"}
    )


def main(job: Job) -> None:
    splits, held_back = read_all(job.input.scores), job.params.held_back
    summary = summarise(splits.astype({"table": str}), held_back)
    over = f"Means over {splits['split'].nunique()} splits."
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
    shown = shown.join(summary[list(SAMPLE_SCORES)])
    shown["method"] = [look(method).label for method in shown["method"]]
    write_table(job, summary, job.output.scores, display=labelled(shown), note=over)

    targets = target_table(summary.pivot(index="table", columns="method", values=SCORES), held_back)
    display = targets.rename(columns=TARGET_HEADINGS)
    write_table(job, targets, job.output.targets, display=display, note=over)


if __name__ == "__main__":
    run(main)
