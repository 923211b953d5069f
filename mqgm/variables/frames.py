"""Tables from other libraries, as pandas sees them and back again."""

from collections.abc import Mapping
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from mqgm._utils.caller import warn_caller
from mqgm.notes import Note


def as_pandas(data: Any) -> Any:
    """A polars or Arrow table or column as pandas', and a masked array with NaN; else ``data``."""
    if isinstance(data, np.ma.MaskedArray):
        return np.ma.filled(data.astype(float if data.dtype.kind in "biuf" else object), np.nan)
    if data is None or isinstance(data, np.ndarray | pd.DataFrame | pd.Series):
        return data
    foreign = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(foreign, nw.LazyFrame):
        foreign = foreign.collect()
    return foreign.to_pandas() if isinstance(foreign, nw.DataFrame | nw.Series) else data


def with_columns(table: Any, columns: Mapping[str, pd.Series]) -> Any:
    """A copy of a pandas, polars or Arrow ``table``, with the named columns replaced."""
    if isinstance(table, pd.DataFrame):
        changed = table.copy()
        for place, label in enumerate(table.columns):
            if str(label) in columns:
                changed.isetitem(place, columns[str(label)].array)
        return changed
    frame = nw.from_native(table)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    if not columns:
        return frame.to_native()
    new = nw.from_native(pd.DataFrame(dict(columns))).to_arrow()
    same_kind, schema = nw.from_arrow(new, backend=frame.implementation), frame.schema
    typed = (_as_type(column, schema[column.name]) for column in same_kind.iter_columns())
    return frame.with_columns(*typed).to_native()


def _as_type(column: nw.Series[Any], dtype: Any) -> nw.Series[Any]:
    """In its former type, unless that would cut off fractions or cannot hold it."""
    if column.dtype == dtype or (dtype.is_integer() and (column.to_numpy() % 1 > 0).any()):
        return column
    try:
        return (column.cast(nw.String) if dtype == nw.Enum else column).cast(dtype)
    except Exception:  # each library has errors of its own
        return column


def check_same_rows(X: Any, **others: Any) -> None:
    """Rows are matched by position, so a pandas index must not say otherwise."""
    if not isinstance(X, pd.DataFrame):
        return
    numbered = pd.RangeIndex(len(X))
    for argument, other in others.items():
        if not isinstance(other, pd.DataFrame | pd.Series) or len(other) != len(X):
            continue
        ours, theirs = X.index, other.index
        if ours.equals(theirs) or len(X) == 1:
            continue
        if ours.nlevels == theirs.nlevels and ours.isin(theirs).all():
            raise ValueError(Note("index out of order", argument=argument))
        # A default index says nothing about the rows, unless the other puts its numbers elsewhere.
        is_default = ours.equals(numbered) or theirs.equals(numbered)
        if not is_default or not set(ours).isdisjoint(theirs):
            warn_caller(Note("other index", argument=argument))
