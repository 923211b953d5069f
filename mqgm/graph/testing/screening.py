"""A first test of every pair, from each column's residuals given its own neighbours.

The pairs are taken in square tiles. In a wide table, only those that could come near an edge are
listed, so that memory grows with the columns and not with the pairs.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mqgm._utils.series import divided, squared_norms, unit_length
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing import p_values
from mqgm.graph.testing.neighbours import Neighbours
from mqgm.graph.testing.question import Question
from mqgm.graph.testing.standardised import N_SCORES, N_TESTED, Standardised
from mqgm.variables.pair_set import PairSet
from mqgm.variables.serial import bartlett, spectra

_TILE_UNITS = 256
_ALL_LISTED = 2**17  # pairs, which is 512 columns
# Listing changes no edge until the shortlist has more pairs than this for each column. Beyond
# that, the faintest edges are lost.
_MOST_SHORTLISTED = 12
_CELLS = [cell for family in p_values.FAMILIES for cell in family]


def listing_level(n_columns: int, n_pairs: int, shortlist_rate: float) -> float:
    """A pair is listed if one of its cells has a p-value below this."""
    if n_pairs <= _ALL_LISTED:
        return 1.0
    return shortlist_rate * _MOST_SHORTLISTED * n_columns / n_pairs


class Tile(NamedTuple):
    variables: Ints
    columns: Ints
    pairs: Ints  # (m, 2): those that are listed
    families: Floats  # (1 or 2, families, m); with serial rows, the second as if independent
    n_unlisted: int
    unlisted: Floats | None  # (variables, columns): their p-values if wanted, and otherwise NaN

    def write(self, matrix: Floats) -> None:
        """Put the unlisted p-values into a symmetric matrix."""
        assert self.unlisted is not None
        own = self.unlisted
        if self.variables[0] == self.columns[0]:
            own = np.fmin(own, own.T)
        matrix[self.variables[:, None], self.columns] = own
        matrix[self.columns[:, None], self.variables] = own.T


class _Correlations(NamedTuple):
    """Of some units' scores with other units' terms; each list has an entry for each cell."""

    responses: Ints  # places among the screen's columns
    predictors: Ints
    r: list[Floats]  # (units, units)
    dof: list[Floats]  # (1 or 2, units, units), or of a shape that broadcasts to it
    overlap: Bools  # (units, units): whether the two have rows in common


@dataclass(frozen=True)
class _Series:
    """A weighted series of unit length for each unit, or 0 if it has none."""

    values: Floats  # (U, n)
    exists: Bools
    shape: tuple[Floats, Floats]
    spectra: Floats | None

    @classmethod
    def of(cls, values: Floats, root: Floats, serial: bool) -> "_Series":
        values = np.ascontiguousarray(values)
        shape = p_values.shape_of(values, divided(values**2, root))
        return cls(values, squared_norms(values) > 0.5, shape, spectra(values) if serial else None)


class Screen:
    """It says nothing of a pair in which one is a neighbour of the other."""

    def __init__(
        self,
        features: Standardised,
        found: Neighbours,
        question: Question,
        serial: bool,
        level: float,
        wanted: PairSet,
    ) -> None:
        """The ``wanted`` pairs, given both ways, are listed whatever the `listing_level`."""
        self._question, self._serial, self._level, self._wanted = question, serial, level, wanted
        self._columns, first = np.unique(features.owner[found.units], return_index=True)
        self._first = np.append(first, len(found.units))
        self._sizes = np.diff(self._first)
        # Categories exclude one another, which makes their deviates overlap by about K / (K - 1).
        self._overlap = self._sizes / np.maximum(self._sizes - 1, 1)
        self._pooled = len(self._columns) < len(found.units)
        self._left = 1 - (len(features.starts) + len(features.always) + 1) / len(features.weights)
        rows = found.rows[:1] if found.rows.all() else found.rows
        weights = (rows * features.weights).astype(np.float32)
        root = self._root = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True)))
        self._scores = [_Series.of(found.scores[:, a], root, serial) for a in range(N_SCORES)]
        self._terms = self._scores[:1] + [
            _Series.of(_curves(features, found, root, b), root, serial) for b in range(1, N_TESTED)
        ]

    def tiles(self) -> list[tuple[Ints, Ints]]:
        """Places among the screen's columns."""
        is_variable = self._columns < self._question.allowed.shape[0]
        runs = self._runs(np.flatnonzero(is_variable))
        if self._question.directed:
            lagged = self._runs(np.flatnonzero(~is_variable))
            return [(one, other) for one in runs for other in lagged]
        return [(one, other) for i, one in enumerate(runs) for other in runs[i:]]

    def _runs(self, places: Ints) -> list[Ints]:
        return np.split(places, np.flatnonzero(np.diff(self._first[places] // _TILE_UNITS)) + 1)

    def test(self, one: Ints, other: Ints) -> Tile:
        question, variables, columns = self._question, self._columns[one], self._columns[other]
        forward, backward = self._correlate(one, other), None
        if not question.directed:
            backward = forward if one[0] == other[0] else self._correlate(other, one)
        listed, n_unlisted, unlisted = question.asked(variables, columns), 0, None
        if self._level < 1:
            least, count = self._least_p_value(forward, backward)
            far = listed & (least > self._level) & ~self._wanted.block(variables, columns)
            listed, far = listed & ~far, far & (count > 0)
            n_unlisted = int(np.count_nonzero(far))
            if question.every_p_value:
                unlisted = np.where(far, p_values.sidak(least, count), np.nan)
        j, k = np.nonzero(listed)
        families = self._families(forward, j, k)
        if backward is None:
            pairs = np.column_stack([variables[j], columns[k]])
        else:
            families = p_values.either_direction(self._families(backward, k, j), families)
            pairs = np.column_stack([columns[k], variables[j]])
        return Tile(variables, columns, pairs, families, n_unlisted, unlisted)

    def _units(self, places: Ints) -> slice:
        return slice(self._first[places[0]], self._first[places[-1] + 1])

    def _correlate(self, responses: Ints, predictors: Ints) -> _Correlations:
        u, v = self._units(responses), self._units(predictors)
        first, second = (self._root if len(self._root) == 1 else self._root[x] for x in (u, v))
        shared = first @ second.T
        independent = divided(shared**2, first**2 @ (second**2).T)[None] * self._left
        scale, r, dof = divided(np.ones_like(shared), shared), list[Floats](), list[Floats]()
        for a, b in _CELLS:
            score, term = self._scores[a], self._terms[b]
            r.append(score.values[u] @ term.values[v].T * scale)
            if score.spectra is None or term.spectra is None:
                dof.append(independent)
            else:
                slower = independent / bartlett(score.spectra[u], term.spectra[v])
                dof.append(np.vstack(np.broadcast_arrays(slower, independent)))
        return _Correlations(responses, predictors, r, dof, np.broadcast_to(shared > 0, r[0].shape))

    def _least_p_value(
        self, forward: _Correlations, backward: _Correlations | None
    ) -> tuple[Floats, Floats]:
        """Over each pair's cells, as for normal series, which is never more; and their number."""
        largest, count = self._most_extreme(forward)
        if backward is not None:
            other, more = (largest, count) if backward is forward else self._most_extreme(backward)
            largest, count = np.maximum(largest, other.T), count + more.T
        return -largest if self._pooled else p_values.two_sided(np.sqrt(largest)), count

    def _most_extreme(self, found: _Correlations) -> tuple[Floats, Floats]:
        """The largest squared deviate (if pooled, minus the least p-value), and the cells."""
        one, other = found.responses, found.predictors
        u, v = self._units(one), self._units(other)
        exists = [(self._scores[a].exists[u], self._terms[b].exists[v]) for a, b in _CELLS]

        def by_column(x: Floats | Bools) -> Floats:
            x = np.add.reduceat(x, self._first[one] - u.start, axis=0, dtype=np.float32)
            return np.add.reduceat(x, self._first[other] - v.start, axis=1)

        largest = np.full((len(one), len(other)), -1 if self._pooled else 0, np.float32)
        for r, dof, both in zip(found.r, found.dof, exists, strict=True):
            extreme = np.log(np.maximum(1 - r * r, 1e-7)) * np.minimum(0.5 - dof[0], 0)
            if self._pooled:
                count = by_column(np.outer(*both) & found.overlap)
                overlaps = count * np.outer(self._overlap[one], self._overlap[other])
                extreme = -p_values.pooled(by_column(extreme), count, overlaps)
            np.fmax(largest, extreme, out=largest)
        rows, columns = (np.array(side, np.float32) for side in zip(*exists, strict=True))
        cells = rows.T @ columns * found.overlap
        if self._pooled:
            cells = by_column(cells) / np.outer(self._sizes[one], self._sizes[other])
        return largest, np.ceil(cells)

    def _families(self, found: _Correlations, j: Ints, k: Ints) -> Floats:
        """(1 or 2, families, m), for the pairs of the j-th response and the k-th predictor."""
        one, other = found.responses[j], found.predictors[k]
        sizes = self._sizes[one] * self._sizes[other]
        pair = np.repeat(np.arange(len(j)), sizes)
        within = np.arange(len(pair)) - (np.cumsum(sizes) - sizes)[pair]
        u, v = np.divmod(within, self._sizes[other][pair])
        u, v = u + self._first[one][pair], v + self._first[other][pair]
        at = u - self._first[found.responses[0]], v - self._first[found.predictors[0]]
        overlap = found.overlap[at]
        cells = np.full((N_SCORES, N_TESTED, 1 + self._serial, len(j)), np.nan, np.float32)
        for (a, b), r, dofs in zip(_CELLS, found.r, found.dof, strict=True):
            score, term = self._scores[a], self._terms[b]
            tested = score.exists[u] & term.exists[v] & overlap
            first = score.shape[0][u, None], score.shape[1][u, None]
            second = term.shape[0][v, None], term.shape[1][v, None]
            for cell, dof in zip(cells[a, b], dofs, strict=True):
                worth = np.broadcast_to(dof, r.shape)[at][:, None, None]
                z = p_values.deviates(r[at][:, None, None], worth, first, second).ravel()
                if self._pooled:
                    count = np.bincount(pair, tested, len(j)).astype(float)
                    overlaps = count * self._overlap[one] * self._overlap[other]
                    squares = np.bincount(pair, z * z, len(j)).astype(float)
                    cell[:] = p_values.pooled(squares, count, overlaps)
                else:
                    cell[:] = np.where(tested, p_values.two_sided(z), np.nan)
        return p_values.by_family(cells).swapaxes(0, 1)


def _curves(features: Standardised, found: Neighbours, root: Floats, slot: int) -> Floats:
    """(U, n): one feature of each unit, weighted and of unit length; 0 if it has none."""
    owners = features.owner[found.units]
    exists = ~features.unordered[owners] & (slot < features.counts[owners])
    series = features.series[found.units + slot * exists] * root * exists[:, None]
    return unit_length(series - np.vecdot(series, root)[:, None] * root)
