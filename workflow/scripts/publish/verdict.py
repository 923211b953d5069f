"""Merge the studies' claims into one verdict table."""

from dataclasses import fields
from pathlib import Path

import pandas as pd

from common.claims import Claim
from common.job import Job, run
from common.tables import read_table, write_table

COLUMNS = [field.name for field in fields(Claim)]


def main(job: Job) -> None:
    rows = [
        {"study": Path(file).parent.name} | row
        for file in job.input.claims
        for row in read_table(file, text=["paper", "ours"]).to_dict("records")
    ]
    verdict = pd.DataFrame(rows, columns=["study", *COLUMNS])
    note = f"{verdict['holds'].sum()} of {len(verdict)} claims hold."
    if job.params.untested:
        note += f" Not run, so not judged: {', '.join(job.params.untested)}."
    shown = verdict[["study", "claim", "holds", "paper", "ours", "rule", "reason"]]
    write_table(job, verdict, job.output.verdict, display=shown, note=note)


if __name__ == "__main__":
    run(main)
