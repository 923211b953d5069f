"""How a table becomes the model's variables and exogenous features.

The recipe is stored with the model, so that new tables are prepared just as the first was.
"""

from collections.abc import Collection
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints
from mqgm.tables.categories import match_labels
from mqgm.tables.clock import TimeStep
from mqgm.tables.dates import as_seconds, spelled_dates
from mqgm.tables.log_ratio import LogRatio
from mqgm.tables.marks import read_subjects, read_times, require_distinct_times
from mqgm.tables.table import Table, find_name, require_name, without_rows
from mqgm.tables.time_parts import joined_name, with_joined_time
from mqgm.tables.timeline import Timeline, column_names, idle_rows, timeline

STEP = "step"  # the name of an index that counts steps


@dataclass(frozen=True)
class Rows:
    """Rows by subject and in time order, each indexed by its row in the file."""

    values: pd.DataFrame  # the variables, then their lags; codes 0, 1, ... for categories
    covariates: pd.DataFrame  # exogenous columns as the table has them: numbers or labels
    times: pd.Series | None = None
    subjects: pd.Series | None = None
    weights: pd.Series | None = None
    steps: pd.Series | None = None  # as the timeline of the whole table counted them

    @property
    def subject_codes(self) -> Ints:
        if self.subjects is None:
            return np.zeros(len(self.values), int)
        return np.asarray(pd.factorize(self.subjects)[0])

    def timeline(self, step: TimeStep | None) -> Timeline:
        times = None if self.times is None else pd.Index(self.times)
        return timeline(self.subject_codes, times, step)

    def is_dated(self, step: TimeStep) -> bool:
        """Whether the rows' dates can be counted in ``step``."""
        return self.times is not None and self.times.dtype.kind == "M" and step.unit != "row"

    def clock(self, step: TimeStep) -> Floats:
        if self.times is not None and step.unit != "row":
            return step.whole_clock(pd.Index(self.times))
        return np.asarray(self.timeline(step).steps if self.steps is None else self.steps, float)

    def stamps(self, step: TimeStep) -> pd.Index:
        """The index by which a model knows where each row stands in its season."""
        if self.times is not None and self.times.dtype.kind == "M":
            return pd.Index(self.times)
        return pd.Index(np.rint(self.clock(step)).astype(int), name=STEP)

    def take(self, rows: Any) -> "Rows":
        parts = vars(self).values()
        return Rows(*(None if part is None else part.iloc[rows] for part in parts))


@dataclass(frozen=True)
class Recipe:
    """The role of each column."""

    variables: tuple[str, ...]
    exog: tuple[str, ...] = ()
    categories: dict[str, list[str]] = field(default_factory=dict)  # the reference comes first
    time: str | None = None
    lags: int = 0
    step: TimeStep = field(default_factory=TimeStep)
    labels: dict[str, list[str]] = field(default_factory=dict)  # of variables, in code order
    nominal: tuple[str, ...] = ()  # the variables whose labels have no order
    scales: dict[str, dict[str, float]] = field(default_factory=dict)  # words read as numbers
    subject: str | None = None
    weights: str | None = None
    log_ratio: LogRatio | None = None
    time_parts: tuple[str, ...] = ()  # the columns that make up ``time``, if there are several
    dates: tuple[str, ...] = ()  # variables that count in seconds; only a fit in Python has any

    @property
    def ordered(self) -> bool:
        return self.time is not None or self.lags > 0

    @property
    def covariates(self) -> list[str]:
        return [*self.exog, *self.categories]

    @property
    def column_labels(self) -> dict[str, list[str]]:
        """The labels of the variables that have them, and of their lags."""
        return {copy: known for name, known in self.labels.items() for copy in self.copies(name)}

    def copies(self, variable: str) -> list[str]:
        """A variable and its lags."""
        return list(column_names([variable], self.lags))

    def is_nominal(self, column: str) -> bool:
        return any(column in self.copies(name) for name in self.nominal)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: dict[str, Any]) -> "Recipe":
        """What an earlier release did not store takes its default."""
        try:
            fields: dict[str, Any] = stored | {"step": TimeStep(**stored["step"])}
            for key in ("variables", "exog", "nominal", "time_parts", "dates"):
                fields[key] = tuple(stored.get(key, ()))
            if stored.get("log_ratio"):
                fields["log_ratio"] = LogRatio(**stored["log_ratio"])
            return cls(**fields)
        except (AttributeError, KeyError, TypeError) as error:
            raise ValueError(
                "the model's record of its table is damaged, or from a newer mqgm; fit it again"
            ) from error

    def prepare(self, table: Table, optional: Collection[str] = ()) -> Rows:
        """Find the columns by name. Those in ``optional`` count as missing if they are absent."""

        def locate(name: str | None, needed: bool) -> str | None:
            if name is None or name in table.columns:
                return name
            if needed:
                return require_name(name, table.columns, table.source)
            return find_name(name, table.columns)

        worded = {*self.labels, *self.scales, *self.dates}
        plain = (
            locate(n, n not in optional) for n in [*self.variables, *self.exog] if n not in worded
        )
        table.require_numbers(filter(None, plain), finite=True)
        columns: dict[str, Any] = {}
        for name in [*self.variables, *self.covariates]:
            if (found := locate(name, name not in optional)) is None:
                columns[name] = np.full(len(table.rows), np.nan)
            elif name in self.categories:
                columns[name] = match_labels(table, found, self.categories[name])
            else:
                columns[name] = self._numbers(table, found, name)
        frame = pd.DataFrame(columns, index=pd.Index(table.rows, name="row"))
        if self.log_ratio is not None:
            frame[list(self.log_ratio.parts)] = self.log_ratio.apply(table, frame)

        # A new table may lack these, unless lags or a season are counted by them.
        counted = self.lags > 0 or self.step.unit != "row"
        parts = [found for name in self.time_parts if (found := locate(name, counted))]
        time = None if self.time_parts else locate(self.time, counted)
        subject = locate(self.subject, self.lags > 0)
        if parts and len(parts) == len(self.time_parts):
            table, time = with_joined_time(table, parts), joined_name(parts)
        empty = frame[list(self.variables)].isna().to_numpy()
        if time is not None and empty.all(axis=1).any():
            idle = idle_rows(table.times(time), empty)
            table, frame = without_rows(table, idle), frame[~idle]
        if self.lags and time is not None:
            require_distinct_times(table, time, subject)
        times = None if time is None else read_times(table, time)
        line = timeline(read_subjects(table, subject), times, self.step)
        values = line.with_lags(frame[list(self.variables)].to_numpy(float), self.lags)
        return Rows(
            pd.DataFrame(values, frame.index, list(column_names(self.variables, self.lags))),
            frame[self.covariates],
            None if times is None else pd.Series(times, frame.index, name=time),
            None if subject is None else pd.Series(table.labels(subject), frame.index),
            steps=pd.Series(line.steps, frame.index),
        ).take(line.order)

    def encode(self, covariates: pd.DataFrame) -> pd.DataFrame | None:
        """The numeric columns, then an indicator for each category but the reference."""
        features = {name: covariates[name].astype(float) for name in self.exog}
        for name, labels in self.categories.items():
            for label in labels[1:]:
                features[f"{name} = {label}"] = (covariates[name] == label).astype(float)
        return pd.DataFrame(features) if features else None

    def labelled(self, values: pd.DataFrame) -> pd.DataFrame:
        """``values`` with categories in place of codes, and dates in place of seconds."""
        frame = values.copy(deep=False)
        for name, known in self.column_labels.items():
            if name in frame:
                codes = values[name].fillna(-1).to_numpy(int)
                frame[name] = pd.Categorical.from_codes(codes, known, not self.is_nominal(name))
        for name in frame.columns.intersection(self.dates):
            frame[name] = spelled_dates(values[name].to_numpy())
        return frame

    def coded(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The inverse of ``labelled``."""
        values = frame.copy(deep=False)
        for name, known in self.column_labels.items():
            if name in frame:
                values[name] = _codes(frame[name], known)
        return values

    def _numbers(self, table: Table, found: str, name: str) -> Floats:
        if name in self.labels:
            known, ordered = self.labels[name], name not in self.nominal
            return _codes(match_labels(table, found, known, ordered=ordered), known)
        if name in self.dates:
            return as_seconds(table.times(found))
        scale = self.scales.get(name)
        return table.coded(found, scale) if scale else table.numbers(found)


def _codes(labels: Any, known: list[str]) -> Floats:
    codes = pd.Index(known).get_indexer(np.asarray(labels, object))
    return np.where(codes < 0, np.nan, codes)
