"""Check a table once, at the door, and name the column of whatever is wrong."""

import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from mqgm._utils.types import Bools, Floats
from mqgm.notes import listing as listing
from mqgm.variables.frames import as_pandas
from mqgm.variables.labels import Labels, find_labels, is_blank
from mqgm.variables.times import Times

_LARGEST = 1e100  # squares of anything beyond overflow
_MOST_FAULTS = 5  # that one message spells out


@dataclass(frozen=True)
class Matrix:
    values: Floats  # (n, d); NaN where missing, and codes for categories
    names: tuple[str, ...]
    named: bool
    labels: Mapping[int, Labels] = field(default_factory=dict)  # by column number
    times: Mapping[int, Times] = field(default_factory=dict)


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
        column = column.astype(object).mask([is_blank(cell) for cell in column])
        numbers = pd.to_numeric(column, errors="coerce")
        stray = np.flatnonzero(numbers.isna() & column.notna())
        if len(stray):
            raise ValueError(
                f"Column {name!r} of {argument} holds {column.iloc[stray[0]]!r} in row {stray[0]}, "
                "which is not a number. Correct it, or drop or encode the column."
            )
        column = numbers
    return column.to_numpy(dtype=float, na_value=np.nan)


def label_codes(column: pd.Series, labels: Labels, what: str, forgive: bool = False) -> Floats:
    """A label that the model never saw is an error, or, if forgiven, a missing cell."""
    codes = labels.encode(column)
    for row in np.flatnonzero(codes < 0)[:1]:
        fault = (
            f"{what} holds {column.tolist()[row]!r}, which is not among its categories "
            f"{listing(labels.values)}."
        )
        if not forgive:
            raise ValueError(f"{fault} Correct it, or leave it out.")
        warnings.warn(f"{fault} Such cells count as missing.", stacklevel=5)
    return np.where(codes < 0, np.nan, codes)


def _in_order(frame: pd.DataFrame, wanted: Sequence[str] | None, argument: str) -> pd.DataFrame:
    frame = frame.set_axis([str(label) for label in frame.columns], axis=1)
    counts = Counter(frame.columns)
    if repeated := [name for name in wanted or counts if counts[name] > 1]:
        raise ValueError(f"{argument} has several columns named {listing(repeated)}; rename them.")
    if absent := [name for name in wanted or () if name not in counts]:
        raise ValueError(f"{argument} lacks {listing(absent)}, which the model was fitted with.")
    return frame if wanted is None else frame[list(wanted)]


def labels_of(X: Any, keep_numbers: bool = False) -> dict[int, Labels]:
    """The categories of each column that has them. An array holds only numbers."""
    if not isinstance(X, pd.DataFrame):
        return {}
    found = {
        j: find_labels(X.iloc[:, j], str(X.columns[j]), keep_numbers)
        for j, dtype in enumerate(X.dtypes)
        if dtype.kind not in "iuf"
    }
    return {j: labels for j, labels in found.items() if labels is not None}


def _frame_values(
    frame: pd.DataFrame, labels: Mapping[int, Labels], argument: str, forgive: bool
) -> Floats:
    if frame.empty:
        raise ValueError(f"{argument} is empty: its shape is {frame.shape}.")
    if not labels and all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return frame.to_numpy(dtype=float, na_value=np.nan)
    columns, faults = [], []
    for j, name in enumerate(frame.columns):
        try:
            columns.append(
                label_codes(frame[name], labels[j], f"Column {name!r} of {argument}", forgive)
                if j in labels
                else _numbers(frame[name], name, argument)
            )
        except ValueError as error:
            faults.append((name, error))
    if faults:
        rest = [name for name, _ in faults[_MOST_FAULTS:]]
        more = [f"The columns {listing(rest, 50)} have faults too."] if rest else []
        raise ValueError(" ".join([*(str(error) for _, error in faults[:_MOST_FAULTS]), *more]))
    return np.column_stack(columns)


def _without_blanks(data: Any) -> Any:
    """An array or a list of rows, with NaN for each blank."""
    if isinstance(data, list | tuple) or (isinstance(data, np.ndarray) and data.dtype.kind in "OU"):
        cells = np.array(data, dtype=object)
        if (blank := np.vectorize(is_blank, [bool])(cells)).any():
            return np.where(blank, np.nan, cells)
    return data


def check_table(
    data: Any,
    argument: str = "X",
    wanted: Sequence[str] | None = None,
    labels: Mapping[int, Labels] | None = None,
    forgive: bool = False,
    times: Mapping[int, Times] | None = None,
) -> Matrix:
    """Numbers or NaN, rows by columns. A DataFrame's columns are put in the ``wanted`` order.

    Columns with ``labels`` become codes; see `label_codes` for ``forgive``. Those with
    ``times`` become seconds.
    """
    data, labels = as_pandas(data), labels or {}
    times = times or {}
    if (labels or times) and not isinstance(data, pd.DataFrame):
        cells = np.asarray(data, dtype=object)
        if wanted and cells.shape[1:] == (len(wanted),):
            data = pd.DataFrame(cells, columns=list(wanted))
    if isinstance(data, pd.DataFrame):
        frame = _in_order(data, wanted, argument)
        for j, own in times.items():
            what = f"Column {frame.columns[j]!r} of {argument}"
            frame.isetitem(j, own.encode(frame.iloc[:, j], what))
        names, values = tuple(frame.columns), _frame_values(frame, labels, argument, forgive)
    else:
        values = check_array(
            _without_blanks(data), dtype=float, ensure_all_finite=False, input_name=argument
        )
        prefix = "x" if argument == "X" else argument
        names = tuple(f"{prefix}{j}" for j in range(values.shape[1]))
    if (wild := np.abs(values) > _LARGEST).any():
        row, column = np.argwhere(wild)[0]
        raise ValueError(
            f"Column {names[column]!r} of {argument} holds {values[row, column]:g} in row {row}. "
            "Replace an infinity or so large a value by a usable number, or by NaN if missing."
        )
    # Compiled code is built anew for an array that is read-only, as pandas' views are.
    values = np.require(values, requirements=["C", "W"])
    return Matrix(values, names, isinstance(data, pd.DataFrame), labels, times)


def check_exog(
    exog: Any, n_rows: int, fitted_with: Sequence[str] | None = None, used: Bools | None = None
) -> Matrix:
    """Exogenous rows: ``n_rows`` of them, or, for a fitted model, one that all share.

    The rows that are ``used``, by default all, must be complete.
    """
    exog = as_pandas(exog)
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
    missing = np.isnan(table.values)
    if used is not None and rows == n_rows:
        missing &= used[:, None]
    if missing.any():
        row, column = np.argwhere(missing)[0]
        raise ValueError(
            f"Column {table.names[column]!r} of exog is missing in row {row}. "
            "Exogenous values must be complete: fill the cell, or drop the row."
        )
    return table
