"""Test a list of pairs: screen them all, then give each promising pair a test of its own."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from mqgm._utils.series import divided, inner, squared_norms
from mqgm._utils.threads import Workers
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.conditioning import Batch, batches, is_wide, rows_for
from mqgm.graph.testing.discovery import combine, first_weights, q_values, simes
from mqgm.graph.testing.effects import EFFECT, measure
from mqgm.graph.testing.neighbours import Neighbours, Search, find_neighbours, with_each_barred
from mqgm.graph.testing.p_values import either_direction
from mqgm.graph.testing.pairs import clear, degrees_of_freedom, family_p_values
from mqgm.graph.testing.panels import centring_bias
from mqgm.graph.testing.screening import screen
from mqgm.graph.testing.standardised import Standardised
from mqgm.graph.testing.tuning import Tuning
from mqgm.variables.serial import bartlett, is_serial, own_order_cap

_ROWS_FOR_ONE_THREAD = 300_000  # beyond this, a pair's arrays are too large to hold several


@dataclass(frozen=True)
class Question:
    """Which pairs depend on each other, given which columns."""

    pairs: Ints  # (m, 2): a variable, and a column that may predict it
    required: Bools  # (m,): to be described, whatever the evidence
    given: Bools  # (columns,)
    directed: bool  # if so, the second of a pair is never the response
    serial: bool  # whether the columns are serially dependent
    described_below: float  # a pair with a larger p-value needs no description


@dataclass(frozen=True)
class Answer:
    p_values: Floats  # (m,); NaN where nothing could be tested
    shortlist: Ints  # the pairs that had a test of their own, in order
    effects: np.ndarray  # (shortlist, directions) of EFFECT, with the first end as response first
    row_shares: Floats  # (shortlist,): rows used, over those in which both ends are present
    serial: bool  # whether the residuals are serially dependent


def answer(features: Standardised, question: Question, tuning: Tuning, workers: Workers) -> Answer:
    pairs, d = question.pairs, len(features.outcomes)
    if not len(pairs):
        return Answer(np.zeros(0), np.zeros(0, int), np.zeros((0, 1), EFFECT), np.zeros(0), False)
    ends = np.zeros(len(features.counts), bool)
    ends[pairs] = True
    serial = question.serial
    search = Search(features, question.given, serial, tuning.false_neighbours)
    found = find_neighbours(search, ends, tuning.gap_bias, workers)
    if is_wide(features, question.given, tuning):
        found = with_each_barred(search, found, workers)
    if serial:  # lags, or a column that the table is sorted by, may have explained it
        own = found.scores[features.owner[found.units] < d, :2]
        serial = is_serial(own.reshape(-1, own.shape[-1]), features.starts)
    screened = screen(features, found, d, serial, workers)
    families = screened[:, pairs[:, 0], pairs[:, 1]].astype(float)
    if not question.directed:
        families = either_direction(families, screened[:, pairs[:, 1], pairs[:, 0]])
    rough = simes(families, first_weights(tuning))
    rough[_are_neighbours(features, found, pairs)] = 0
    # The screen would not see a pair that puts order into the rows by itself.
    by_one = _ordered_by_one_end(features, pairs) if serial else np.zeros(len(pairs), bool)
    promising = q_values(rough) <= tuning.shortlist_rate
    shortlist = np.flatnonzero(promising | by_one | question.required)

    effects = np.zeros((len(shortlist), 1 if question.directed else 2), EFFECT)
    row_shares = np.ones(len(shortlist))

    def examine(batch: Batch) -> None:
        rows, listed = rows_for(features, found, batch.ends, tuning), batch.places
        present = features.observed[batch.ends].all(axis=1).sum(axis=1)
        row_shares[listed] = rows.sum(axis=1) / np.maximum(present, 1)
        places = shortlist[listed]
        families[:, places], describe = _examine(
            features, batch, rows, question.directed, by_one[places] if serial else None
        )
        wanted = families[:, places] < question.described_below
        if wanted.any() or question.required[places].any():
            effects[listed] = np.column_stack([direction() for direction in describe])

    team = workers if len(features.weights) < _ROWS_FOR_ONE_THREAD else Workers()
    list(team.map(examine, batches(features, found, pairs[shortlist], question.given, tuning)))
    for place, effect in zip(shortlist, effects, strict=True):
        if (end := found.leading_end(*pairs[place])) is not None and not question.directed:
            # The data chose among three tests: given the neighbours of one end, the other or both.
            families[:, place] = np.minimum(3 * families[:, place], 1)
            effect[pairs[place] != end] = 0  # a strength needs its response's neighbours fixed
    return Answer(combine(families, tuning), shortlist, effects, row_shares, serial)


def _ordered_by_one_end(features: Standardised, pairs: Ints) -> Bools:
    """Pairs whose own dependence would put order into the rows: as a key, or as an own lag."""
    own_lag = pairs[:, 1] % len(features.outcomes) == pairs[:, 0]
    return features.is_arranged[pairs].any(axis=1) | own_lag


def _are_neighbours(features: Standardised, found: Neighbours, pairs: Ints) -> Bools:
    linked = np.zeros((len(features.counts),) * 2, bool)
    for row, centre, shape in zip(linked, found.of_centre, found.of_shape, strict=True):
        row[features.owner[list(centre | shape)]] = True
    return linked[pairs[:, 0], pairs[:, 1]] | linked[pairs[:, 1], pairs[:, 0]]


def _examine(
    features: Standardised, batch: Batch, rows: Bools, directed: bool, by_one: Bools | None
) -> tuple[Floats, list[Callable[[], np.ndarray]]]:
    """The families' p-values, (families, B), and for each direction a way to get its effects.

    ``by_one`` is None for independent rows, and otherwise marks the pairs that arrange them.
    """
    fixed, ends, outcomes = clear(features, batch, rows, batch.ends.T[: 1 if directed else 2])
    families = []
    effects: list[Callable[[], np.ndarray]] = []
    for k, j in [(0, 1)] if directed else [(0, 1), (1, 0)]:
        response, predictor = ends[k].as_response, ends[j].as_predictor
        u, v = response.series, predictor.series
        r = inner(u, v)
        factor: Floats = np.ones(1)
        if by_one is not None:
            factor = bartlett(response.spectra, predictor.spectra, rows)
            if by_one.any():
                factor[by_one] = np.minimum(factor[by_one], own_order_cap(u[by_one], v[by_one]))
        dof = degrees_of_freedom(response, predictor, fixed, factor, features.weighted)
        bias = np.zeros_like(r)
        if directed and len(features.starts) > 1:
            bias, dof = centring_bias(u, v, fixed, dof)
        r = np.clip(r - bias, -1, 1)
        families.append(family_p_values(r, dof, response, predictor))
        lead = (r * r * dof).reshape(len(r), -1).argmax(axis=1)
        worth = np.maximum(dof.reshape(len(r), -1)[np.arange(len(r)), lead], 1)
        excess = np.maximum(divided(1 / worth, squared_norms(fixed.root[:, 0] ** 2)), 1)
        effects.append(
            partial(
                measure, outcomes[k], ends[k].as_response, ends[j], fixed, excess, bias[:, 0, 0]
            )
        )
    return either_direction(families[0], families[-1]), effects
