"""From a Parquet file to columns of cells."""

import decimal
import io
import json
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats
from mqgm.tables import limits
from mqgm.tables.cells import LONG, Cell, quote, quote_some
from mqgm.tables.grid import Body, Stored, ValueLabels
from mqgm.tables.notes import unreadable

_PLAIN, _ENCRYPTED = b"PAR1", b"PARE"
_BATCH_ROWS = 8192


@dataclass
class Field:
    """A column as the file has it."""

    name: str
    cells: list[Cell]
    stored: Stored | None = None
    order: list[str] | None = None  # of an ordered categorical; empty if the file has lost it
    labels_rows: bool = False
    is_binary: bool = False  # bytes that are no text


def is_parquet(content: bytes) -> bool:
    if content.startswith(_ENCRYPTED):  # so does a text file whose first name is PARENT
        return content.endswith(_ENCRYPTED) and b"\0" in content
    return content.startswith(_PLAIN) and b"\0" in content


def split_parquet(content: bytes, encoding: str | None, notes: list[str]) -> Body:
    """The columns, after the levels of a stored pandas index. Rows are numbered from 1."""
    file = open_parquet(content)
    check_sizes([file])
    return as_body(read_fields(file, encoding)[0], notes)


def open_parquet(content: bytes) -> Any:
    import pyarrow.parquet as pq  # slow to import, and most tables are text

    if content.startswith(_ENCRYPTED):
        raise ValueError("it is encrypted with a key or a password; save a copy without one")
    with unreadable("Parquet file"):
        return pq.ParquetFile(io.BytesIO(content))


def check_sizes(files: list[Any]) -> None:
    """By row group. Asked about a column that it cannot read, pyarrow aborts the process."""
    with unreadable("Parquet file"):
        about = [file.metadata for file in files]
        shape = sum(a.num_rows for a in about), max(a.num_columns for a in about)
        size = sum(a.row_group(i).total_byte_size for a in about for i in range(a.num_row_groups))
    limits.check_shape(*shape)
    limits.check_bytes(size)


def read_fields(file: Any, encoding: str | None, n_bytes: int = 0) -> tuple[list[Field], int]:
    """The columns, and their size added to the ``n_bytes`` of earlier parts."""
    import pyarrow as pa

    with unreadable("Parquet file"):
        schema = file.schema_arrow
        lists = {j: field.name for j, field in enumerate(schema) if any(_leaves(field.type))}
        wanted = [name for j, name in enumerate(schema.names) if j not in lists] if lists else None
        batches = []
        # The metadata counts a repeated text once, so the size is watched here too.
        for batch in file.iter_batches(_BATCH_ROWS, columns=wanted, use_threads=False):
            batch.validate(full=True)
            batches.append(batch)
            if (n_bytes := n_bytes + sum(map(_size, batch.columns))) > limits.MAX_BYTES:
                break
    limits.check_bytes(n_bytes)
    _check_zones(schema)
    if not batches or wanted == []:
        return [], n_bytes
    with unreadable("Parquet file"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about the kinds of period that pandas is giving up
        table = pa.Table.from_batches(batches)
        table = table.replace_schema_metadata(_pandas_metadata(schema, table.column_names))
        disordered = set(_lost_orders(table, file))
        frame = table.to_pandas(use_threads=False, integer_object_nulls=True)
        index = frame.index
        n_levels = 0 if isinstance(index, pd.RangeIndex) and index.name is None else index.nlevels
        columns = [pd.Series(index.get_level_values(k)) for k in range(n_levels)]
        columns += [column for _, column in frame.items()]
        fields = [_field(column, encoding) for column in columns]
    for j, (field, column) in enumerate(zip(fields, columns, strict=True)):
        field.labels_rows = j < n_levels
        if field.order and frozenset(column.cat.categories) in disordered:
            field.order = []
    for j, name in lists.items():
        fields.insert(n_levels + j, Field(name, [""] * len(frame), "lists"))
    return fields, n_bytes


def as_body(fields: list[Field], notes: list[str]) -> Body:
    columns, value_labels, stored = [], {}, {}
    for j, field in enumerate(fields):
        if field.order:
            codes: dict[Cell, float] = {x: float(k) for k, x in enumerate(field.order, start=1)}
            value_labels[j] = ValueLabels({k: str(x) for x, k in codes.items()}, ordered=True)
            field.cells = [codes.get(cell, "") for cell in field.cells]
        elif field.stored:
            stored[j] = field.stored
        columns.append(field.cells)
    if names := [field.name for field in fields if field.order == []]:
        notes.append(
            f"The file says that the categories of {quote_some(names)} have an order, but not "
            "which; --ordinal can give it."
        )
    if names := [field.name for field in fields if field.stored == "lists"]:
        notes.append(f"The lists in {quote_some(names)} were not read.")
    if names := [field.name for field in fields if field.is_binary]:
        notes.append(
            f"The bytes in {quote_some(names)} were read as hexadecimal; if they are text, give "
            "its --encoding."
        )
    rows = list(range(1, len(columns[0]) + 1)) if columns else []
    n_row_labels = sum(field.labels_rows for field in fields)
    return Body([field.name for field in fields], columns, rows, value_labels, n_row_labels, stored)


def _leaves(kind: Any) -> Iterator[bool]:
    """For each of the columns that the file stores for an Arrow type, whether it is in a list."""
    import pyarrow as pa

    kind = getattr(kind, "storage_type", kind)
    if not kind.num_fields:
        yield False
    for k in range(kind.num_fields):
        yield from (inner or not pa.types.is_struct(kind) for inner in _leaves(kind.field(k).type))


def _size(array: Any) -> int:
    """With each category spelled out in each of its rows."""
    import pyarrow.compute as pc

    if hasattr(array, "dictionary") and re.search("string|binary", str(array.dictionary.type)):
        return int(pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0)
    return int(array.nbytes)


def _check_zones(schema: Any) -> None:
    import pyarrow as pa

    for field in schema:
        if pa.types.is_timestamp(field.type) and field.type.tz:
            try:
                pa.scalar(0, field.type).as_py()
            except (KeyError, OSError, ValueError):
                raise ValueError(
                    f"column {quote(field.name)} has the unknown time zone {quote(field.type.tz)}; "
                    "install or update the tzdata package, or save the times in UTC"
                ) from None


def _pandas_metadata(schema: Any, names: list[str]) -> dict[str, str]:
    """Without the columns of lists, whose types pandas cannot always read back."""
    if not (about := schema.pandas_metadata):
        return {}
    unread = set(schema.names) - set(names)
    about["columns"] = [each for each in about["columns"] if each.get("field_name") not in unread]
    return {"pandas": json.dumps(about)}


def _lost_orders(table: Any, file: Any) -> Iterator[frozenset[Any]]:
    """The ordered sets of categories that pyarrow has listed in the order of their first rows.

    The true order is that of the dictionary, so every row group must have one, and the same.
    """
    groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
    leaf = 0
    for field in file.schema_arrow:
        if getattr(field.type, "ordered", False):
            orders = {tuple(chunk.dictionary.to_pylist()) for chunk in table[field.name].chunks}
            paged = all(
                group.column(leaf).has_dictionary_page for group in groups if group.num_rows
            )
            if len(orders) > 1 or not paged:
                yield frozenset().union(*orders)
        leaf += len(list(_leaves(field.type)))


def _field(column: pd.Series, encoding: str | None) -> Field:
    parts = column.name if isinstance(column.name, tuple) else (column.name,)
    name = " ".join(str(part) for part in parts if part is not None)
    if isinstance(column.dtype, pd.CategoricalDtype):
        field = _field(pd.Series(column.cat.categories, name=name), encoding)
        if column.cat.ordered and not pd.api.types.is_numeric_dtype(column.cat.categories):
            field.order = list(map(str, field.cells))
        labels = [*(field.order or field.cells), ""]
        field.cells = [labels[code] for code in column.cat.codes.tolist()]
        return field
    if column.dtype.kind == "m":
        return Field(name, _floats(column.dt.total_seconds()).tolist(), "duration")
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.start_time
    if column.dtype.kind in "iuf":
        numbers = _floats(column)
        if column.dtype.kind == "f" or not (np.abs(numbers) >= LONG).any():
            return Field(name, numbers.tolist())
    gaps = column.isna().tolist()
    values: list[Any] = [
        "" if gap else value for value, gap in zip(column.tolist(), gaps, strict=True)
    ]
    first = next((value for value, gap in zip(values, gaps, strict=True) if not gap), None)
    if isinstance(first, bytes):
        codec = encoding or "utf-8"
        try:
            return Field(name, [x.decode(codec) if x else "" for x in values], "text")
        except UnicodeDecodeError:
            return Field(name, [f"0x{x.hex()}" if x else "" for x in values], is_binary=True)
    return Field(name, values, "text") if isinstance(first, str) else Field(name, _cells(values))


def _floats(column: pd.Series) -> Floats:
    return np.asarray(column.to_numpy(dtype=float, na_value=np.nan))


def _cells(values: list[Any]) -> list[Cell]:
    """A whole number that a float would round stays in its digits."""
    return [
        (str(int(x)) if abs(x) >= LONG and x == int(x) else float(x))
        if type(x) in (int, decimal.Decimal)
        else str(x)
        for x in values
    ]
