"""Check a user's table and standardise it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mqgm._utils.types import Floats


@dataclass(frozen=True)
class Standardised:
    """A table whose columns `z` have mean 0 and mean square 1."""

    z: Floats
    centre: Floats
    spread: Floats
    names: tuple[str, ...]
    named: bool

    def standardise(self, X: ArrayLike) -> Floats:
        """Put new rows on this table's scale. DataFrame columns are matched by name."""
        if self.named and isinstance(X, pd.DataFrame):
            frame: pd.DataFrame = X.rename(columns=str)
            if absent := [name for name in self.names if name not in frame.columns]:
                raise ValueError(f"X lacks the columns {absent}; pass those of the fitted table.")
            X = frame[list(self.names)]
        values, names = _numbers(X)
        if len(names) != len(self.names):
            raise ValueError(f"X has {len(names)} columns; pass the {len(self.names)} fitted ones.")
        return (values - self.centre) / self.spread

    def position(self, variable: int | str) -> int:
        """Return the index of a variable given by index or by name."""
        if isinstance(variable, str):
            if variable in self.names:
                return self.names.index(variable)
        elif 0 <= variable < len(self.names):
            return variable
        raise ValueError(
            f"There is no variable {variable!r}; give a column's name or an index from 0 to "
            f"{len(self.names) - 1}."
        )


def read_table(X: ArrayLike) -> Standardised:
    """Return the standardised table, or raise a ValueError that names what is wrong with it."""
    values, names = _numbers(X)
    if len(values) < 3 or len(names) < 2:
        raise ValueError(f"X has shape {values.shape}; a graph needs 3 rows and 2 columns or more.")
    if len(set(names)) < len(names):
        repeated = sorted({name for name in names if names.count(name) > 1})
        raise ValueError(f"The column names {repeated} are repeated; rename them.")
    if constant := [names[j] for j in np.flatnonzero(np.ptp(values, axis=0) == 0)]:
        raise ValueError(f"The columns {constant} are constant; drop them.")
    centre = values.mean(axis=0)
    centred = values - centre
    peak = np.abs(centred).max(axis=0)  # keeps the squares from overflowing in extreme units
    spread = peak * np.sqrt(np.mean((centred / peak) ** 2, axis=0))
    return Standardised(centred / spread, centre, spread, names, isinstance(X, pd.DataFrame))


def _numbers(X: ArrayLike) -> tuple[Floats, tuple[str, ...]]:
    try:
        raw = X.to_numpy(float, na_value=np.nan) if isinstance(X, pd.DataFrame) else X
        values = np.ascontiguousarray(raw, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"X must hold numbers only; drop or encode the rest ({error}).") from None
    if values.ndim != 2:
        raise ValueError(f"X has shape {values.shape}; pass a table of rows by variables.")
    if isinstance(X, pd.DataFrame):
        names = tuple(map(str, X.columns))
    else:
        names = tuple(f"y{j + 1}" for j in range(values.shape[1]))
    if broken := [names[j] for j in np.flatnonzero(~np.isfinite(values).all(axis=0))]:
        raise ValueError(
            f"The columns {broken} hold missing or infinite values; drop those rows or fill them."
        )
    return values, names
