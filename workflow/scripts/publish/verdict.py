"""Merge the studies' claims into one verdict table."""

from pathlib import Path

import pandas as pd

from common.claims import COLUMNS, IN_ADVANCE, OUTCOMES
from common.job import Job, run
from common.tables import read_table, write_table

SHOWN = ["study", "claim", "outcome", "paper", "ours", "rule", "rule_fixed", "reason"]


def counts(verdict: pd.DataFrame) -> str:
    holds, partly, fails, apart = ((verdict["outcome"] == outcome).sum() for outcome in OUTCOMES)
    in_advance = (verdict["rule_fixed"] == IN_ADVANCE).sum()
    return (
        f"Of {len(verdict)} claims, {holds} hold, {partly} hold partly, {fails} fail and {apart} "
        f"are not comparable. {in_advance} of the rules were fixed in advance."
    )


def main(job: Job) -> None:
    rows = [
        {"study": Path(file).parent.name} | row
        for file in job.input.claims
        for row in read_table(file, text=["paper", "ours"]).to_dict("records")
    ]
    verdict = pd.DataFrame(rows, columns=["study", *COLUMNS])
    note = counts(verdict)
    if job.params.untested:
        note += f" Not run, so not judged: {', '.join(job.params.untested)}."
    shown = verdict[SHOWN].rename(columns={"rule_fixed": "rule fixed"})
    write_table(job, verdict, job.output.verdict, display=shown, note=note)


if __name__ == "__main__":
    run(main)
