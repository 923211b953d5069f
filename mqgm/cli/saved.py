"""A stored model, with the recipe that makes its rows from a table."""

import math
from argparse import Namespace
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mqgm._utils.types import Floats, Ints
from mqgm.cli.console import tell
from mqgm.cli.files import open_table
from mqgm.notes import Note
from mqgm.tables import Table
from mqgm.tables.cells import quote, quote_some, tidy
from mqgm.tables.dates import as_seconds, spelled_dates
from mqgm.tables.recipe import Recipe
from mqgm.tables.table import find_name, require_name

if TYPE_CHECKING:
    from mqgm import MQGM

MODEL_FILE, FORECASTER_FILE = "model.npz", "forecast.npz"


@dataclass(frozen=True)
class Saved:
    """The commands hold categories as codes, and the model takes and gives its own labels."""

    model: "MQGM"
    recipe: Recipe

    @classmethod
    def of(cls, model: "MQGM") -> "Saved":
        """A model that was fitted in Python takes its columns as they come."""
        if "recipe" in model.metadata_:
            return cls(model, Recipe.from_dict(model.metadata_["recipe"]))
        labels = {name: list(map(_spelled, own)) for name, own in model.categories_.items()}
        names, exog = tuple(model.names_), tuple(model.exog_names_)
        return cls(model, Recipe(names, exog, labels=labels, dates=_dates(model)))

    def open_table(self, options: Namespace) -> Table:
        """What marked a missing value in the first table still does."""
        return open_table(options, self.model.metadata_.get("missing", ()))

    def model_codes(self, column: str) -> Ints:
        """The model's code for each of the recipe's; -1 if no row that it fitted had that label."""
        own = pd.Index(list(map(_spelled, self.model.categories_[column])))
        return np.asarray(own.get_indexer(self.recipe.column_labels[column]))

    def for_model(self, values: pd.DataFrame) -> pd.DataFrame:
        """A label that the model does not know counts as missing."""
        frame = values.copy(deep=False)
        for name in values.columns.intersection(list(self.model.categories_)):
            codes = np.append(self.model_codes(name), -1)[values[name].fillna(-1).to_numpy(int)]
            frame[name] = pd.Categorical.from_codes(codes, self.model.categories_[name])
        return frame

    def from_model(self, cells: Any) -> pd.DataFrame:
        """Rows that the model drew, as floats."""
        frame = pd.DataFrame(cells).set_axis(list(self.model.names_), axis=1)
        for name, own in self.model.categories_.items():
            known = self.recipe.column_labels[name]
            codes = {label: known.index(_spelled(label)) for label in own}
            frame[name] = frame[name].astype(object).map(codes)
        for name in self.recipe.dates:
            if frame[name].dtype.kind != "f":  # seconds that had no gap come back as they went
                frame[name] = as_seconds(pd.DatetimeIndex(frame[name]))
        return frame.astype(float).reset_index(drop=True)

    def draw(
        self, n: int, covariates: pd.DataFrame, given: Mapping[str, Any], **settings: Any
    ) -> pd.DataFrame:
        """``given`` holds a number or a code for each variable, or an array of them."""
        given = dict(given)
        for name in given.keys() & self.model.categories_.keys():
            codes = np.asarray(given[name], int)
            own = self.model_codes(name)[codes]
            if (own < 0).any():
                label = self.recipe.column_labels[name][codes[own < 0].flat[0]]
                raise ValueError(f"{quote(name)} is {quote(label)} in no row that the model fitted")
            given[name] = np.array(self.model.categories_[name], object)[own]
        exog = self.recipe.encode(covariates)
        return self.from_model(self.model.sample(n, exog=exog, given=given, **settings))

    def stored_covariates(
        self, wanted: list[str], n: int, rng: np.random.Generator
    ) -> pd.DataFrame:
        """Exogenous values that are not given come from training rows stored in the model."""
        if "covariates" not in self.model.metadata_:
            raise ValueError(
                f"the model needs a value of {quote_some(wanted)}; use --given NAME=VALUE"
            )
        stored = pd.DataFrame(self.model.metadata_["covariates"])
        return stored.sample(n, replace=True, random_state=rng, ignore_index=True)

    def with_stored_covariates(self, given: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        if not (unknown := given.isna().any()).any():
            return given
        stored = self.stored_covariates(list(unknown.index[unknown]), len(given), rng)
        return given.astype(object).fillna(stored.set_axis(given.index)).infer_objects()

    def parse_given(self, texts: Iterable[str], names: Iterable[str]) -> dict[str, float | str]:
        """Each NAME=VALUE as a number, a variable's code, or an exogenous column's label."""
        names, given = list(names), {}
        for text in texts:
            # Both a name and a category may hold an equals sign.
            splits = [(text[:i], text[i + 1 :]) for i, mark in enumerate(text) if mark == "="]
            name, value = next((p for p in splits[::-1] if find_name(p[0], names)), splits[-1])
            name = require_name(name, names, "--given: the model")
            given[name] = self._parse_value(name, value)
        return given

    def _parse_value(self, name: str, text: str) -> float | str:
        recipe = self.recipe
        if name == recipe.subject and name not in recipe.categories:
            return tidy(text)
        if known := recipe.categories.get(name) or recipe.column_labels.get(name):
            if (label := find_name(text, known)) is None:
                only = f"only {quote_some(known)}"
                raise ValueError(f"--given: {quote(name)} has no category {quote(text)}, {only}")
            return label if name in recipe.categories else known.index(label)
        if name in recipe.dates:
            if pd.isna(date := pd.to_datetime(text, format="ISO8601", errors="coerce")) or date.tz:
                raise ValueError(
                    f"--given: {quote(name)} needs a date like 2024-01-31, not {quote(text)}"
                )
            return float(date.timestamp())
        scale = next((s for own, s in recipe.scales.items() if name in recipe.copies(own)), {})
        if (answer := find_name(text, scale)) is not None:
            return scale[answer]
        try:
            if math.isfinite(float(text)):
                return float(text)
        except ValueError:
            pass
        answers = f"one of {quote_some(list(scale))} or " if scale else ""
        raise ValueError(
            f"--given: {quote(name)} needs {answers}a number like 9.5, not {quote(text)}"
        )

    def quantile_cells(self, name: str, quantiles: Floats) -> Any:
        """A variable's quantiles for a CSV file. ``quantiles`` of categories are in codes."""
        if name in self.recipe.nominal or np.isnan(quantiles).all():
            return np.full(quantiles.shape, np.nan)
        return self.label_cells(name, quantiles)

    def label_cells(self, name: str, values: Floats) -> Any:
        if name in self.recipe.dates:
            return spelled_dates(values)
        if name not in self.recipe.labels:
            return values
        known = np.array([*self.recipe.labels[name], None], object)
        codes = np.clip(np.rint(values), 0, len(known) - 2)
        return known[np.nan_to_num(codes, nan=-1).astype(int)]

    def tell_of_reading(self, table: Table | None) -> None:
        notes = [] if table is None else [n for n in table.notes if n not in table.warnings]
        if self.recipe.log_ratio is not None:
            notes.append(Note("read as counts", self.recipe.log_ratio.parts))
        if table is not None and self.model.lags and not self.recipe.lags:
            notes.append(Note("one series"))
        tell(() if table is None else table.warnings, notes)


def _dates(model: "MQGM") -> tuple[str, ...]:
    for note in (note for note in model.notes_ if note.kind == "in seconds"):
        if model.lags or not note.values.get("plain"):
            raise ValueError(
                "the commands take no durations, time zones or lagged dates, and the model has "
                f"some among {quote_some([*note.columns])}; use it in Python"
            )
        return note.columns
    return ()


def _spelled(label: Any) -> str:
    return tidy(label if isinstance(label, float) else str(label))


def model_file(path: Path) -> Path:
    return path / MODEL_FILE if path.is_dir() else path


def load_whole(file: Path) -> "MQGM":
    from mqgm import load

    if not hasattr(model := load(file), "sample"):
        raise ValueError(Note("graph alone", what="this command"))
    return model


def open_model(file: Path) -> Saved:
    """For the commands that take a row's lags from its table."""
    saved = Saved.of(load_whole(file))
    if saved.model.lags and saved.recipe.lags:
        raise ValueError(f"{file} serves only `mqgm forecast`; give the {MODEL_FILE} beside it")
    return saved
