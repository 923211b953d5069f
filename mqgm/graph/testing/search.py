"""Stepwise selection of the series that explain a column, as the tests need it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, zip_longest

import numpy as np
from scipy.special import chdtri

from mqgm._utils.series import divided
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.extras import MOST_CATEGORIES, Extra, promising, with_extras
from mqgm.graph.testing.standardised import Standardised
from mqgm.terms.stepwise import Selection, blocks, stepwise
from mqgm.variables.serial import persistence, rough_inflation

_MOST_TERMS, _ROWS_PER_TERM = (60, 12), 5  # the first for the centre, and for the shape
_CURVE_ENTRY = float(chdtri(1, 0.005))  # at which a neighbour's effect is taken to curve
_RARER = 3  # curves get this much less benefit of the doubt than trends, and spread than centre
_EXTRA_ROUNDS = 3
_MOST_EXTRAS = 12  # in one round, besides those that were found; more in a wide table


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

    def _barred(self, columns: Ints) -> Bools:
        """(B, P): the series that involve any of (B, any) columns, or relatives of the first."""
        barred = np.zeros((len(columns), len(self.given)), bool)
        np.put_along_axis(barred, columns, True, axis=1)
        for own, column in zip(barred, columns[:, 0].tolist(), strict=True):
            own[self.parts.get(column, [])] = own[self.wholes.get(column, [])] = True
        return barred[:, self.features.owner] | barred[:, self.features.owners[:, 1]]

    def select(self, targets: Floats, rows: Bools, barred: Ints, shape: bool) -> Selection:
        """For (B, n) targets, each without the (B, any) columns that are ``barred``.

        A score of the ``shape`` needs more evidence than the centre does.
        """
        features, worth, entry = self.features, self.worth(rows), self._entry[int(shape)]
        targets, kin = (
            features.cleared(targets * rows),
            (features.family, min(_CURVE_ENTRY, entry.min())),
        )
        entry = np.where(self._barred(barred), np.inf, entry)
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

    def with_extras(self, units: Ints, workers: Workers) -> "Search":
        """Among more series: the products and steps that help to explain these units' centres."""
        search, known, features = self, set[Extra](), self.features
        units = units[
            features.counts[features.owner[units]] * features.unordered[features.owner[units]]
            <= MOST_CATEGORIES
        ]
        for _ in range(_EXTRA_ROUNDS):
            work = (units[block] for block in blocks(search.features.matrix, len(units)))
            found = [one for block in workers.map(search._promising, work) for one in block]
            # Each unit's best block comes before any unit's second.
            ranked = [block for row in zip_longest(*found) for block in row if block]
            new = dict.fromkeys(block[0] for block in ranked if block[0] not in known)
            room = len(new) + max(_MOST_EXTRAS, features.first[-1] // 12)
            for block in ranked:
                if len(new) < room:
                    new |= dict.fromkeys(extra for extra in block if extra not in known)
            if not new:
                break
            units = units[[not known.issuperset(chain(*own)) for own in found]]
            search = replace(search, features=with_extras(search.features, list(new)))
            known.update(new)
        return search

    def _promising(self, units: Ints) -> list[list[list[Extra]]]:
        features, columns = self.features, self.features.owner[units, None]
        rows = features.observed[columns[:, 0]]
        fit = self.select(features.series[units], rows, columns, shape=False)
        usable = self.given[features.owner] & ~self._barred(columns)
        weighted = fit.residuals * (rows * features.weights).astype(np.float32)
        each = zip(usable, fit.picks, weighted, strict=True)
        return [[block for block in promising(features, *own) if block] for own in each]
