"""A study's verdicts on the claims of the paper."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from common.job import Job
from common.tables import write_table

Shortfall = Literal["partly", "fails", "not comparable"]
OUTCOMES = ("holds", "partly", "fails", "not comparable")
IN_ADVANCE = "In advance"
COLUMNS = ["claim", "paper", "ours", "rule", "holds", "reason", "outcome", "rule_fixed"]


@dataclass(frozen=True)
class Claim:
    """One claim: what the paper reports, what this run gave, and the rule that compares them."""

    claim: str
    paper: str
    ours: str
    rule: str
    holds: bool
    reason: str = ""  # Needed, and shown, unless the claim holds.
    otherwise: Shortfall = "fails"  # The outcome unless the claim holds.
    rule_fixed: str = "Not recorded"  # IN_ADVANCE, or `after_a_result`.

    @property
    def outcome(self) -> str:
        return "holds" if self.holds else self.otherwise


def after_a_result(change: str) -> str:
    """The ``rule_fixed`` of a rule that was written or changed once a result had been seen."""
    return f"After a result was seen: {change}"


def partly_if(some_part_holds: bool) -> Shortfall:
    return "partly" if some_part_holds else "fails"


def write_claims(job: Job, claims: Iterable[Claim], file: str) -> None:
    """Write the ``claims.csv`` that the verdict table merges."""
    rows = []
    for claim in claims:
        if not claim.holds and not claim.reason:
            raise ValueError(f"The claim {claim.claim!r} does not hold; give the likely reason.")
        row = {name: getattr(claim, name) for name in COLUMNS}
        rows.append(
            row | {"holds": bool(claim.holds), "reason": "" if claim.holds else claim.reason}
        )
    write_table(job, pd.DataFrame(rows, columns=COLUMNS), file)
