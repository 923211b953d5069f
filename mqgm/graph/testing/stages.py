"""Test a list of pairs: screen them all, then give each promising pair a test of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from mqgm._utils.series import divided, inner, squared_norms
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.conditioning import Batch, batches, is_wide
from mqgm.graph.testing.discovery import combine, first_weights, q_values, simes
from mqgm.graph.testing.effects import EFFECT, measure
from mqgm.graph.testing.moderation import moderation, with_moderated_slope
from mqgm.graph.testing.neighbours import Neighbours, find_neighbours, with_each_barred
from mqgm.graph.testing.p_values import either_direction
from mqgm.graph.testing.pairs import Side, clear, degrees_of_freedom, family_p_values
from mqgm.graph.testing.panels import centring_bias
from mqgm.graph.testing.screening import screen
from mqgm.graph.testing.search import Search
from mqgm.graph.testing.standardised import Standardised
from mqgm.graph.testing.tuning import Tuning
from mqgm.variables.serial import bartlett, is_serial, own_order_cap

# A moderator is named below the first p-value, or the second if it is the best evidence.
_CLEAR_MODERATOR, _LIKELY_MODERATOR = 1e-3, 0.05
_ROWS_FOR_ONE_THREAD = 300_000  # beyond this, a pair's arrays are too large to hold several


@dataclass(frozen=True)
class Question:
    """Which pairs depend on each other, given which columns."""

    pairs: Ints  # (m, 2): a variable, and a column that may predict it
    required: Bools  # (m,): to be described, whatever the evidence
    given: Bools  # (columns,)
    parts: Mapping[int, Ints]  # of the columns that others fix
    directed: bool  # if so, the second of a pair is never the response
    serial: bool  # whether the columns are serially dependent
    described_below: float  # a pair with a larger p-value needs no description


@dataclass(frozen=True)
class Answer:
    p_values: Floats  # (m,); NaN where nothing could be tested
    shortlist: Ints  # the pairs that had a test of their own, in order
    effects: np.ndarray  # (shortlist, directions) of EFFECT, with the first end as response first
    row_shares: Floats  # (shortlist,): rows used, over those in which both ends are present
    if_independent: Floats | None  # (m,): the p-values with no allowance for order, if one was made


def answer(features: Standardised, question: Question, tuning: Tuning, workers: Workers) -> Answer:
    pairs, d, serial = question.pairs, len(features.outcomes), question.serial
    if not len(pairs):
        return Answer(np.zeros(0), np.zeros(0, int), np.zeros((0, 1), EFFECT), np.zeros(0), None)
    ends = np.zeros(len(features.counts), bool)
    ends[pairs] = True
    units = np.flatnonzero(ends[features.owner] & (features.slot == 0))
    search = Search(features, question.given, question.parts, serial, tuning.false_neighbours)
    search = search.with_extras(units[features.owner[units] < d], workers)
    features, found = search.features, find_neighbours(search, units, tuning.gap_bias, workers)
    if is_wide(features, question.given, tuning):
        found = with_each_barred(search, found, workers)
    if serial:  # lags, or a column that the table is sorted by, may have explained it
        own = found.scores[features.owner[found.units] < d, :2]
        serial = is_serial(own.reshape(-1, own.shape[-1]), features.starts)

    # With serial rows, a second set of p-values says what they would be for independent ones.
    screened = screen(features, found, d, serial, workers)
    families = screened[..., pairs[:, 0], pairs[:, 1]].astype(float)
    if not question.directed:
        families = either_direction(families, screened[..., pairs[:, 1], pairs[:, 0]])
    rough = simes(families[0], first_weights(tuning))
    rough[_are_neighbours(search, found, pairs)] = 0
    # The screen would not see a pair that puts order into the rows by itself.
    by_one = _ordered_by_one_end(features, pairs) if serial else np.zeros(len(pairs), bool)
    promising = q_values(rough) <= tuning.shortlist_rate
    shortlist = np.flatnonzero(promising | by_one | question.required)

    effects = np.zeros((len(shortlist), 1 if question.directed else 2), EFFECT)
    row_shares = np.ones(len(shortlist))

    def examine(batch: Batch) -> None:
        rows, listed = batch.rows(len(features.weights)), batch.places
        present = features.observed[batch.ends].all(axis=1).sum(axis=1)
        row_shares[listed] = rows.sum(axis=1) / np.maximum(present, 1)
        places = shortlist[listed]
        families[..., places], describe = _examine(
            features, batch, rows, question.directed, by_one[places] if serial else None
        )
        wanted = families[0][:, places] < question.described_below
        if wanted.any() or question.required[places].any():
            effects[listed] = np.column_stack([direction() for direction in describe])

    team = workers if len(features.weights) < _ROWS_FOR_ONE_THREAD else Workers()
    list(team.map(examine, batches(search, found, pairs[shortlist], tuning)))
    for place, effect in zip(shortlist, effects, strict=True):
        if (end := found.leading_end(*pairs[place])) is not None and not question.directed:
            # The data chose among three tests: given the neighbours of one end, the other or both.
            families[..., place] = np.minimum(3 * families[..., place], 1)
            effect[pairs[place] != end] = 0  # a strength needs its response's neighbours fixed
    p_values, *others = (combine(own, tuning) for own in families)
    return Answer(p_values, shortlist, effects, row_shares, others[0] if serial else None)


def _ordered_by_one_end(features: Standardised, pairs: Ints) -> Bools:
    """Pairs whose own dependence would put order into the rows: as a key, or as an own lag."""
    own_lag = pairs[:, 1] % len(features.outcomes) == pairs[:, 0]
    return features.is_arranged[pairs].any(axis=1) | own_lag


def _are_neighbours(search: Search, found: Neighbours, pairs: Ints) -> Bools:
    linked = np.zeros((len(search.given),) * 2, bool)
    for row, centre, shape in zip(linked, found.of_centre, found.of_shape, strict=True):
        row[search.features.owners[list(centre | shape)]] = True
    for column, parts in search.parts.items():
        linked[column, parts] = True
    return linked[pairs[:, 0], pairs[:, 1]] | linked[pairs[:, 1], pairs[:, 0]]


def _examine(
    features: Standardised, batch: Batch, rows: Bools, directed: bool, by_one: Bools | None
) -> tuple[Floats, list[Callable[[], np.ndarray]]]:
    """The families' p-values, (1 or 2, families, B), and for each direction a way to its effects.

    ``by_one`` is None for independent rows, and otherwise marks the pairs that arrange them.
    """
    directions = range(1 if directed else 2)
    fixed, ends = clear(features, batch, rows, len(directions), by_one is not None)
    sides = [(ends[k].as_response, ends[1 - k].as_predictor) for k in directions]
    factors = [_serial_factor(*pair, rows, by_one) for pair in sides]
    moderated = moderation(features, batch, fixed, ends, factors[0][:, 0, 0])

    def direction(k: int) -> tuple[Floats, Callable[[], np.ndarray]]:
        (response, predictor), found = sides[k], moderated[k]
        u, v = response.series, predictor.series
        r, families = inner(u, v), list[Floats]()
        bias: Floats = np.zeros((len(u), 1, 1))
        for factor in [factors[k]] if by_one is None else [np.ones(1), factors[k]]:
            dof = degrees_of_freedom(response, predictor, fixed, factor, features.weighted)
            if directed and len(features.starts) > 1:
                bias, dof = centring_bias(u, v, fixed, dof)
            families.insert(0, family_p_values(np.clip(r - bias, -1, 1), dof, response, predictor))
            families[0][-1] = found.p_values
        lead = ((r - bias) ** 2 * dof).reshape(len(r), -1).argmax(axis=1)
        worth = np.maximum(dof.reshape(len(r), -1)[np.arange(len(r)), lead], 1)
        excess = np.maximum(divided(1 / worth, squared_norms(fixed.root[:, 0] ** 2)), 1)

        def describe() -> np.ndarray:
            others = np.fmin.reduce(families[0][:-1])
            named = found.p_values < np.clip(others, _CLEAR_MODERATOR, _LIKELY_MODERATOR)
            terms = with_moderated_slope(features, ends[1 - k], found, named, fixed)
            outcome = np.array([features.outcome(column) for column in ends[k].columns])
            effects = measure(outcome, ends[k], ends[1 - k], terms, fixed, excess, bias[:, 0, 0])
            effects["moderator"] *= np.where(named, features.owner[found.series] + 1, 0)
            return effects

        return np.array(families), describe

    families, effects = zip(*map(direction, directions), strict=True)
    return either_direction(families[0], families[-1]), list(effects)


def _serial_factor(response: Side, predictor: Side, rows: Bools, by_one: Bools | None) -> Floats:
    if by_one is None:
        return np.ones((len(rows), 1, 1))
    factor = bartlett(response.spectra, predictor.spectra, rows)
    if by_one.any():
        cap = own_order_cap(response.series[by_one], predictor.series[by_one])
        factor[by_one] = np.minimum(factor[by_one], cap)
    return factor
