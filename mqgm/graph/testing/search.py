"""Stepwise selection of the series that explain a column, as the tests need it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from mqgm._utils.series import divided
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.extras import Extra, promising
from mqgm.graph.testing.standardised import Standardised
from mqgm.terms.stepwise import Kin, Selection, block_size, stepwise
from mqgm.variables.serial import persistence, rough_inflation

_MOST_TERMS, _ROWS_PER_TERM = (60, 12), 5  # the first for the centre, and for the shape
_CURVE_ENTRY = float(chdtri(1, 0.005))  # at which a neighbour's effect is taken to curve
_RARER = 3  # curves get this much less benefit of the doubt than trends, and spread than centre


@dataclass(frozen=True)
class Search:
    features: Standardised
    given: Bools  # (columns,): those that may be picked
    parts: Mapping[int, Ints]  # of derived columns, which would leave nothing of them to test
    serial: bool
    false_neighbours: float

    @cached_property
    def _entry(self) -> Floats:
        """(2, P): the chi-square that each series needs, for the centre and for the shape."""
        features = self.features
        usable, curved = np.asarray(self.given[features.owners].all(axis=1)), features.slot > 0
        usable[features.always] = False
        rivals = np.where(curved, _RARER * (usable & curved).sum(), (usable & ~curved).sum())
        levels = self.false_neighbours / np.maximum(rivals * np.array([[1], [_RARER]]), 1)
        return np.where(usable, chdtri(1, np.minimum(levels, 0.5)), np.inf)

    @cached_property
    def _kin(self) -> list[Kin]:
        return [Kin(self.features.family, min(_CURVE_ENTRY, own.min())) for own in self._entry]

    @cached_property
    def wholes(self) -> dict[int, list[int]]:
        """The derived columns that each column is a part of."""
        wholes: dict[int, list[int]] = {}
        for whole, parts in self.parts.items():
            for part in parts.tolist():
                wholes.setdefault(part, []).append(whole)
        return wholes

    def worth(self, rows: Bools) -> Floats:
        """The independent rows that (B, n) rows are worth, less what every test holds fixed."""
        features = self.features
        effective = divided((rows @ features.weights) ** 2, rows @ features.weights**2)
        return effective - len(features.always) - len(features.starts)

    def _with_relatives(self, columns: list[int]) -> list[int]:
        """The columns, and the parts and wholes of the first."""
        return [*columns, *self.parts.get(columns[0], ()), *self.wholes.get(columns[0], ())]

    def select(self, targets: Floats, rows: Bools, barred: Ints, shape: bool) -> Selection:
        """For (B, n) targets, each without the (B, any) columns that are ``barred``.

        A score of the ``shape`` needs more evidence than the centre does.
        """
        features, worth, entry = self.features, self.worth(rows), self._entry[int(shape)]
        targets, kin = features.cleared(targets * rows), self._kin[shape]
        entry = np.tile(entry.astype(features.matrix.precision), (len(targets), 1))
        for own, columns in zip(entry, barred.tolist(), strict=True):
            own[features.series_of(self._with_relatives(columns))] = np.inf
        most = np.clip(worth // _ROWS_PER_TERM, 0, _MOST_TERMS[shape]).astype(int)
        weights = rows * features.weights
        weights[~rows.any(axis=1)] = features.weights
        slower = self._inflation if self.serial else None
        return stepwise(
            features.matrix, targets, weights, entry, worth + 1, most, None, kin, slower
        )

    def _inflation(self, residuals: Floats) -> Floats:
        """Slow series agree by chance, so more is asked of them."""
        own = persistence(residuals, self.features.starts)
        return rough_inflation(np.outer(own, self.features.persistence))

    def promising(self, units: Ints) -> list[list[list[Extra]]]:
        """For each unit, blocks of the products and steps that may help to explain its centre."""
        features, columns = self.features, self.features.owner[units, None]
        rows = features.observed[columns[:, 0]]
        fit = self.select(features.series[units], rows, columns, shape=False)
        usable = np.tile(self.given, (len(units), 1))
        for own, barred in zip(usable, columns.tolist(), strict=True):
            own[self._with_relatives(barred)] = False
        weighted = fit.residuals * (rows * features.weights).astype(np.float32)
        return promising(features, usable, fit.picks, weighted)

    def blocks(self, units: Ints) -> list[Ints]:
        """Runs of whole columns' units that are few enough to be searched at once."""
        owners = self.features.owner[units]
        run = owners.searchsorted(owners) // block_size(self.features.matrix, len(units))
        return np.split(units, np.flatnonzero(np.diff(run)) + 1) if len(units) else []
