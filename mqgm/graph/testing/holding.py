"""Which series the test of a pair holds fixed."""

from collections import defaultdict

import numpy as np

from mqgm._utils.types import Ints
from mqgm.graph.testing.neighbours import Neighbours
from mqgm.graph.testing.search import Search

_MAX_TRENDS = 100  # a test's cost grows with this
_MAX_SHAPE_TRENDS = 32


class Holding:
    """It works on sets, so that a pair's cost does not grow with the table's width."""

    def __init__(self, search: Search, found: Neighbours) -> None:
        features = search.features
        self._search, self._found = search, found
        self._owners, self._family = features.owners.tolist(), features.family.tolist()
        self._always, self._trends = set(features.always.tolist()), set(features.trends.tolist())
        is_given = (search.given & ~features.is_exog)[features.owner[features.trends]]
        self._given_trends = set(features.trends[is_given].tolist())
        self._members = defaultdict[int, list[int]](list)
        for series, family in enumerate(self._family):
            self._members[family].append(series)

    def series(self, j: int, k: int, room: float) -> tuple[Ints, Ints]:
        """The chosen series and their trends; then whole curves, and all trends, if they fit.

        The second array has those of them that the scores of spread and tails are cleared of.
        """
        search, found, features = self._search, self._found, self._search.features
        relatives = [*_stand_ins(search, found, j, k), *_stand_ins(search, found, k, j)]
        barred = set(features.series_of([j, k, *relatives]))
        # A derived column's parts are no neighbours of it, yet serve each other's tests.
        parts = [part for end in (j, k) for part in search.parts.get(end, ())]
        chosen = found.chosen(j, k).union(features.first[parts].tolist())
        involved = {column for series in chosen for column in self._owners[series]}
        held = chosen | self._always | self._trends.intersection(features.series_of(involved))
        curved = {self._family[series] for series in chosen - self._trends}
        curves = {series for family in curved for series in self._members[family]} - barred
        if len(curves) <= room / 2:
            held |= curves
        if len(self._given_trends) <= min(room, _MAX_TRENDS):
            held |= self._given_trends
        held -= barred
        shape = (found.of_shape[j] | found.of_shape[k] | self._always) & held
        if len(trends := held & self._trends) <= _MAX_SHAPE_TRENDS:
            shape |= trends
        return np.array(sorted(held), int), np.array(sorted(shape), int)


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
