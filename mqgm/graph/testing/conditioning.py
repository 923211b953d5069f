"""Batches of pairs, each with what its test holds fixed and the rows that it uses."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.gaps import usable_rows
from mqgm.graph.testing.holding import Holding
from mqgm.graph.testing.neighbours import Neighbours
from mqgm.graph.testing.search import Search
from mqgm.graph.testing.standardised import N_TESTED, Standardised
from mqgm.graph.testing.tuning import Tuning

_BATCH_CELLS = 2**20
_MOST_PAIRS = 32  # in a batch, all of whose terms enter every product
_LEAST_SHARE = 0.1  # of a pair's rows are kept: a neighbour seen in fewer cannot be held fixed
_MOST_SHARED = 8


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
    n_trends = np.sum(predictors[features.owner[features.trends]]) - len(features.always)
    return bool(n_trends > tuning.conditioning_share * features.worth)


def batches(search: Search, found: Neighbours, pairs: Ints, tuning: Tuning) -> Iterator[Batch]:
    """The pairs, each with what its test holds fixed."""
    features, n = search.features, len(search.features.weights)
    worth, holding = features.worth / found.inflation(pairs), Holding(search, found)
    rooms = (tuning.conditioning_share * worth).tolist()
    held = [holding.series(j, k, room) for (j, k), room in zip(pairs.tolist(), rooms, strict=True)]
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
    if not features.has_gaps.any():
        return present
    return usable_rows(found.leak(features, ends), present, tuning.gap_bias, _LEAST_SHARE)
