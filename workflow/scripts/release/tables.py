"""Set today's default beside the release's: its power and its AUC."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from common.job import Job, run
from common.tables import read_table, write_table
from common.trials import read_all
from recovery.cells import CELL, simulator_label

AUC_MARGIN = 0.005


def power_table(trials: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (case, n, d), both in trials.sort_values("order").groupby(["case", "n", "d"], sort=False):
        release, current = (
            both[both["side"] == side].set_index("order") for side in ("release", "current")
        )
        gain = current["power"] - release["power"]
        rows.append(
            {"case": case, "n": n, "d": d, "trials": len(gain)}
            | {"release_fdr": release["false_discovery"].mean()}
            | {"current_fdr": current["false_discovery"].mean()}
            | {"release_power": release["power"].mean(), "current_power": current["power"].mean()}
            | {"gain": gain.mean(), "standard_error": gain.sem(), "met": gain.mean() >= -1e-12}
        )
    return pd.DataFrame(rows)


def auc_table(published: pd.DataFrame, scores: pd.DataFrame, same_tables: bool) -> pd.DataFrame:
    """Medians by cell. They are judged only if both sides ranked the same tables."""
    release = published[published["method"] == "mqgm"].set_index(CELL)["median"].rename("release")
    current = scores.groupby(CELL)["auc"].median().rename("current")
    cells = release.to_frame().join(current, how="inner")
    cells["change"] = cells["current"] - cells["release"]
    cells["met"] = cells["change"] >= -AUC_MARGIN if same_tables else None
    return cells.reset_index()


def has_same_tables(config: dict[str, Any], params: Any) -> bool:
    earlier = config["recovery"] | {"seed": config["seed"]}
    return all(earlier[key] == value for key, value in params.recovery.items())


def main(job: Job) -> None:
    def write(frame: pd.DataFrame, files: list[str], note: str) -> None:
        display = frame.rename(columns=lambda name: name.replace("_", " ").replace("fdr", "FDR"))
        if "simulator" in display:
            display["simulator"] = display["simulator"].map(simulator_label)
        note = f"The release is commit {job.params.commit}. {note}"
        write_table(job, frame, files, display=display, note=note)

    note = "Both sides get the same tables. The target is no loss of power."
    write(power_table(read_all(job.input.trials)), job.output.power, note)

    published = Path(job.input.source, "results", "published")
    config = json.loads((published / "summary" / "provenance.json").read_text())["config"]
    same = has_same_tables(config, job.params)
    auc = auc_table(read_table(published / "recovery" / "auc.csv"), read_all(job.input.auc), same)
    note = "Median AUC of the default path, beside the median that the release published. " + (
        f"The tables are the same, and no cell may fall by more than {AUC_MARGIN}."
        if same
        else "This run drew other tables, so nothing is judged."
    )
    write(auc, job.output.auc, note)


if __name__ == "__main__":
    run(main)
