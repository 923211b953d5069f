"""For each column, the few others that explain its centre, spread and tails."""

from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from mqgm._utils.series import divided, inner, unit_length
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.search import Search
from mqgm.graph.testing.standardised import N_SCORES, size_of, tail_of
from mqgm.terms.stepwise import blocks
from mqgm.variables.serial import persistence, rough_inflation

# Gaps make a neighbour's neighbours look needed. They drop out once rows without those gaps are
# used, and then fewer rows need to go. These shares of the rows are kept at least, in turn.
_LEAST_SHARES = (0.4, 0.25)
_LEAST_VARIANCE = 1e-10
_IRREPLACEABLE = 11.0  # a chi-square


@dataclass(frozen=True)
class Neighbours:
    """A unit is an ordered column, or one category of an unordered column."""

    units: Ints  # (U,): the series that is each unit's trend
    scores: Floats  # (U, N_SCORES, n): weighted residuals of unit length, or 0
    unexplained: Floats  # (U,): the variance of the first of them, before it was scaled
    rows: Bools  # (U, n): those that were used
    of_centre: list[set[int]]  # for each column, the series that explain its centre
    of_shape: list[set[int]]  # and those that explain its spread or tails
    persistence: Floats  # (columns,): of the residual, or 0 if rows are independent
    influence: Floats  # (columns, columns with gaps): an effect's size over the residual's
    # (column, neighbour) -> what explains the column's centre when that neighbour is barred
    instead: dict[tuple[int, int], set[int]] = field(default_factory=dict)
    # and the chi-square by which that fits worse
    loss: dict[tuple[int, int], float] = field(default_factory=dict)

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
    features = search.features
    present = features.observed[features.owner[units]]
    gaps = ~features.observed[~features.observed.all(axis=1)]
    found = _explain(search, units, present, workers)
    for share in _LEAST_SHARES if len(gaps) else ():
        leak = found.influence[features.owner[units]] ** 2 @ gaps
        rows = usable_rows(leak, present, gap_bias, share)
        if (rows != found.rows).any():
            found = _explain(search, units, rows, workers)
    return found


def with_each_barred(search: Search, found: Neighbours, workers: Workers) -> Neighbours:
    """Search again for each variable, with each of its neighbours barred in turn.

    A neighbour may stand in for the causes that it shares with the variable. And whatever was
    picked after it was picked to suit it, and would flatter its test.
    """
    features = search.features
    owners = features.owner[found.units].tolist()
    searches = [
        (unit, column, partner)
        for unit, column in enumerate(owners)
        if column < len(features.outcomes)
        for partner in set(features.owners[list(found.of_centre[column])].ravel().tolist())
        if not features.is_exog[partner]
    ]
    table = np.array(searches, int).reshape(-1, 3)

    def search_block(block: Ints) -> list[tuple[Ints, float]]:
        units = table[block, 0]
        targets, rows = features.series[found.units[units]], found.rows[units]
        again = search.select(targets, rows, table[block, 1:], shape=False)
        ratios = (again.unexplained + _LEAST_VARIANCE) / (
            found.unexplained[units] + _LEAST_VARIANCE
        )
        worth = search.worth(rows)
        worth /= rough_inflation(found.persistence[table[block, 1:]].prod(axis=1))
        return list(zip(again.picks, worth * np.log(ratios), strict=True))

    instead: dict[tuple[int, int], set[int]] = {}
    losses = {}
    results = chain.from_iterable(workers.map(search_block, blocks(features.matrix, len(table))))
    for (_, column, partner), (picked, loss) in zip(searches, results, strict=True):
        instead.setdefault((column, partner), set()).update(picked.tolist())
        losses[column, partner] = 0.0 if features.unordered[column] else loss
    return replace(found, instead=instead, loss=losses)


def _explain(search: Search, units: Ints, rows: Bools, workers: Workers) -> Neighbours:
    features = search.features
    owners, has_gaps = features.owner[units], np.asarray(~features.observed.all(axis=1))
    scores = np.zeros((len(units), N_SCORES, rows.shape[1]), np.float32)
    unexplained = np.zeros(len(units))
    n_scores = np.where(features.unordered, 1, features.counts)[owners]

    def explain_block(block: Ints) -> list[tuple[int, int, Ints, Floats]]:
        weights = (rows[block] * features.weights).astype(np.float32)
        root, found = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True))), []
        target = features.series[units[block]]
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
                unexplained[block] = fit.unexplained
            for column, picked, coef, variance in zip(
                owners[block], fit.picks, fit.coef, fit.unexplained, strict=True
            ):
                # A column's series are orthonormal where it is present.
                squares = np.zeros(len(has_gaps))
                squares[features.owners[picked, 1]] = coef**2
                squares = np.maximum(
                    squares, np.bincount(features.owner[picked], coef**2, len(squares))
                )[has_gaps]
                found.append(
                    (column, score, picked, np.sqrt(squares / (variance + _LEAST_VARIANCE)))
                )
        return found

    of_centre: list[set[int]] = [set() for _ in has_gaps]
    of_shape: list[set[int]] = [set() for _ in has_gaps]
    influence = np.zeros((len(has_gaps), has_gaps.sum()), np.float32)
    for found in workers.map(explain_block, blocks(features.matrix, len(units))):
        for column, score, picked, sizes in found:
            (of_shape if score else of_centre)[column].update(picked.tolist())
            influence[column] = np.maximum(influence[column], sizes)
    lag_one = np.zeros(len(has_gaps))
    if search.serial:
        lag_one[owners] = persistence(scores[:, 0], features.starts)
    return Neighbours(units, scores, unexplained, rows, of_centre, of_shape, lag_one, influence)
