"""What is held fixed in the test of a pair, and on which rows."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy.linalg.lapack import dpotrf, dpotrs

from mqgm._utils.series import NEGLIGIBLE, divided, unit_length, whitening
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.neighbours import Neighbours
from mqgm.graph.testing.projection import Projection
from mqgm.graph.testing.search import Search
from mqgm.graph.testing.standardised import N_TESTED, Standardised
from mqgm.graph.testing.tuning import Tuning
from mqgm.variables.serial import rough_inflation

_BATCH_CELLS = 2**20
_MOST_PAIRS = 32  # in a batch, all of whose terms enter every product
_LEAST_SHARE = 0.1  # of a pair's rows are kept: a neighbour seen in fewer cannot be held fixed
_MAX_TRENDS = 100  # a test's cost grows with this
_MOST_SHARED = 8
_MAX_SHAPE_TRENDS = 32
_LEAST_PIVOT = 1e-5  # a series with less variance left repeats the earlier ones
_ROWS_PER_LINK_TERM = 40
_MOST_LINKS = 4  # categories of one end; among more, each is too rare for its link to matter


@dataclass(frozen=True)
class Batch:
    """Pairs whose ends have the same shape, so that their tests share arrays."""

    places: Ints  # (B,) in the list of pairs
    ends: Ints  # (B, 2) columns
    worth: Floats  # (B,): the independent rows that each pair's rows are worth, roughly
    held: list[Ints]  # for each pair, the series that are held fixed
    for_shape: list[Ints]  # and those of them that its scores of spread and tails are cleared of
    packed_rows: list[bytes]  # for each pair, the rows that it uses, as bits
    covariances: Mapping[bytes, Floats]  # of all series, on rows that many pairs share

    def rows(self, n: int) -> Bools:
        bits = np.array([np.frombuffer(own, np.uint8) for own in self.packed_rows])
        return np.unpackbits(bits, axis=1, count=n).astype(bool)


def is_wide(features: Standardised, predictors: Bools, tuning: Tuning) -> bool:
    """Whether there are too many predictors to hold all their trends fixed."""
    n_trends = np.sum(predictors[features.owner] & (features.slot == 0)) - len(features.always)
    return bool(n_trends > tuning.conditioning_share * _worth(features))


def _worth(features: Standardised) -> float:
    """The independent rows of equal weight that the table is worth, serial dependence aside."""
    return float((len(features.weights) - len(features.starts)) / np.mean(features.weights**2))


def batches(search: Search, found: Neighbours, pairs: Ints, tuning: Tuning) -> Iterator[Batch]:
    """The pairs, each with what its test holds fixed."""
    features, n = search.features, len(search.features.weights)
    worth = _worth(features) / rough_inflation(found.persistence[pairs].prod(axis=1))
    rooms = tuning.conditioning_share * worth
    is_trend = features.slot == 0
    every_trend = is_trend & (search.given & ~features.is_exog)[features.owner]
    n_trends, (first, second) = every_trend.sum(), features.owners.T
    family = np.unique(features.family, return_inverse=True)[1]

    def held_for(j: int, k: int, room: float) -> tuple[Ints, Ints]:
        """The chosen series and their trends; then whole curves, and all trends, if they fit."""
        free = np.ones(len(features.counts), bool)
        for end, other in ((j, k), (k, j)):
            free[end], free[_stand_ins(search, found, end, other)] = False, False
        chosen = np.fromiter(found.chosen(j, k), int)
        if search.parts.keys() & {
            j,
            k,
        }:  # its parts are no neighbours, yet serve each other's tests
            chosen = np.append(
                chosen, features.first[[*search.parts.get(j, ()), *search.parts.get(k, ())]]
            )
        involved, curved = np.zeros(len(free), bool), np.zeros(len(family), bool)
        involved[features.owners[chosen]] = True
        curved[family[chosen[~is_trend[chosen]]]] = True
        held, usable = involved[first] & is_trend, free[first] & free[second]
        held[chosen] = held[features.always] = True
        if np.count_nonzero(curves := curved[family] & usable) <= room / 2:
            held |= curves
        if n_trends <= min(room, _MAX_TRENDS):
            held |= every_trend
        held &= usable
        shape = held & is_trend & (np.count_nonzero(held & is_trend) <= _MAX_SHAPE_TRENDS)
        shape[[*found.of_shape[j], *found.of_shape[k], *features.always]] = True
        return np.flatnonzero(held), np.flatnonzero(shape & held)

    held = [held_for(j, k, room) for (j, k), room in zip(pairs.tolist(), rooms, strict=True)]
    step = max(_BATCH_CELLS // n, 1)
    parts = (
        _rows_for(features, found, pairs[i : i + step], tuning) for i in range(0, len(pairs), step)
    )
    packed = [own.tobytes() for rows in parts for own in np.packbits(rows, axis=1)]
    covariances = _shared_covariances(features, packed, [len(own) for own, _ in held])
    shapes = [(width(features, j), features.unordered[j]) for j in range(len(features.counts))]
    kinds = [(shapes[j], shapes[k]) for j, k in pairs.tolist()]
    order = sorted(range(len(pairs)), key=kinds.__getitem__)
    for kind, group in groupby(order, kinds.__getitem__):
        places = np.fromiter(group, int)
        while len(places):
            size = int(np.clip(_BATCH_CELLS // (n * (kind[0][0] + kind[1][0])), 1, _MOST_PAIRS))
            batch, places = places[:size], places[size:]
            yield Batch(
                batch,
                pairs[batch],
                worth[batch],
                *map(list, zip(*(held[i] for i in batch), strict=True)),
                [packed[i] for i in batch],
                covariances,
            )


def _stand_ins(search: Search, found: Neighbours, column: int, other: int) -> Ints:
    """The parts of a derived column that are not held fixed in its test with another column.

    All of them would leave nothing to test. If a few explain the other column, those are held
    fixed, so that the whole does not inherit their edges.
    """
    parts = search.parts.get(column, np.empty(0, int))
    if not len(parts) or other in parts:
        return parts[:0]
    explains = np.isin(parts, search.features.owners[list(found.of_centre[other])])
    return parts if 2 * explains.sum() > len(parts) else parts[~explains]


def _shared_covariances(
    features: Standardised, packed: list[bytes], sizes: list[int]
) -> dict[bytes, Floats]:
    """For the sets of rows on which the pairs' own covariances would take longer in all."""
    work, everything = Counter[bytes](), np.arange(len(features.owner))
    for rows, size in zip(packed, sizes, strict=True):
        work[rows] += size**2
    return {
        rows: features.covariance(
            everything,
            np.unpackbits(np.frombuffer(rows, np.uint8), count=len(features.weights)) > 0,
        )
        for rows, total in work.most_common(_MOST_SHARED)
        if total > len(everything) ** 2 and features.matrix.gram is not None
    }


def width(features: Standardised, column: int) -> int:
    """How many of a column's series are tested."""
    count = int(features.counts[column])
    return count if features.unordered[column] else min(count, N_TESTED)


def end_series(features: Standardised, columns: Ints) -> Floats:
    """(B, width, n): the tested series of columns of one shape."""
    return features.series[features.first[columns, None] + np.arange(width(features, columns[0]))]


def _rows_for(features: Standardised, found: Neighbours, ends: Ints, tuning: Tuning) -> Bools:
    """(B, n): both ends are present, and so are the neighbours that matter."""
    present = features.observed[ends[:, 0]] & features.observed[ends[:, 1]]
    if not found.influence.size:
        return present
    gaps = ~features.observed[~features.observed.all(axis=1)]
    leak = found.influence[ends].mean(axis=1) ** 2 @ gaps
    return usable_rows(leak, present, tuning.gap_bias, _LEAST_SHARE)


def hold_fixed(
    features: Standardised, batch: Batch, rows: Bools, n_responses: int
) -> tuple[Projection, list[Floats]]:
    """The residuals of both ends' tested series, and then those of the responses' outcomes.

    The coefficients come from the Gram matrix, so a pair costs n h and not n h² for h series. The
    projection takes out the few that matter to a residual's spread.
    """
    weights = (rows * features.weights).astype(np.float32)
    root = np.sqrt(divided(weights, weights.sum(axis=1, keepdims=True)))[:, None]
    own = [
        np.r_[slice(*features.first[[j, j + 1]]), slice(*features.first[[k, k + 1]])]
        for j, k in batch.ends
    ]
    union = np.unique(np.concatenate([*batch.held, *own]))
    few, most = np.unique(np.concatenate(batch.for_shape)), max(map(len, batch.for_shape))
    places, matrices = (
        np.full((len(rows), most), len(few)),
        np.zeros((len(rows), most, most), np.float32),
    )
    n_held, mixes = np.zeros(len(rows)), []
    for b, (held, shape) in enumerate(zip(batch.held, batch.for_shape, strict=True)):
        series, h = np.concatenate([held, own[b]]), len(held)
        if (shared := batch.covariances.get(batch.packed_rows[b])) is None:
            gram = features.covariance(series, rows[b])
        else:
            gram = shared.take(series, 0).take(series, 1)
        among = held.searchsorted(shape)
        places[b, : len(shape)] = few.searchsorted(shape)
        matrices[b, : len(shape), : len(shape)] = whitening(gram[among][:, among])
        wanted, sizes = _wanted(features, batch.ends[b], n_responses)
        mixes.append(np.zeros((len(wanted), len(union)), np.float32))
        mixes[b][:, union.searchsorted(own[b])] = wanted
        if h:
            system = gram[:h, :h].copy()
            system.flat[:: h + 1] += NEGLIGIBLE
            factor = dpotrf(system.T, lower=True, clean=False, overwrite_a=True)[0]
            n_held[b] = np.count_nonzero(factor.diagonal() ** 2 > _LEAST_PIVOT)
            coef = dpotrs(factor, gram[:h, h:] @ wanted.T, lower=True)[0]
            mixes[b][:, union.searchsorted(held)] = -coef.T
    values = features.matrix.values
    fixed = Projection(root, features.starts, values[few], places, matrices, root[:, :0], n_held)
    mix = np.vstack(mixes)
    if 2 * len(union) > len(values):  # to gather them would take longer than to pass over the rest
        mix, dense = np.zeros((len(mix), len(values)), np.float32), mix
        mix[:, union], union = dense, slice(None)
    residuals = (mix @ values[union]).reshape(len(rows), -1, rows.shape[1])
    residuals *= root
    residuals = residuals if rows.all() else fixed.centred(residuals)
    return fixed, np.split(residuals, np.cumsum(sizes)[:-1], axis=1)


def _wanted(features: Standardised, ends: Ints, n_responses: int) -> tuple[Floats, list[int]]:
    """The tested series and the outcomes, as sums of the two ends' series, and their numbers."""
    counts = features.counts[ends]
    blocks = [np.eye(width(features, end), count) for end, count in zip(ends, counts, strict=True)]
    blocks += [features.outcomes[end] for end in ends[:n_responses]]
    wanted, row = np.zeros((sum(map(len, blocks)), counts.sum())), 0
    for number, block in enumerate(blocks):
        wanted[row : row + len(block), counts[0] * (number % 2) :][:, : block.shape[1]] = block
        row += len(block)
    return wanted, [len(block) for block in blocks]


def with_links(additive: Projection, fits: Sequence[Floats], worth: Floats) -> Projection:
    """Hold the square and cube of each end's fit fixed too (Ramsey's RESET terms).

    Effects seldom add up on the scale of normal scores: a chance levels off at 0 and 1, and a
    count at 0. What the two ends' fits miss in that way would pass for dependence.
    """
    fit = np.hstack([one[:, : one.shape[1] * (one.shape[1] <= _MOST_LINKS)] for one in fits])
    fit = unit_length(fit)
    worth = worth[:, None] * (additive.root > 0).mean(axis=2)
    enough = worth >= _ROWS_PER_LINK_TERM * 2 * fit.shape[1]
    if not enough.any() or not fit.size:
        return additive
    fit *= enough[..., None]
    squares = fit * (x := additive.unweighted(fit))
    links = additive.extended(np.hstack([fit, unit_length(squares), unit_length(squares * x)]))
    return replace(links, n_held=links.n_held + 2 * fit.shape[1] * enough[:, 0])
