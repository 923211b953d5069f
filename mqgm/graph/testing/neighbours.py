"""For each column, the few others that explain its centre, spread and tails."""

from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.features import N_SCORES, size_of, tail_of
from mqgm.graph.testing.forward import PRECISION, Search, forward, without
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.projection import divided, inner, squared_norms, unit_length
from mqgm.graph.testing.serial import persistence, rough_inflation

# Gaps make a neighbour's neighbours look needed. They drop out once rows without those gaps are
# used, and then fewer rows need to go. These shares of the rows are kept at least, in turn.
_LEAST_SHARES = (0.4, 0.25)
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


def find_neighbours(
    search: Search, responses: Bools, gap_bias: float, workers: Workers
) -> Neighbours:
    features = search.features
    units = np.flatnonzero(responses[features.owner] & (features.slot == 0))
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
        for partner in set(features.owner[list(found.of_centre[column])].tolist())
        if not features.is_exog[partner]
    ]
    table = np.array(searches, int).reshape(-1, 3)

    def search_block(block: Ints) -> list[tuple[list[int], float]]:
        units = table[block, 0]
        root, norms = search.weigh(found.rows[units], table[block, 1:])
        target = without(search.fixed, features.series[found.units[units]] * found.rows[units])
        residual, picks = forward(search, search.entry[0], target * root, root, norms)
        ratios = (squared_norms(residual) + PRECISION**2) / (
            found.unexplained[units] + PRECISION**2
        )
        worth = 1 / squared_norms(root**2) - len(features.starts) - search.fixed.rank
        worth /= rough_inflation(found.persistence[table[block, 1:]].prod(axis=1))
        return list(zip(picks, worth * np.log(ratios), strict=True))

    instead: dict[tuple[int, int], set[int]] = {}
    losses = {}
    results = chain.from_iterable(workers.map(search_block, search.blocks(len(table))))
    for (_, column, partner), (picked, loss) in zip(searches, results, strict=True):
        instead.setdefault((column, partner), set()).update(picked)
        losses[column, partner] = 0.0 if features.unordered[column] else loss
    return replace(found, instead=instead, loss=losses)


def _explain(search: Search, units: Ints, rows: Bools, workers: Workers) -> Neighbours:
    features = search.features
    owners, has_gaps = features.owner[units], np.asarray(~features.observed.all(axis=1))
    scores = np.zeros((len(units), N_SCORES, rows.shape[1]), np.float32)
    unexplained = np.zeros(len(units))
    n_scores = np.where(features.unordered, 1, features.counts)[owners]

    def explain_block(block: Ints) -> list[tuple[int, int, list[int], Floats]]:
        root, norms = search.weigh(rows[block], owners[block, None])
        found = []
        for score, transform in enumerate((None, size_of, tail_of)):
            earlier = scores[block]
            x = divided(earlier[:, 0], root)
            target = features.series[units[block]] if transform is None else transform(x)
            target = without(search.fixed, target * rows[block]) * root
            target -= (inner(target[:, None], earlier) @ earlier)[:, 0]
            target *= (score < n_scores[block])[:, None]
            residual, picks = forward(search, search.entry[min(score, 1)], target, root, norms)
            scores[block, score] = unit_length(residual)
            if not score:
                unexplained[block] = squared_norms(residual)
            for i, picked in enumerate(picks):
                if picked:
                    sizes = _effect_sizes(search, picked, target[i], root[i], has_gaps)
                    found.append((owners[block[i]], score, picked, sizes))
        return found

    of_centre: list[set[int]] = [set() for _ in has_gaps]
    of_shape: list[set[int]] = [set() for _ in has_gaps]
    influence = np.zeros((len(has_gaps), has_gaps.sum()), np.float32)
    for found in workers.map(explain_block, search.blocks(len(units))):
        for column, score, picked, sizes in found:
            (of_shape if score else of_centre)[column].update(picked)
            influence[column] = np.maximum(influence[column], sizes)
    lag_one = np.zeros(len(has_gaps))
    if search.persistence is not None:
        lag_one[owners] = persistence(scores[:, 0], features.starts)
    return Neighbours(units, scores, unexplained, rows, of_centre, of_shape, lag_one, influence)


def _effect_sizes(
    search: Search, picked: list[int], target: Floats, root: Floats, has_gaps: Bools
) -> Floats:
    """For each column with gaps, the deviation of its effect over that of the residual."""
    sizes = np.zeros(len(has_gaps))
    owners = search.features.owner[picked]
    if has_gaps[owners].any():
        series = search.series[np.searchsorted(search.pool, picked)]
        both = np.vstack([series * root, target]).astype(float)
        both -= np.outer(both @ root, root)
        last = np.linalg.inv(inner(both, both) + PRECISION**2 * np.eye(len(both)))[-1]
        # A column's features are orthonormal where it is present.
        np.add.at(sizes, owners, last[:-1] ** 2 / last[-1])
    return np.sqrt(sizes[has_gaps])
