"""The rows that a command fits or a report checks, and what the user should be told about them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from mqgm.notes import for_command
from mqgm.tables.recipe import Recipe, Rows


@dataclass(frozen=True)
class TrainingSet:
    """The rows to fit, how they were made, and what was dropped or assumed on the way.

    Attributes
    ----------
    source : the file's name; empty for a table that was given in Python
    warnings : what may make the result wrong; none of them is among the ``notes``
    groups : the group of each variable that has one, for the drawing of the network
    lagged_edges : the edges from the past to the present, for a model that has lags as variables
    comparison : the result of ``compare_groups``, if groups of rows were compared
    """

    source: str
    recipe: Recipe
    data: Rows
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    groups: dict[str, str] = field(default_factory=dict)
    lagged_edges: pd.DataFrame | None = None
    comparison: pd.DataFrame | None = None

    @property
    def frame(self) -> pd.DataFrame:
        """The variables and their lags as the model takes them, with categories for codes."""
        return self.recipe.labelled(self.data.values)

    @property
    def exog(self) -> pd.DataFrame | None:
        return self.recipe.encode(self.data.covariates)

    @property
    def fit_arguments(self) -> dict[str, Any]:
        """What ``MQGM.fit`` takes, with an index that says when each row is."""
        extras = {"sample_weight": self.data.weights, "subjects": self.data.subjects}
        given = {name: column.to_numpy() for name, column in extras.items() if column is not None}
        index, exog = self.data.stamps(self.recipe.step), self.exog
        return {
            "X": self.frame.set_axis(index),
            "exog": None if exog is None else exog.set_axis(index),
            **given,
        }

    def worded(self, message: object) -> str:
        """With the cure for whoever gave the rows: the command's options, or Python's arguments."""
        return for_command(message) if self.source else str(message)

    def take(self, rows: Any) -> Self:
        return replace(self, data=self.data.take(rows))

    def as_series(self) -> Self:
        """For a model that makes its own lags: each lag becomes an earlier row, of weight 0."""
        data, lags, variables = self.data, self.recipe.lags, list(self.recipe.variables)
        apart = np.minimum(np.diff(np.asarray(data.steps), prepend=0), lags + 1)
        apart[np.diff(data.subject_codes, prepend=-1) != 0] = lags + 1
        places = np.cumsum(apart) - 1
        values = np.full((places[-1] + 1, len(variables)), np.nan)
        for lag, block in enumerate(np.hsplit(data.values.to_numpy(), lags + 1)):
            values[places - lag] = block
        weights = np.zeros(len(values))
        weights[places] = 1.0 if data.weights is None else data.weights
        owners = data.take(np.repeat(np.arange(len(places)), apart))
        # An earlier row lies some steps back, or less far if the row before it is nearer.
        step, clock = self.recipe.step, data.clock(self.recipe.step)
        pace = np.diff(clock, prepend=-np.inf) / apart
        pace = np.where(np.diff(data.subject_codes, prepend=-1) != 0, 1, np.minimum(pace, 1))
        back = np.repeat(places, apart) - np.arange(len(values))
        clock = np.repeat(clock, apart) - back * np.repeat(pace, apart)
        series = Rows(
            pd.DataFrame(values, columns=variables),
            owners.covariates.reset_index(drop=True),
            subjects=None if owners.subjects is None else owners.subjects.reset_index(drop=True),
            weights=pd.Series(weights),
            times=pd.Series(step.dates(clock)) if data.is_dated(step) else None,
            steps=pd.Series(clock),
        )
        if data.is_dated(step):  # dates show the gaps, which empty rows would blur
            is_first = np.diff(series.subject_codes, prepend=-1) != 0
            series = series.take((back == 0) | is_first | ~np.isnan(values).all(axis=1))
        return replace(self, data=series)
