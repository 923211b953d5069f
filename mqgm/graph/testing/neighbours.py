"""For each column, the few others that explain its centre, spread and tails."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from mqgm._utils.series import divided, inner, unit_length
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.search import Search
from mqgm.graph.testing.standardised import N_SCORES, Standardised, size_of, tail_of
from mqgm.terms.stepwise import block_size
from mqgm.variables.serial import persistence, rough_inflation

# Gaps make a neighbour's neighbours look needed. They drop out once rows without those gaps are
# used, and then fewer rows need to go. These shares of the rows are kept at least, in turn.
_LEAST_SHARES = (0.4, 0.25)
_LEAST_VARIANCE = 1e-10
_IRREPLACEABLE = 11.0  # a chi-square


class Barred(NamedTuple):
    """What explains a unit's centre without one neighbour."""

    column: int
    neighbour: int
    picks: Ints
    loss: float  # the chi-square by which that fits worse


@dataclass(frozen=True)
class Neighbours:
    """A unit is an ordered column, or one category of an unordered column."""

    units: Ints  # (U,): the series that is each unit's trend
    scores: Floats  # (U, N_SCORES, n): weighted residuals of unit length, or 0
    unexplained: Floats  # (U,): the variance of the first of them, before it was scaled
    rows: Bools  # (U, n): those that were used
    of_centre: dict[int, set[int]]  # for each column, the series that explain its centre
    of_shape: dict[int, set[int]]  # and those that explain its spread or tails
    persistence: dict[int, float]  # of its residual, or 0 if rows are independent
    # column -> neighbour with gaps -> the size of its effect over the residual's
    influence: dict[int, dict[int, float]]
    # (column, neighbour) -> what explains the column's centre when that neighbour is barred
    instead: dict[tuple[int, int], set[int]] = field(default_factory=dict)
    # and the chi-square by which that fits worse
    loss: dict[tuple[int, int], float] = field(default_factory=dict)

    @classmethod
    def of_none(cls) -> "Neighbours":
        units = np.zeros(0, int)
        return cls(
            units, np.zeros((0, N_SCORES, 0)), np.zeros(0), np.zeros((0, 0), bool), {}, {}, {}, {}
        )

    @classmethod
    def joined(cls, blocks: Iterable["Neighbours"]) -> "Neighbours":
        """Of different columns."""
        fields: dict[str, Any] = {}
        blocks = list(blocks)
        for name, first in vars(blocks[0]).items():
            own = [getattr(block, name) for block in blocks]
            if isinstance(first, dict):
                fields[name] = dict(chain.from_iterable(one.items() for one in own))
            else:
                fields[name] = np.concatenate(own)
        return cls(**fields)

    def with_barred(self, blocks: Iterable[list[Barred]]) -> "Neighbours":
        instead: dict[tuple[int, int], set[int]] = {}
        losses = {}
        for column, neighbour, picks, loss in chain.from_iterable(blocks):
            instead.setdefault((column, neighbour), set()).update(picks.tolist())
            losses[column, neighbour] = loss
        return replace(self, instead=instead, loss=losses)

    def inflation(self, pairs: Ints) -> Floats:
        """Roughly, what serial rows do to the variance of each of (m, 2) pairs' correlations."""
        own = self.persistence
        return rough_inflation(np.array([own.get(j, 0) * own.get(k, 0) for j, k in pairs.tolist()]))

    def leak(self, features: Standardised, ends: Ints) -> Floats:
        """(B, n): the squared influences, averaged over (B, any) columns, of each row's gaps."""
        leak = np.zeros((len(ends), features.observed.shape[1]), np.float32)
        for own, columns in zip(leak, ends.tolist(), strict=True):
            each = [self.influence[column] for column in columns]
            neighbours = sorted(set().union(*each))
            sizes = np.array([[one.get(j, 0.0) for j in neighbours] for one in each], np.float32)
            own[:] = sizes.mean(axis=0) ** 2 @ ~features.observed[neighbours]
        return leak

    def leading_end(self, j: int, k: int) -> int | None:
        """The end, if any, whose centre no other columns explain as well as the other end does."""
        loss, end = max((self.loss.get((j, k), 0.0), j), (self.loss.get((k, j), 0.0), k))
        return end if loss > _IRREPLACEABLE else None

    def chosen(self, j: int, k: int) -> set[int]:
        """The series to hold fixed for a pair.

        As a rule, those of both ends: a common cause has to escape both to mislead. A leading end
        has been searched for one already, and its own neighbours are enough. Those of a hub at the
        other end would take most of the signal with them.
        """
        shape, end = self.of_shape[j] | self.of_shape[k], self.leading_end(j, k)
        if end is not None:
            return shape | (self.of_centre[end] & self.instead[end, j + k - end])
        centres = (self.instead.get(pair, self.of_centre[pair[0]]) for pair in ((j, k), (k, j)))
        return shape.union(*centres)


def find_neighbours(search: Search, units: Ints, gap_bias: float, workers: Workers) -> Neighbours:
    return Neighbours.joined(workers.map(partial(explain, search, gap_bias), search.blocks(units)))


def explain(search: Search, gap_bias: float, units: Ints) -> Neighbours:
    """For one block of whole columns' units."""
    features, owners = search.features, search.features.owner[units]
    present = features.observed[owners]
    found = _explain_on(search, units, present)
    for share in _LEAST_SHARES if features.has_gaps.any() else ():
        rows = usable_rows(found.leak(features, owners[:, None]), present, gap_bias, share)
        if (rows != found.rows).any():
            found = _explain_on(search, units, rows)
    return found


def barred_searches(search: Search, found: Neighbours) -> list[Ints]:
    """Blocks (B, 3) of searches: a unit's place, its column, and a neighbour that is barred.

    A neighbour may stand in for the causes that it shares with the variable. And whatever was
    picked after it was picked to suit it, and would flatter its test.
    """
    features = search.features
    searches = [
        (unit, column, partner)
        for unit, column in enumerate(features.owner[found.units].tolist())
        if column < len(features.outcomes)
        for partner in sorted(set(features.owners[list(found.of_centre[column])].ravel().tolist()))
        if not features.is_exog[partner]
    ]
    size = block_size(features.matrix, len(searches))
    return [np.array(searches[at : at + size]) for at in range(0, len(searches), size)]


def explain_without(search: Search, found: Neighbours, searches: Ints) -> list[Barred]:
    features, units, pairs = search.features, searches[:, 0], searches[:, 1:]
    targets, rows = features.series[found.units[units]], found.rows[units]
    again = search.select(targets, rows, pairs, shape=False)
    ratios = (again.unexplained + _LEAST_VARIANCE) / (found.unexplained[units] + _LEAST_VARIANCE)
    losses = search.worth(rows) / found.inflation(pairs) * np.log(ratios)
    losses[features.unordered[pairs[:, 0]]] = 0
    return list(map(Barred, *pairs.T.tolist(), again.picks, losses.tolist()))


def _explain_on(search: Search, units: Ints, rows: Bools) -> Neighbours:
    features, owners = search.features, search.features.owner[units]
    columns, block = owners.tolist(), np.arange(len(units))
    scores = np.zeros((len(units), N_SCORES, rows.shape[1]), np.float32)
    n_scores = np.where(features.unordered[owners], 1, features.counts[owners])
    of_centre: dict[int, set[int]] = {column: set() for column in columns}
    of_shape: dict[int, set[int]] = {column: set() for column in columns}
    influence: dict[int, dict[int, float]] = {column: {} for column in columns}
    weights = (rows * features.weights).astype(np.float32)
    root = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True)))
    target, any_gaps = features.series[units], features.has_gaps.any()
    for score, transform in enumerate((None, size_of, tail_of)):
        if transform is not None:
            kept = score < n_scores[block]
            block, root = block[kept], root[kept]
            if not len(block):
                break
            earlier = scores[block, :score]
            target = (transform(divided(earlier[:, 0], root)) * root)[:, None]
            target = divided((target - inner(target, earlier) @ earlier)[:, 0], root)
        fit = search.select(target, rows[block], owners[block, None], shape=score > 0)
        scores[block, score] = unit_length(fit.residuals * root)
        if not score:
            unexplained = fit.unexplained.astype(float)
        each = zip(owners[block].tolist(), fit.picks, fit.coef, fit.unexplained, strict=True)
        for column, picked, coef, variance in each:
            (of_shape if score else of_centre)[column].update(picked.tolist())
            if any_gaps:
                sizes = coef / np.sqrt(variance + _LEAST_VARIANCE)
                _raise_influence(influence[column], features, picked, sizes)
        del fit  # in a wide table it is large
    lag_one = persistence(scores[:, 0], features.starts) * search.serial
    memory = dict(zip(columns, lag_one.tolist(), strict=True))
    return Neighbours(units, scores, unexplained, rows, of_centre, of_shape, memory, influence)


def _raise_influence(
    influence: dict[int, float], features: Standardised, picked: Ints, sizes: Floats
) -> None:
    """A column's series are orthonormal where it is present, so their squared effects add up."""
    squares, first, second = sizes**2, *features.owners[picked].T
    together = (first[:, None] == first) @ squares
    for columns, own in ((first, together), (second, squares)):
        for column, size in zip(columns.tolist(), np.sqrt(own).tolist(), strict=True):
            if features.has_gaps[column]:
                influence[column] = max(influence.get(column, 0.0), size)
