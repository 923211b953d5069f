"""The rows that a command fits, and what the user should be told about them."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import pandas as pd

from mqgm.tables.recipe import Prepared, Recipe


@dataclass(frozen=True)
class TrainingSet:
    """The rows to fit, how they were made, and what was dropped or assumed on the way.

    Attributes
    ----------
    warnings : what may make the result wrong; none of them is among the ``notes``
    groups : the group of each variable that has one, for the drawing of the network
    lagged_edges : once a table with lags is fitted, the edges from its past to its present
    """

    source: str
    recipe: Recipe
    data: Prepared
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    groups: dict[str, str] = field(default_factory=dict)
    lagged_edges: pd.DataFrame | None = None

    @property
    def frame(self) -> pd.DataFrame:
        """The variables and their lags as the model takes them, with categories for codes."""
        return self.recipe.labelled(self.data.values)

    @property
    def exog(self) -> pd.DataFrame | None:
        return self.recipe.encode(self.data.covariates)

    @property
    def fit_arguments(self) -> dict[str, Any]:
        """What ``MQGM.fit`` takes beside ``frame``."""
        extras = {"sample_weight": self.data.weights, "subjects": self.data.subjects}
        given = {name: column.to_numpy() for name, column in extras.items() if column is not None}
        return {"exog": self.exog, **given}

    def take(self, rows: Any) -> Self:
        return replace(self, data=self.data.take(rows))
