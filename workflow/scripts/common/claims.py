"""A study's verdicts on the claims of the paper."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields

import pandas as pd

from common.job import Job
from common.tables import write_table


@dataclass(frozen=True)
class Claim:
    """One claim: what the paper reports, what this run gave, and the rule that compares them."""

    claim: str
    paper: str
    ours: str
    rule: str
    holds: bool
    reason: str = ""  # The likely cause of a failure; it is shown only if the claim fails.


def write_claims(job: Job, claims: Iterable[Claim], file: str) -> None:
    """Write the ``claims.csv`` that the verdict table merges."""
    rows = []
    for claim in claims:
        if not claim.holds and not claim.reason:
            raise ValueError(f"The claim {claim.claim!r} fails; give the likely reason.")
        reason = "" if claim.holds else claim.reason
        rows.append(asdict(claim) | {"holds": bool(claim.holds), "reason": reason})
    write_table(job, pd.DataFrame(rows, columns=[field.name for field in fields(Claim)]), file)
