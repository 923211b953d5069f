"""The stages that answer a question: find neighbours, screen all pairs, and test the promising.

A stage is a list of tasks that need nothing of each other, and a merge of their results. The table
alone sets the tasks, so the answer is the same whether threads or a cluster's jobs share them.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np

from mqgm._utils.threads import Workers
from mqgm._utils.types import Floats, Ints
from mqgm.graph.stage_names import STAGES
from mqgm.graph.testing import neighbours
from mqgm.graph.testing.conditioning import batches, is_wide
from mqgm.graph.testing.discovery import combine, first_weights, q_values, simes
from mqgm.graph.testing.effects import EFFECT
from mqgm.graph.testing.examining import Examined, examine
from mqgm.graph.testing.extras import Extra, has_few_categories, most_promising, with_extras
from mqgm.graph.testing.neighbours import Neighbours
from mqgm.graph.testing.p_values import N_FAMILIES
from mqgm.graph.testing.question import Question
from mqgm.graph.testing.screening import Screen, Tile, listing_level
from mqgm.graph.testing.search import Search
from mqgm.graph.testing.standardised import Standardised
from mqgm.graph.testing.tuning import Tuning
from mqgm.variables.pair_set import PairSet, as_pairs, both_ways
from mqgm.variables.serial import is_serial

_ROWS_FOR_ONE_THREAD = 300_000  # beyond this, a pair's arrays are too large to hold several
_MOST_WITH_KEYS = 2**17  # pairs; so many rising columns are running totals, and no keys

Tasks = list[Callable[[], Any]]


@dataclass(frozen=True)
class Answer:
    """Of the listed pairs. The others are tested too, but are far from being edges."""

    pairs: Ints  # (m, 2): a variable, and a column that may predict it
    n_unlisted: int
    families: Floats  # (1 or 2, families, m); with serial rows, the second as if independent
    shortlist: Ints  # the pairs that get a test of their own, in order
    effects: np.ndarray  # (shortlist, directions) of EFFECT, with the first end as response first
    row_shares: Floats  # (shortlist,): rows used, over those in which both ends are present
    unlisted: Floats | None  # (d, d): the p-values of the unlisted pairs, if they are wanted

    def p_values(self, tuning: Tuning) -> list[Floats]:
        """(m,) for each set of families; NaN where nothing could be tested."""
        return [combine(own, tuning, self.n_unlisted) for own in self.families]


_NO_ANSWER = Answer(
    pairs=np.zeros((0, 2), int),
    n_unlisted=0,
    families=np.zeros((1, N_FAMILIES, 0)),
    shortlist=np.zeros(0, int),
    effects=np.zeros((0, 1), EFFECT),
    row_shares=np.zeros(0),
    unlisted=None,
)


@dataclass(frozen=True)
class Inquiry:
    """A question, and what its stages have found so far."""

    question: Question
    tuning: Tuning
    search: Search
    units: Ints  # of the columns that are in a pair
    n_pairs: int
    seeking: Ints  # the units that may need more extras
    serial: bool  # whether the residuals are serially dependent, once that is known
    extras: frozenset[Extra] = frozenset()
    found: Neighbours = field(default_factory=Neighbours.of_none)
    answer: Answer = _NO_ANSWER

    @classmethod
    def of(cls, features: Standardised, question: Question, tuning: Tuning) -> "Inquiry":
        ends, n_pairs = question.extent()
        units = features.trends[np.isin(features.owner[features.trends], ends)]
        seeking = units[features.owner[units] < len(features.outcomes)]
        seeking = seeking[has_few_categories(features, features.owner[seeking])]
        serial = question.serial
        search = Search(features, question.given, question.parts, serial, tuning.false_neighbours)
        return cls(question, tuning, search, units, n_pairs, seeking, serial)

    def work(
        self, stage: str, workers: Workers, block: int = 0, n_blocks: int = 1
    ) -> Iterator[Any]:
        """The results of a stage's tasks ``block``, ``block + n_blocks`` and so on."""
        if stage == "tests" and len(self.search.features.weights) >= _ROWS_FOR_ONE_THREAD:
            workers = Workers()
        tasks = _STAGES[stage].tasks(self) if self.n_pairs else []
        return workers.map(call, tasks[block::n_blocks])

    def merge(self, stage: str, results: Iterable[Any]) -> "Inquiry":
        """After a stage, from the results of all its tasks in order."""
        return _STAGES[stage].merge(self, results) if self.n_pairs else self

    def answered(self, workers: Workers) -> "Inquiry":
        inquiry = self
        for stage in STAGES:
            inquiry = inquiry.merge(stage, inquiry.work(stage, workers))
        return inquiry


def _seek_extras(inquiry: Inquiry) -> Tasks:
    search = inquiry.search
    return [partial(search.promising, units) for units in search.blocks(inquiry.seeking)]


def _with_extras(inquiry: Inquiry, results: Iterable[list[list[list[Extra]]]]) -> Inquiry:
    search, known = inquiry.search, inquiry.extras
    found = [own for result in results for own in result]
    if not (new := most_promising(search.features, found, known)):
        return replace(inquiry, seeking=inquiry.seeking[:0])
    return replace(
        inquiry,
        search=replace(search, features=with_extras(search.features, new)),
        seeking=inquiry.seeking[[not all(map(known.issuperset, own)) for own in found]],
        extras=known.union(new),
    )


def _explain(inquiry: Inquiry) -> Tasks:
    explain = partial(neighbours.explain, inquiry.search, inquiry.tuning.gap_bias)
    return [partial(explain, units) for units in inquiry.search.blocks(inquiry.units)]


def _with_neighbours(inquiry: Inquiry, results: Iterable[Neighbours]) -> Inquiry:
    features, found, serial = inquiry.search.features, Neighbours.joined(results), inquiry.serial
    if serial:  # lags, or a column that the table is sorted by, may have explained it
        own = found.scores[features.owner[found.units] < len(features.outcomes), :2]
        serial = is_serial(own.reshape(-1, own.shape[-1]), features.starts)
    return replace(inquiry, found=found, serial=serial)


def _is_wide(inquiry: Inquiry) -> bool:
    return is_wide(inquiry.search.features, inquiry.search.given, inquiry.tuning)


def _bar_each(inquiry: Inquiry) -> Tasks:
    search, found = inquiry.search, inquiry.found
    if not _is_wide(inquiry):
        return []
    each = neighbours.barred_searches(search, found)
    return [partial(neighbours.explain_without, search, found, searches) for searches in each]


def _with_barred(inquiry: Inquiry, results: Iterable[list[neighbours.Barred]]) -> Inquiry:
    return replace(inquiry, found=inquiry.found.with_barred(results))


def _linked(inquiry: Inquiry) -> Ints:
    """(m, 2): each column with its neighbours and its parts, of which the screen says nothing."""
    owners, found = inquiry.search.features.owners, inquiry.found
    pairs = [
        (column, neighbour)
        for column, centre in found.of_centre.items()
        for series in centre | found.of_shape[column]
        for neighbour in owners[series].tolist()
    ]
    pairs += [(column, part) for column, parts in inquiry.search.parts.items() for part in parts]
    return as_pairs(pairs)


def _unscreened(inquiry: Inquiry) -> Ints:
    """(m, 2), either way round: the pairs that get a test of their own, whatever the screen says.

    It would not see a pair that puts order into the rows by itself, as an own lag or as a key.
    """
    features, pairs = inquiry.search.features, [inquiry.question.required.listed]
    if inquiry.serial:
        columns, keys = np.arange(len(features.counts)), np.flatnonzero(features.is_arranged)
        pairs.append(np.column_stack([columns % len(features.outcomes), columns]))
        if len(keys) * len(columns) <= _MOST_WITH_KEYS:
            pairs.append(np.column_stack([keys.repeat(len(columns)), np.tile(columns, len(keys))]))
    return np.vstack(pairs)


def _either_way(inquiry: Inquiry, pairs: Ints) -> PairSet:
    n_columns = len(inquiry.search.features.counts)
    return PairSet((n_columns, n_columns), both_ways(pairs))


def _screen(inquiry: Inquiry) -> Tasks:
    features, question = inquiry.search.features, inquiry.question
    columns = np.unique(features.owner[inquiry.units])
    wanted = _either_way(inquiry, np.vstack([_linked(inquiry), _unscreened(inquiry)]))
    level = listing_level(len(columns), inquiry.n_pairs, inquiry.tuning.shortlist_rate)
    screen = Screen(features, inquiry.found, question, inquiry.serial, level, wanted)
    return [partial(screen.test, *tile) for tile in screen.tiles()]


def _with_shortlist(inquiry: Inquiry, tiles: Iterable[Tile]) -> Inquiry:
    features, question, tuning = inquiry.search.features, inquiry.question, inquiry.tuning
    listed, unlisted = [], None
    for tile in tiles:
        listed.append(tile._replace(unlisted=None))
        if tile.unlisted is not None:
            if unlisted is None:
                unlisted = np.full((len(features.outcomes),) * 2, np.nan)
            tile.write(unlisted)
    pairs = np.vstack([tile.pairs for tile in listed])
    order = np.lexsort(pairs.T[::-1] if question.directed else pairs.T)
    families = np.concatenate([tile.families for tile in listed], axis=-1)[..., order].astype(float)
    pairs, n_unlisted = pairs[order], sum(tile.n_unlisted for tile in listed)

    rough = simes(families[0], first_weights(tuning))
    rough[_either_way(inquiry, _linked(inquiry)).holds(pairs)] = 0
    promising = q_values(rough, n_unlisted) <= tuning.shortlist_rate
    shortlist = np.flatnonzero(promising | _either_way(inquiry, _unscreened(inquiry)).holds(pairs))
    effects = np.zeros((len(shortlist), 1 if question.directed else 2), EFFECT)
    shares = np.ones(len(shortlist))
    answer = Answer(pairs, n_unlisted, families, shortlist, effects, shares, unlisted)
    return replace(inquiry, answer=answer)


def _test(inquiry: Inquiry) -> Tasks:
    search, answer = inquiry.search, inquiry.answer
    test = partial(examine, search.features, inquiry.question, inquiry.serial)
    each = batches(search, inquiry.found, answer.pairs[answer.shortlist], inquiry.tuning)
    return [partial(test, batch) for batch in each]


def _with_tests(inquiry: Inquiry, results: Iterable[Examined]) -> Inquiry:
    answer = inquiry.answer
    families, effects, shares = (
        x.copy() for x in (answer.families, answer.effects, answer.row_shares)
    )
    for result in results:
        families[..., answer.shortlist[result.places]] = result.families
        effects[result.places], shares[result.places] = result.effects, result.row_shares
    if _is_wide(inquiry):
        # The data chose among tests: given the neighbours of both ends, or of either response.
        n_tests = 1 + effects.shape[1]
        families[..., answer.shortlist] = np.minimum(n_tests * families[..., answer.shortlist], 1)
    for ends, effect in zip(answer.pairs[answer.shortlist], effects, strict=True):
        if not inquiry.question.directed and (end := inquiry.found.leading_end(*ends)) is not None:
            effect[ends != end] = 0  # a strength needs its response's neighbours fixed
    return replace(
        inquiry, answer=replace(answer, families=families, effects=effects, row_shares=shares)
    )


class _Stage(NamedTuple):
    tasks: Callable[[Inquiry], Tasks]
    merge: Callable[[Inquiry, Iterable[Any]], Inquiry]


_STAGES = {
    **{name: _Stage(_seek_extras, _with_extras) for name in STAGES if name.startswith("extras")},
    "neighbours": _Stage(_explain, _with_neighbours),
    "barred": _Stage(_bar_each, _with_barred),
    "screen": _Stage(_screen, _with_shortlist),
    "tests": _Stage(_test, _with_tests),
}
