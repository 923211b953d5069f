"""Write the series study's scores."""

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import read_table, write_table
from mqgm.metrics import interval_coverage, pinball_loss
from series.forecasters import LEVELS, QUANTILES

LABELS = {"mqgm": "MQGM (default)", "ets": "ETS", "var": "VAR", "naive": "Seasonal naive"}


def _geometric_mean(values: pd.Series) -> float:
    return float(np.exp(np.log(values).mean()))


def series_scores(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Each method's loss over ETS's, as a geometric mean over the columns, and its coverage."""

    def scores(rows: pd.DataFrame) -> pd.Series:
        loss = pinball_loss(rows["observed"], rows[QUANTILES], LEVELS)
        covered = interval_coverage(rows["observed"], rows["q05"], rows["q95"])
        return pd.Series({"loss": loss, "coverage_90": covered})

    keys = ["half", "series", "method"]
    each = forecasts.groupby([*keys, "column"], sort=False).apply(scores)
    of_ets = each["loss"].xs("ets", level="method").reindex(each.index.droplevel("method"))
    by_series = each.assign(ratio=each["loss"] / of_ets.to_numpy()).groupby(keys, sort=False)
    return by_series.agg({"ratio": _geometric_mean, "coverage_90": "mean"}).reset_index()


def summary(scores: pd.DataFrame) -> pd.DataFrame:
    """Every table counts once. The standard error is over tables."""
    both = pd.concat([scores, scores.assign(half="both")]).groupby(["half", "method"], sort=False)
    return both.agg(
        tables=("ratio", "size"),
        ratio=("ratio", _geometric_mean),
        standard_error=("ratio", lambda x: _geometric_mean(x) * np.log(x).sem()),
        worst_ratio=("ratio", "max"),
        coverage_90=("coverage_90", "mean"),
    ).reset_index()


def main(job: Job) -> None:
    scores = series_scores(read_table(job.input.forecasts))
    means, note = summary(scores), "A ratio is the pinball loss over ETS's; lower is better."
    shown = scores.pivot_table("ratio", ["half", "series"], "method", sort=False)
    shown = shown.drop(columns="ets").rename(columns=LABELS).reset_index()
    write_table(
        job, scores.replace({"method": LABELS}), job.output.scores, display=shown, note=note
    )
    write_table(job, means.replace({"method": LABELS}), job.output.summary, note=note)


if __name__ == "__main__":
    run(main)
