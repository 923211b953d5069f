"""Check a table once, at the door, and name the column of whatever is wrong."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from mqgm._utils.types import Floats

_LARGEST = 1e100  # squares of anything beyond overflow


@dataclass(frozen=True)
class Matrix:
    values: Floats  # (n, d); NaN where missing
    names: tuple[str, ...]
    named: bool


def listing(names: Iterable[str], most: int = 8) -> str:
    quoted = [repr(name) for name in names]
    more = f" and {len(quoted) - most} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + more


def position(name: Any, names: Sequence[str], argument: str) -> int:
    """The column that ``name`` stands for: by its label, or else by its number."""
    if str(name) in names:
        return names.index(str(name))
    if isinstance(name, int | np.integer) and 0 <= name < len(names):
        return int(name)
    raise ValueError(f"{argument} names {name!r}, which is not among {listing(names)}.")


def _numbers(column: pd.Series, name: str, argument: str) -> Floats:
    if column.dtype.kind in "mMc":
        raise ValueError(
            f"Column {name!r} of {argument} holds {column.dtype} values. "
            "Drop it, or turn it into real numbers."
        )
    if column.dtype.kind not in "biuf":
        numbers = pd.to_numeric(column.astype(object), errors="coerce")
        stray = np.flatnonzero(numbers.isna() & column.notna())
        if len(stray):
            raise ValueError(
                f"Column {name!r} of {argument} holds {column.iloc[stray[0]]!r} in row {stray[0]}, "
                "which is not a number. Correct it, or drop or encode the column."
            )
        column = numbers
    return column.to_numpy(dtype=float, na_value=np.nan)


def _in_order(frame: pd.DataFrame, wanted: Sequence[str] | None, argument: str) -> pd.DataFrame:
    frame = frame.set_axis([str(label) for label in frame.columns], axis=1)
    counts = Counter(frame.columns)
    if repeated := [name for name in wanted or counts if counts[name] > 1]:
        raise ValueError(f"{argument} has several columns named {listing(repeated)}; rename them.")
    if absent := [name for name in wanted or () if name not in counts]:
        raise ValueError(f"{argument} lacks {listing(absent)}, which the model was fitted with.")
    return frame if wanted is None else frame[list(wanted)]


def check_table(data: Any, argument: str = "X", wanted: Sequence[str] | None = None) -> Matrix:
    """Numbers or NaN, rows by columns. A DataFrame's columns are put in the ``wanted`` order."""
    if isinstance(data, pd.DataFrame):
        frame = _in_order(data, wanted, argument)
        if frame.empty:
            raise ValueError(f"{argument} is empty: its shape is {frame.shape}.")
        names = tuple(frame.columns)
        values = np.column_stack([_numbers(frame[name], name, argument) for name in names])
    else:
        values = check_array(data, dtype=float, ensure_all_finite=False, input_name=argument)
        prefix = "x" if argument == "X" else argument
        names = tuple(f"{prefix}{j}" for j in range(values.shape[1]))
    if (wild := np.abs(values) > _LARGEST).any():
        row, column = np.argwhere(wild)[0]
        raise ValueError(
            f"Column {names[column]!r} of {argument} holds {values[row, column]:g} in row {row}. "
            "Replace an infinity or so large a value by a usable number, or by NaN if missing."
        )
    return Matrix(np.ascontiguousarray(values), names, isinstance(data, pd.DataFrame))


def check_exog(exog: Any, n_rows: int, fitted_with: Sequence[str] | None = None) -> Matrix:
    """Complete exogenous rows: ``n_rows`` of them, or, for a fitted model, one that all share."""
    if exog is None:
        if fitted_with:
            raise ValueError(f"The model was fitted with exog ({listing(fitted_with)}); pass it.")
        return Matrix(np.empty((n_rows, 0)), (), False)
    if fitted_with is not None and not fitted_with:
        raise ValueError("The model was fitted without exog; drop it, or fit again with it.")
    wanted = fitted_with
    if fitted_with and fitted_with[0] == "exog0":  # fitted on an array: match by position
        wanted = None
    if isinstance(exog, dict):
        exog = pd.DataFrame({name: np.atleast_1d(value) for name, value in exog.items()})
    elif isinstance(exog, pd.Series):
        is_row = wanted is not None and set(wanted) <= set(map(str, exog.index))
        exog = exog.to_frame().T if is_row else exog.to_frame(exog.name or "exog0")
    elif not isinstance(exog, pd.DataFrame) and np.ndim(exog) < 2:
        exog = np.reshape(exog, (1, -1) if fitted_with and len(fitted_with) > 1 else (-1, 1))
    table = check_table(exog, "exog", wanted)
    rows, columns = table.values.shape
    if fitted_with and columns != len(fitted_with):
        raise ValueError(f"exog has {columns} columns, but the model has {len(fitted_with)}.")
    if rows != n_rows and not (fitted_with and rows == 1):
        raise ValueError(f"exog has {rows} rows, but {n_rows} are needed.")
    if (missing := np.isnan(table.values)).any():
        row, column = np.argwhere(missing)[0]
        raise ValueError(
            f"Column {table.names[column]!r} of exog is missing in row {row}. "
            "Exogenous values must be complete: fill the cell, or drop the row."
        )
    return table
