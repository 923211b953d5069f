"""What is held fixed in the test of a pair, and on which rows."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.neighbours import Neighbours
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
            each = [held[i][0] for i in batch], [held[i][1] for i in batch]
            rows = [packed[i] for i in batch]
            yield Batch(batch, pairs[batch], worth[batch], *each, rows, covariances)


def _stand_ins(search: Search, found: Neighbours, column: int, other: int) -> list[int]:
    """The relatives of a column that are not held fixed in its test with another.

    A derived column's parts would leave nothing of it to test, and it would do the same to them.
    Those that explain the other column better are held fixed even so, lest this one inherit their
    edges.
    """
    parts, wholes = search.parts.get(column, np.empty(0, int)), search.wholes.get(column, [])
    if not len(parts) and not wholes:
        return []
    explain = search.features.owners[list(found.of_centre[other])]
    free = [whole for whole in wholes if whole not in explain]
    for whole in wholes if column in explain else ():
        if whole in explain:  # both count, so another part gives way if there is an idle one
            free.append([*np.setdiff1d(search.parts[whole], explain).tolist(), whole][0])
    if other in parts:
        return free
    held = np.isin(parts, explain)
    return free + (parts if 2 * held.sum() > len(parts) else parts[~held]).tolist()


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
