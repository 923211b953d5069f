"""The columns of a file that say when each row is, and whose."""

import numpy as np
import pandas as pd

from mqgm._utils.types import Ints
from mqgm.tables.cells import quote
from mqgm.tables.table import Table
from mqgm.tables.timeline import repeated_times


def read_times(table: Table, time: str) -> pd.Index:
    times = table.times(time)
    if times.hasnans:
        row = table.rows[times.isna().argmax()]
        raise table.error(time, f"has no time in row {row}; fill it in")
    return times


def read_subjects(table: Table, subject: str | None) -> Ints:
    """Codes 0, 1, ..., in order of first appearance."""
    if subject is None:
        return np.zeros(len(table.rows), int)
    if "" in (labels := table.labels(subject)):
        row = table.rows[labels.index("")]
        raise table.error(subject, f"names no subject in row {row}; fill it in")
    return np.asarray(pd.factorize(np.array(labels, object))[0])


def require_distinct_times(table: Table, time: str, subject: str | None) -> None:
    if not (again := repeated_times(read_subjects(table, subject), read_times(table, time))).any():
        return
    cure = (
        "so name the column that tells the series apart with --subject, or give each series a "
        "column of its own"
        if subject is None
        else f"within each {quote(subject)}"
    )
    row = table.rows[again.argmax()]
    raise table.error(
        time, f"repeats an earlier time in row {row}; lags need one row for each time, {cure}"
    )
