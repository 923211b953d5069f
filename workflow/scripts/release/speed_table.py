"""Set the times of today's default beside the release's, and judge their ratios."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import write_table
from common.trials import read_all

CHAIN = "normal chain"
MEASURES = {
    "without_joint": "Graph and conditionals, seconds",
    "seconds": "Whole fit, seconds",
    "gaps_seconds": "Quantiles of rows with gaps, seconds",
    "loss": "Held-out pinball loss",
}
# By release, table and measure: the largest ratio that passes, and then the aim if there is one.
TARGETS: dict[str, dict[tuple[str, str], tuple[float, ...]]] = {
    "ed4fb48": {
        (CHAIN, "without_joint"): (1 / 5, 1 / 20),
        (CHAIN, "seconds"): (1 / 3,),
        (CHAIN, "loss"): (1.01,),
    },
    "0bb0cbb": {
        (CHAIN, "seconds"): (1, 1 / 2),
        (CHAIN, "loss"): (1.01,),
        ("bfi", "seconds"): (1 / 3, 1 / 10),
        ("wa_churn", "seconds"): (1 / 3, 1 / 10),
        ("diamonds", "seconds"): (1 / 10, 1 / 30),
        ("ames", "seconds"): (1 / 10, 1 / 30),
        ("ames", "gaps_seconds"): (1 / 10,),
    },
}


def verdicts(
    measure: str, ratio: float, limits: tuple[float, ...], converged: bool, exact: bool
) -> Iterator[dict[str, Any]]:
    """The target's row and the aim's. Unless it is ``exact``, the ratio is an upper bound."""
    if not limits:
        yield {"measure": measure, "at_most": np.nan, "met": ""}
    for label, limit in zip((measure, "The same (an aim)"), limits, strict=False):
        missed = "no" if exact or not converged else "unknown"
        met = "yes" if ratio <= limit and converged else missed
        yield {"measure": label, "at_most": limit, "met": met}


def speed_table(times: pd.DataFrame, commit: str) -> pd.DataFrame:
    targets = TARGETS.get(commit[:7], {})
    times = times.assign(without_joint=times["seconds"] - times["joint_seconds"])
    rows = []
    for (name, n, d), sides in times.groupby(["table", "n", "d"], sort=False):
        release, current = (sides.set_index("side").loc[side] for side in ("release", "current"))
        stopped = " and ".join(sides["side"][sides["stopped"]])
        for column, measure in MEASURES.items():
            limits = targets.get((name, column), ())
            unmeasured = sides[column].isna().all()
            if unmeasured or (column == "without_joint" and not limits):
                continue
            ratio, converged = current[column] / release[column], bool(current["converged"])
            rows += [
                {"table": name, "n": n, "d": d, "measure": verdict["measure"]}
                | {"release": release[column], "current": current[column], "ratio": ratio}
                | {"at_most": verdict["at_most"], "converged": converged, "stopped": stopped}
                | {"met": verdict["met"]}
                for verdict in verdicts(measure, ratio, limits, converged, not release["stopped"])
            ]
    return pd.DataFrame(rows)


def main(job: Job) -> None:
    table = speed_table(read_all(job.input), job.params.commit)
    note = f"The release is commit {job.params.commit}. Wall times on one thread."
    if table["stopped"].any():
        note += " A side that was stopped at the time limit would have taken longer than is shown."
    if job.params.left_out:
        note += f" Not measured: {', '.join(job.params.left_out)}."
    display = table.rename(columns={"at_most": "at most"})
    write_table(job, table, job.output.speed, display=display, note=note)


if __name__ == "__main__":
    run(main)
