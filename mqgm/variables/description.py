"""What a table is, worked out once for every later step."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.variables.arrangement import in_groups
from mqgm.variables.columns import Column, describe_column
from mqgm.variables.dataset import Dataset
from mqgm.variables.margins.fitting import Margins, fit_margins
from mqgm.variables.relations.copies import find_originals
from mqgm.variables.relations.records import Relation, sources_of
from mqgm.variables.relations.search import Findings, find_relations
from mqgm.variables.serial import is_serial, persistence
from mqgm.variables.subjects import centred, first_rows

_OPEN = np.array([-np.inf, np.inf])


@dataclass(frozen=True)
class Description:
    """A table's p columns and its rows. What only the default needs is found when first asked."""

    data: Dataset  # with each subject's rows together
    columns: tuple[Column, ...]  # (p,)
    original: Ints  # (p,): the first column that each repeats up to units, or itself

    @cached_property
    def constant(self) -> Bools:
        return np.array([column.kind == "constant" for column in self.columns])

    @cached_property
    def bounds(self) -> Floats:
        """(p, 2)"""
        return np.array([column.bounds for column in self.columns])

    @cached_property
    def support(self) -> tuple[Floats, ...]:
        return tuple(column.support for column in self.columns)

    @cached_property
    def margins(self) -> tuple[Margins, ...]:
        """Of the p columns, and then of the exogenous ones."""
        exog = (describe_column(x, self.data.weights, _OPEN) for x in self.data.exog.T)
        return tuple(fit_margins(column) for column in (*self.columns, *exog))

    @cached_property
    def _findings(self) -> Findings:
        d, independent = self.data.d, self.data.row_order == "none"
        values = self.data.values[:, :d]
        return find_relations(values, self.columns[:d], self.original[:d], independent)

    @property
    def relations(self) -> tuple[Relation, ...]:
        """Among the variables. Derivations come first, each after those of its parts."""
        return self._findings.relations

    @property
    def inseparable(self) -> Ints:
        """The variables that others all but fix, by no known relation."""
        return self._findings.inseparable

    @cached_property
    def derived(self) -> dict[int, Ints]:
        """The variables that others fix, each with its parts and theirs; but see ``original``."""
        return {k: own for k, own in sources_of(self.relations).items() if self.original[k] == k}

    @cached_property
    def starts(self) -> Ints:
        """The first row of each subject."""
        return first_rows(self.data.subjects)

    def _scores(self) -> Floats:
        """(p, n): normal scores, with NaN where missing."""
        pairs = zip(self.data.values.T, self.margins, strict=False)
        scores = np.array([np.interp(x, *margins.scores) for x, margins in pairs], np.float32)
        scores[np.isnan(self.data.values.T)] = np.nan
        return scores

    @cached_property
    def grouped(self) -> bool:
        """Whether neighbouring rows resemble each other because they come in a few groups."""
        if self.data.row_order != "auto" or self.persistence is None:
            return False
        return in_groups(self._scores(), self.starts)

    @cached_property
    def persistence(self) -> Floats | None:
        """(p,): the autocorrelation of each column's normal scores; None for independent rows."""
        if self.data.row_order == "none":
            return None
        scores = self._scores()
        series = np.nan_to_num(centred(np.vstack([scores, np.abs(scores)]), 1.0, self.starts))
        if not is_serial(series, self.starts):
            return None
        return persistence(series[: len(scores)], self.starts)

    def given_season(self) -> "Description":
        """The table as the graph sees it, with its season among the exogenous columns."""
        if (season := self.data.season) is None:
            return self
        exog = np.hstack([self.data.exog, season])
        return replace(self, data=replace(self.data, exog=exog, season=None))

    def with_data(self, data: Dataset) -> "Description":
        """For some of the same rows, or with other pairs allowed. What was found of all stands."""
        other = replace(self, data=data)
        vars(other).update(vars(self) | vars(other))
        vars(other).pop("starts", None)
        return other


def describe(data: Dataset, workers: Workers | None = None) -> Description:
    if (np.diff(data.subjects) < 0).any():
        data = data.take(np.argsort(data.subjects, kind="stable"))

    def column(j: int) -> Column:
        x, n_categories = data.values[:, j], int(data.n_categories[j])
        return describe_column(x, data.weights, data.bounds[j], n_categories)

    columns = tuple((workers or Workers()).each(column, *data.values.shape[::-1]))
    varying = np.flatnonzero([one.kind != "constant" for one in columns])
    return Description(data, columns, find_originals(data.values, varying))
