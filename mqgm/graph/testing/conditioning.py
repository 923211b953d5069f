"""What is held fixed in the test of a pair, and on which rows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from mqgm._utils.series import divided, inner, unit_length, whitening
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.neighbours import Neighbours
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.standardised import N_TESTED, Standardised
from mqgm.graph.testing.tuning import Tuning
from mqgm.variables.serial import rough_inflation

_BATCH_CELLS = 2**20
_MOST_PAIRS = 32  # in a batch, all of whose terms enter every product
_LEAST_SHARE = 0.1  # of a pair's rows are kept: a neighbour seen in fewer cannot be held fixed
_MAX_TRENDS = 100  # a test's cost grows with this
_ROWS_PER_LINK_TERM = 40
_MOST_LINKS = 4  # categories of one end; among more, each is too rare for its link to matter


@dataclass(frozen=True)
class Batch:
    """Pairs whose ends have the same shape, so that their tests share arrays."""

    places: Ints  # (B,) in the list of pairs
    ends: Ints  # (B, 2) columns
    worth: Floats  # (B,): the independent rows that each pair's rows are worth, roughly
    held: list[Ints]  # for each pair, the series that are held fixed


def is_wide(features: Standardised, predictors: Bools, tuning: Tuning) -> bool:
    """Whether there are too many predictors to hold all their trends fixed."""
    n_trends = np.sum(predictors[features.owner] & (features.slot == 0)) - len(features.always)
    return bool(n_trends > tuning.conditioning_share * _worth(features))


def _worth(features: Standardised) -> float:
    """The independent rows of equal weight that the table is worth, serial dependence aside."""
    return float((len(features.weights) - len(features.starts)) / np.mean(features.weights**2))


def batches(
    features: Standardised, found: Neighbours, pairs: Ints, predictors: Bools, tuning: Tuning
) -> Iterator[Batch]:
    """The pairs, each with what its test holds fixed."""
    n = len(features.weights)
    worth = _worth(features) / rough_inflation(found.persistence[pairs].prod(axis=1))
    rooms = tuning.conditioning_share * worth
    trends = np.flatnonzero((predictors & ~features.is_exog)[features.owner] & (features.slot == 0))
    every_trend = [] if len(trends) > _MAX_TRENDS else trends.tolist()
    always, owner = features.always.tolist(), features.owner.tolist()
    slot, unordered = features.slot.tolist(), features.unordered.tolist()
    whole = [range(*ends) for ends in pairwise(features.first.tolist())]

    def held_for(j: int, k: int, room: float) -> Ints:
        """The chosen series and their trends; then whole curves, and all trends, if they fit."""
        chosen = {one for one in found.chosen(j, k) if owner[one] not in (j, k)}
        held, curves = {*always, *chosen}, set[int]()
        for series in chosen:
            own = whole[owner[series]]
            held.update(own if unordered[owner[series]] else own[:1])
            curves.update(own if slot[series] else ())
        if len(curves) <= room / 2:
            held |= curves
        if len(every_trend) <= room:
            held.update(series for series in every_trend if owner[series] not in (j, k))
        return np.array(sorted(held), int)

    held = [held_for(j, k, room) for (j, k), room in zip(pairs.tolist(), rooms, strict=True)]
    shapes = [(width(features, j), features.unordered[j]) for j in range(len(features.counts))]
    kinds = [(shapes[j], shapes[k]) for j, k in pairs.tolist()]
    order = sorted(range(len(pairs)), key=kinds.__getitem__)
    for kind, group in groupby(order, kinds.__getitem__):
        places = np.fromiter(group, int)
        while len(places):
            size = int(np.clip(_BATCH_CELLS // (n * (kind[0][0] + kind[1][0])), 1, _MOST_PAIRS))
            batch, places = places[:size], places[size:]
            yield Batch(batch, pairs[batch], worth[batch], [held[i] for i in batch])


def width(features: Standardised, column: int) -> int:
    """How many of a column's series are tested."""
    count = int(features.counts[column])
    return count if features.unordered[column] else min(count, N_TESTED)


def end_series(features: Standardised, columns: Ints) -> Floats:
    """(B, width, n): the tested series of columns of one shape."""
    return features.series[features.first[columns, None] + np.arange(width(features, columns[0]))]


def rows_for(features: Standardised, found: Neighbours, ends: Ints, tuning: Tuning) -> Bools:
    """(B, n): both ends are present, and so are the neighbours that matter."""
    present = features.observed[ends[:, 0]] & features.observed[ends[:, 1]]
    if not found.influence.size:
        return present
    gaps = ~features.observed[~features.observed.all(axis=1)]
    leak = found.influence[ends].mean(axis=1) ** 2 @ gaps
    return usable_rows(leak, present, tuning.gap_bias, _LEAST_SHARE)


def hold_fixed(features: Standardised, batch: Batch, rows: Bools) -> Projection:
    weights = (rows * features.weights).astype(np.float32)
    root = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True)))[:, None]
    union, most = np.unique(np.concatenate(batch.held)), max(map(len, batch.held))
    places = np.full((len(rows), most), len(union))
    matrices = np.zeros((len(rows), most, most), np.float32)
    for b, held in enumerate(batch.held):
        places[b, : len(held)] = np.searchsorted(union, held)
        matrices[b, : len(held), : len(held)] = whitening(features.covariance(held, rows[b]))
    terms = features.matrix.values[union]
    return Projection(root, features.starts, terms, places, matrices, root[:, :0])


def with_links(additive: Projection, fits: Sequence[Floats], worth: Floats) -> Projection:
    """Hold the square and cube of each end's fit fixed too (Ramsey's RESET terms).

    Effects seldom add up on the scale of normal scores: a chance levels off at 0 and 1, and a
    count at 0. What the two ends' fits miss in that way would pass for dependence.
    """
    fit = np.hstack([one[:, : one.shape[1] * (one.shape[1] <= _MOST_LINKS)] for one in fits])
    fit = unit_length(fit - inner(fit, additive.root) * additive.root)
    worth = worth[:, None] * (additive.root > 0).mean(axis=2)
    enough = worth >= _ROWS_PER_LINK_TERM * 2 * fit.shape[1]
    if not enough.any() or not fit.size:
        return additive
    x = additive.unweighted(fit) * enough[..., None]
    squares = fit * x
    return additive.extended(unit_length(np.hstack([squares, squares * x])))
