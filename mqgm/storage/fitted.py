"""What a fit leaves behind: plain arrays in the data's own units."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.conditionals.model import Conditionals
from mqgm.graph.edges import LAGGED_COLUMNS, edge_table
from mqgm.notes import Note
from mqgm.tables.clock import TimeStep
from mqgm.tables.timeline import column_names
from mqgm.variables.adjustment import Adjustment
from mqgm.variables.labels import Labels
from mqgm.variables.relations.records import Relation
from mqgm.variables.times import Times
from mqgm.variables.training import count_categories

if TYPE_CHECKING:
    from mqgm.joint.ordered import OrderedModel


@dataclass(frozen=True, kw_only=True)
class FittedGraph:
    """What every fit learns, of d variables and p = d (lags + 1) columns."""

    names: tuple[str, ...]  # d; "x0", "x1", ... for an array
    named: bool  # whether the table came with names
    exog_names: tuple[str, ...]  # q
    adjacency: Bools  # (d, d)
    edges: pd.DataFrame  # columns of text or numbers
    lambda1: float
    gap: Floats  # (d,) how far each variable's fit may be from its optimum
    converged: Bools  # (d,)
    n_iter: Ints  # (d,)
    notes: tuple[Note, ...]  # what was found or assumed, warnings included
    labels: Mapping[int, Labels] = field(default_factory=dict)  # by variable number
    times: Mapping[int, Times] = field(default_factory=dict)  # likewise
    p_values: Floats | None = None  # (d, d), if the pairs were tested
    lags: int = 0
    lagged_edges: pd.DataFrame = field(default_factory=lambda: edge_table([], LAGGED_COLUMNS))
    step: TimeStep = field(default_factory=TimeStep)  # the time that one lag stands for
    n_subjects: int = 1
    relations: tuple[Relation, ...] = ()

    @property
    def warnings(self) -> tuple[Note, ...]:
        return tuple(note for note in self.notes if note.severity == "warning")

    @property
    def column_names(self) -> tuple[str, ...]:
        return column_names(self.names, self.lags)

    @property
    def n_categories(self) -> Ints:
        """(p,), as in ``Dataset``."""
        return count_categories(self.labels, len(self.names), self.lags)


@dataclass(frozen=True, kw_only=True)
class Fitted(FittedGraph):
    """A whole fit: the graph, the quantiles and, on most routes, the joint distribution."""

    exog_mean: Floats  # (q,)
    conditionals: Conditionals
    starts: Floats  # (s, p) complete training rows, at most 256, where Gibbs chains begin
    joint: "OrderedModel | None" = None
    # (s, q) for the rows of ``starts``; it has no rows if they were not kept.
    start_exog: Floats = field(default_factory=lambda: np.empty((0, 0)))
    # All the above describes a row of any time and subject. Where those are known, this is taken
    # out of the rows, and ``adjusted`` answers: the same kind of model, fitted to what is left.
    adjustment: Adjustment | None = None
    adjusted: "Fitted | None" = None
