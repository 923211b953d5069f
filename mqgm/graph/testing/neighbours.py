"""For each column, the few others that explain its centre, spread and tails."""

from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
from scipy.special import chdtri

from mqgm._utils.series import divided, inner, unit_length
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.standardised import N_SCORES, Standardised, size_of, tail_of
from mqgm.terms.stepwise import Selection, blocks, stepwise
from mqgm.variables.serial import persistence, rough_inflation

_MOST_TERMS, _ROWS_PER_TERM = 60, 5
_CURVE_ENTRY = float(chdtri(1, 0.005))  # at which a neighbour's effect is taken to curve
_RARER = 3  # curves get this much less benefit of the doubt than trends, and spread than centre
_LEAST_VARIANCE = 1e-10
# Gaps make a neighbour's neighbours look needed. They drop out once rows without those gaps are
# used, and then fewer rows need to go. These shares of the rows are kept at least, in turn.
_LEAST_SHARES = (0.4, 0.25)
_IRREPLACEABLE = 11.0  # a chi-square


def _skewness(series: Floats, rows: Bools) -> Floats:
    """Of centred series."""
    squares = series * series * rows
    variance = divided(squares.sum(axis=1), rows.sum(axis=1, dtype=squares.dtype))
    return divided(np.vecdot(squares, series), squares.sum(axis=1) * np.sqrt(variance))


class Search:
    """Stepwise selection among the series of the columns that are ``given``."""

    def __init__(
        self, features: Standardised, given: Bools, serial: bool, false_neighbours: float
    ) -> None:
        self.features, self.matrix, self.serial = features, features.matrix, serial
        usable, curved = given[features.owner], features.slot > 0
        usable[features.always] = False
        rivals = np.where(curved, _RARER * (usable & curved).sum(), (usable & ~curved).sum())
        levels = false_neighbours / np.maximum(rivals * np.array([[1], [_RARER]]), 1)
        self._entry = np.where(usable, chdtri(1, np.minimum(levels, 0.5)), np.inf)
        self._persistence = persistence(self.matrix.values, features.starts) if serial else None
        self._skews = _skewness(features.series, features.observed[features.owner])
        root = np.sqrt(features.weights / features.weights.sum())[None, None]
        means = Projection.of_means(root, features.starts)
        self._fixed = means.extended(features.series[features.always] * root)

    def worth(self, rows: Bools) -> Floats:
        """The independent rows that (B, n) rows are worth, less what every test holds fixed."""
        weights = self.features.weights
        effective = divided((rows @ weights) ** 2, rows @ weights**2)
        return effective - self._fixed.rank - len(self.features.starts)

    def select(self, targets: Floats, rows: Bools, barred: Ints, shape: bool) -> Selection:
        """For (B, n) targets, each without the (B, any) columns that are ``barred``.

        A score of the ``shape`` needs more evidence than the centre does.
        """
        features, fixed, worth = self.features, self._fixed, self.worth(rows)
        if len(features.always) or len(features.starts) > 1:
            targets = fixed.unweighted(fixed.residual(targets * rows * fixed.root))[0]
        entry = self._entry[int(shape)]
        kin = features.owner, min(_CURVE_ENTRY, entry.min())
        # Rare events coincide by chance far more often than a normal curve says (Cornish-Fisher).
        skews = np.outer(_skewness(targets, rows) / np.sqrt(np.maximum(worth, 1)), self._skews)
        entry = (np.sqrt(entry) + np.minimum(np.abs(skews), 1e3) * np.minimum(entry, 50) / 6) ** 2
        entry[(features.owner == barred[..., None]).any(axis=1)] = np.inf
        most = np.clip(worth // _ROWS_PER_TERM, 0, _MOST_TERMS).astype(int)
        weights = rows * features.weights
        weights[~rows.any(axis=1)] = features.weights
        found = stepwise(self.matrix, targets, weights, entry, worth + 1, most, kin=kin)
        if self._persistence is not None:  # slow series agree by chance, so ask more of them
            own = persistence(found.residuals, features.starts)
            entry *= rough_inflation(np.outer(own, self._persistence))
            found = stepwise(self.matrix, targets, weights, entry, worth + 1, most, kin=kin)
        return found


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
    results = chain.from_iterable(workers.map(search_block, blocks(search.matrix, len(table))))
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
                squares = np.bincount(features.owner[picked], coef**2, len(has_gaps))[has_gaps]
                found.append(
                    (column, score, picked, np.sqrt(squares / (variance + _LEAST_VARIANCE)))
                )
        return found

    of_centre: list[set[int]] = [set() for _ in has_gaps]
    of_shape: list[set[int]] = [set() for _ in has_gaps]
    influence = np.zeros((len(has_gaps), has_gaps.sum()), np.float32)
    for found in workers.map(explain_block, blocks(search.matrix, len(units))):
        for column, score, picked, sizes in found:
            (of_shape if score else of_centre)[column].update(picked.tolist())
            influence[column] = np.maximum(influence[column], sizes)
    lag_one = np.zeros(len(has_gaps))
    if search.serial:
        lag_one[owners] = persistence(scores[:, 0], features.starts)
    return Neighbours(units, scores, unexplained, rows, of_centre, of_shape, lag_one, influence)
