"""From a Parquet file to columns of cells."""

import decimal
import io
import warnings
from typing import Any

import pandas as pd

from mqgm.tables import limits
from mqgm.tables.cells import Cell
from mqgm.tables.grid import Body, ValueLabels
from mqgm.tables.notes import unreadable


def split_parquet(content: bytes) -> Body:
    """The columns, after the levels of a stored pandas index. Rows are numbered from 1."""
    import pyarrow.parquet as pq  # slow to import, and most tables are text

    with unreadable("Parquet file"):
        file = pq.ParquetFile(io.BytesIO(content))
        shape = file.metadata.num_rows, file.metadata.num_columns
    limits.check_shape(*shape)
    with unreadable("Parquet file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the kinds of period that pandas is giving up
        table = file.read(use_threads=False)
        table.validate(full=True)
        return _split_frame(table.to_pandas(use_threads=False))


def _split_frame(frame: pd.DataFrame) -> Body:
    index = frame.index
    counts_rows = isinstance(index, pd.RangeIndex) and index.name is None
    levels = [] if counts_rows else [index.get_level_values(k) for k in range(index.nlevels)]
    columns = [*map(pd.Series, levels), *(column for _, column in frame.items())]
    value_labels = {}
    for j, column in enumerate(columns):
        if not isinstance(column.dtype, pd.CategoricalDtype):
            continue
        categories = column.cat.categories
        if column.cat.ordered and not pd.api.types.is_numeric_dtype(categories):
            labels = {float(code): str(label) for code, label in enumerate(categories, start=1)}
            value_labels[j] = ValueLabels(labels, ordered=True)
            columns[j] = (column.cat.codes + 1).where(column.notna()).rename(column.name)
    names = [_name(column.name) for column in columns]
    rows = list(range(1, len(frame) + 1))
    return Body(names, [_cells(column) for column in columns], rows, value_labels, len(levels))


def _name(name: Any) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return " ".join(str(part) for part in parts if part is not None)


def _cells(column: pd.Series) -> list[Cell]:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    elif column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=float("nan")).tolist()
    return [
        "" if gap else float(value) if isinstance(value, float | decimal.Decimal) else str(value)
        for value, gap in zip(column.tolist(), column.isna().tolist(), strict=True)
    ]
