"""How a table becomes the model's variables and exogenous features.

The recipe is stored with the model, so that new tables are prepared just as the first was.
"""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Ints
from mqgm.tables.cells import quote, quote_some
from mqgm.tables.clock import Step
from mqgm.tables.table import Table, find_name, require_name


@dataclass(frozen=True)
class Prepared:
    """Rows in time order, each indexed by its row in the file."""

    values: pd.DataFrame  # the variables, then their lags
    covariates: pd.DataFrame  # exogenous columns as the table has them: numbers or labels
    times: pd.Series | None

    def take(self, rows: Any) -> "Prepared":
        times = None if self.times is None else self.times.iloc[rows]
        return Prepared(self.values.iloc[rows], self.covariates.iloc[rows], times)


@dataclass(frozen=True)
class Recipe:
    """The role of each column."""

    variables: tuple[str, ...]
    exog: tuple[str, ...] = ()
    categories: dict[str, list[str]] = field(default_factory=dict)  # the reference comes first
    time: str | None = None
    lags: int = 0
    step: Step = field(default_factory=Step)

    @property
    def ordered(self) -> bool:
        return self.time is not None or self.lags > 0

    @property
    def covariates(self) -> list[str]:
        return [*self.exog, *self.categories]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Recipe":
        return cls(
            tuple(stored["variables"]),
            tuple(stored["exog"]),
            dict(stored["categories"]),
            stored["time"],
            int(stored["lags"]),
            Step(**stored["step"]),
        )

    def prepare(self, table: Table, optional: Collection[str] = ()) -> Prepared:
        """Find the columns by name. Those in ``optional`` count as missing if they are absent."""

        def locate(name: str) -> str | None:
            if name in optional:
                return find_name(name, table.columns)
            return require_name(name, table.columns, table.source)

        index = pd.Index(table.rows, name="row")
        columns: dict[str, Any] = {}
        for name in [*self.variables, *self.covariates]:
            found = name if name in table.columns else locate(name)
            if found is None:
                columns[name] = np.full(len(index), np.nan)
            elif name in self.categories:
                columns[name] = self._labels(table, found, self.categories[name])
            else:
                columns[name] = table.numbers(found)
                if np.isinf(columns[name]).any():
                    row = table.rows[int(np.isinf(columns[name]).argmax())]
                    raise table.error(
                        found,
                        f"is infinite in row {row}; correct it, or treat such cells as missing "
                        "with --missing inf --missing=-inf",
                    )
        frame = pd.DataFrame(columns, index=index)

        times = None
        # Without lags a prediction does not depend on the time, so a new table may lack it.
        if self.time is not None and (self.lags or find_name(self.time, table.columns)):
            name = require_name(self.time, table.columns, table.source)
            times = sorted_times(table, name, unique=self.lags > 0)
            frame = frame.loc[times.index]
        values = frame[list(self.variables)]
        if self.lags:
            positions = self.step.positions(pd.Index(index if times is None else times))
            values = pd.concat([values, *self._lagged(values, positions)], axis=1)
        return Prepared(values, frame[self.covariates], times)

    def encode(self, covariates: pd.DataFrame) -> pd.DataFrame | None:
        """The numeric columns, then an indicator for each category but the reference."""
        features = {name: covariates[name].astype(float) for name in self.exog}
        for name, labels in self.categories.items():
            for label in labels[1:]:
                features[f"{name} = {label}"] = (covariates[name] == label).astype(float)
        return pd.DataFrame(features) if features else None

    def _lagged(self, values: pd.DataFrame, positions: Ints) -> list[pd.DataFrame]:
        by_position = values.set_axis(positions)
        return [
            by_position.reindex(positions - lag)
            .set_axis(values.index)
            .set_axis([lagged_name(name, lag) for name in values], axis=1)
            for lag in range(1, self.lags + 1)
        ]

    @staticmethod
    def _labels(table: Table, name: str, known: list[str]) -> list[str | None]:
        labels = table.labels(name)
        matched = {label: find_name(label, known) for label in set(labels)}
        for label, row in zip(labels, table.rows, strict=True):
            if label and matched[label] is None:
                raise table.error(
                    name,
                    f"has {quote(label)} in row {row}, but the model knows only the categories "
                    f"{quote_some(known)}",
                )
        return [matched[label] for label in labels]


def lagged_name(name: str, lag: int) -> str:
    return f"{name} (lag {lag})"


def sorted_times(table: Table, name: str, *, unique: bool) -> pd.Series:
    """The times in increasing order, indexed by their rows in the file."""
    times = pd.Series(table.times(name), index=pd.Index(table.rows, name="row"), name=name)
    if times.hasnans:
        raise table.error(name, f"has no time in row {times.isna().idxmax()}; fill it in")
    if unique and times.duplicated().any():
        raise table.error(
            name,
            f"repeats an earlier time in row {times.duplicated().idxmax()}; lags need one row "
            "for each time, so give each series a column of its own",
        )
    return times.sort_values(kind="stable")
