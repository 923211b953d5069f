"""The shared features of every column, as the default's quantiles use them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.basis import categories
from mqgm.basis.family import BasisSettings
from mqgm.basis.table import FeatureTable
from mqgm.conditionals.exogenous import Exogenous, principal_exogenous
from mqgm.terms.features import N_TRENDS
from mqgm.terms.matrix import TermMatrix
from mqgm.terms.products import centred_products
from mqgm.terms.tabulated import FIRST_WAVE, tabulate_features
from mqgm.variables.description import Description
from mqgm.variables.margins.fitting import Margins

TREND, OTHER_TREND, CURVE, DETAIL, INDICATOR, EXOGENOUS, ONES, PRODUCT = range(8)  # kinds of term
REACH = 0.5  # the value keeps its slope for this share of its range beyond the data
_ROWS_FOR_WAVES = 1000  # with fewer, the ramps are detail enough


@dataclass(frozen=True)
class Predictors:
    """Term 0 is the constant. The columns' features follow, the exogenous components, products."""

    tables: tuple[FeatureTable, ...]  # p
    exogenous: Exogenous
    matrix: TermMatrix
    first: Ints  # (p + 2,): where each column's terms begin, and then the exogenous ones
    kind: Ints  # (P,)
    factors: Ints  # (P, 2): of a product; any other term has itself and the constant
    product_means: Floats  # (P,): what centring took off each product
    serial: tuple[Ints, float] | None  # the subjects' first rows, and a column's usual persistence

    @cached_property
    def owner(self) -> Ints:
        """(P,): each term's column, or p if it has no single one."""
        p, places = len(self.tables), np.arange(len(self.kind))
        columns = self.first.searchsorted(places, "right") - 1
        return np.where(self.kind < EXOGENOUS, columns, p)

    @cached_property
    def is_wave(self) -> Bools:
        place = np.arange(len(self.kind)) - self.first[self.owner]
        return (self.kind == DETAIL) & (place >= FIRST_WAVE)

    @cached_property
    def of_kind(self) -> list[Ints]:
        return [np.flatnonzero(self.kind == kind) for kind in range(PRODUCT + 1)]

    @cached_property
    def place_of(self) -> dict[tuple[int, int], int]:
        """Of each product."""
        return {tuple(self.factors[t].tolist()): t for t in self.of_kind[PRODUCT].tolist()}

    def with_products(self, pairs: set[tuple[int, int]]) -> "Predictors":
        if not len(new := np.array(sorted(pairs - self.place_of.keys()), int)):
            return self
        values, means = centred_products(self.matrix, new)
        return replace(
            self,
            matrix=self.matrix.extended(values),
            kind=np.append(self.kind, np.full(len(new), PRODUCT)),
            factors=np.vstack([self.factors, new]),
            product_means=np.append(self.product_means, means),
        )

    @classmethod
    def of(
        cls, table: Description, values: Floats, exog_ridge: float | None, workers: Workers
    ) -> Self:
        """``values`` stands in for the table's own, as when its missing cells have been drawn."""
        (n, p), margins = values.shape, table.margins
        tables, kinds = zip(
            *workers.each(lambda j: _tabulated(margins[j], values[:, j]), p, n), strict=True
        )
        exogenous = principal_exogenous(table.data.exog, exog_ridge)
        widths = [1, *map(len, kinds), exogenous.block.shape[1]]
        ends, design = np.cumsum(widths), np.empty((sum(widths), n), np.float32)
        design[0], design[ends[-2] :] = 1, exogenous.block.T
        workers.each(lambda j: tables[j].write(values[:, j], design[ends[j] : ends[j + 1]]), p, n)
        kind = np.concatenate([[ONES], *kinds, np.full(widths[-1], EXOGENOUS)]).astype(int)
        factors = np.column_stack([np.arange(len(kind)), np.zeros_like(kind)])
        slow = table.persistence
        serial = None if slow is None else (table.starts, float(slow.mean()))
        matrix = TermMatrix.with_gram(design, table.data.weights)
        return cls(tables, exogenous, matrix, ends, kind, factors, np.zeros(len(kind)), serial)


def _tabulated(margins: Margins, x: Floats) -> tuple[FeatureTable, Ints]:
    """A column's features, centred and without repeats, and their kinds."""
    x = x[~np.isnan(x)]
    if margins.n_distinct < 2 or not len(x) or x.min() == x.max():
        return FeatureTable(np.array([0.0, 1.0]), np.empty((2, 0))), np.empty(0, int)
    if margins.n_categories:
        table = categories.build(x, BasisSettings()).table
        return table, np.full(table.width, INDICATOR)
    table = tabulate_features(margins, len(x))
    knots, order = (
        table.knots,
        np.r_[(np.arange(N_TRENDS) + margins.best) % N_TRENDS, N_TRENDS:FIRST_WAVE],
    )
    values = table.values.T[
        np.r_[order, FIRST_WAVE : table.width] if len(x) >= _ROWS_FOR_WAVES else order
    ]
    unit = values - values.mean(axis=1, keepdims=True)
    unit /= np.linalg.norm(unit, axis=1, keepdims=True) + 1e-6
    likeness = np.abs(unit @ unit.T)
    kept = (likeness.diagonal() > 0.5) & (np.tril(likeness, -1).max(axis=1) < 1 - 1e-5)
    kinds = np.repeat(
        [TREND, OTHER_TREND, CURVE, DETAIL], [1, N_TRENDS - 1, 1, len(kept) - N_TRENDS - 1]
    )
    # Straight lines often run through the most extreme values, so the trends go on a little.
    step, value = REACH * (knots[-1] - knots[0]), -margins.best % N_TRENDS
    values = np.hstack([values[:, :1], values, values[:, -1:]])
    rise = REACH * (values[value, -1] - values[value, 0])
    values[value if kept[value] else 0, [0, -1]] += -rise, rise
    knots = np.concatenate([[knots[0] - step], knots, [knots[-1] + step]])
    table = FeatureTable(knots, np.ascontiguousarray(values[kept].T))
    return table.centred_on(x), kinds[kept]
