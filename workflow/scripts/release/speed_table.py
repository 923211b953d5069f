"""Set the times of today's default beside the release's."""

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


def speed_table(times: pd.DataFrame) -> pd.DataFrame:
    times = times.assign(without_joint=times["seconds"] - times["joint_seconds"])
    rows = []
    for (name, n, d), sides in times.groupby(["table", "n", "d"], sort=False):
        release, current = (sides.set_index("side").loc[side] for side in ("release", "current"))
        stopped = " and ".join(sides["side"][sides["stopped"]])
        # The first release fitted no joint distribution.
        both_have_joint = bool(release["joint_seconds"] or stopped)
        rows += [
            {"table": name, "n": n, "d": d, "measure": measure}
            | {"release": release[column], "current": current[column]}
            | {"ratio": current[column] / release[column]}
            | {"converged": bool(current["converged"]), "stopped": stopped}
            for column, measure in MEASURES.items()
            if sides[column].notna().any() and not (column == "without_joint" and both_have_joint)
        ]
    return pd.DataFrame(rows)


def main(job: Job) -> None:
    table = speed_table(read_all(job.input))
    note = f"The release is commit {job.params.commit}. Wall times on one thread."
    if table["stopped"].any():
        note += " A side that was stopped at the time limit would have taken longer than is shown."
    if job.params.left_out:
        note += f" Not measured: {', '.join(job.params.left_out)}."
    write_table(job, table, job.output.speed, note=note)


if __name__ == "__main__":
    run(main)
