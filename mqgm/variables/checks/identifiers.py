"""Columns that say whose row each is."""

import re
from collections.abc import Sequence

import numpy as np

from mqgm._utils.types import Floats
from mqgm.notes import Note

_IDENTIFIER = re.compile(
    r"(?i:(.*[ _.-])?(id|subj|subject|participant|patient|person|respondent|individual|household)"
    r"([ _.-]?(id|no|nr|number|code))?)|.*[a-z]I[dD]"
)
_CALENDAR = re.compile(r"(?i).*(year|month|week|day|date|hour|time|wave|period).*")


def repeated_identifiers(values: Floats, names: Sequence[str], lags: int = 0) -> list[Note]:
    """Columns of whole numbers or codes that seem to say whose row each is.

    Such a column is named like an identifier, or gives each of its values one run of equal length.
    """
    found = []
    runs = 1 + (values[1:] != values[:-1]).sum(axis=0)
    for j, name in enumerate(names):
        by_name = bool(_IDENTIFIER.fullmatch(name))
        if not by_name and (not 10 <= runs[j] <= len(values) / 3 or _CALENDAR.fullmatch(name)):
            continue
        distinct, counts = np.unique(values[~np.isnan(values[:, j]), j], return_counts=True)
        repeats = 3 <= len(distinct) <= counts.sum() / 1.5 and not (distinct % 1).any()
        if repeats and (by_name or (len(distinct) == runs[j] and not np.ptp(counts))):
            found.append(Note("identifier", [name], count=len(distinct), lags=lags))
    return found
