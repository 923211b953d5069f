"""The own tests of a batch of pairs, and the effects that describe them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mqgm._utils.series import divided, inner, squared_norms
from mqgm._utils.types import Bools, Floats, Ints
from mqgm.graph.testing.conditioning import Batch
from mqgm.graph.testing.effects import EFFECT, measure
from mqgm.graph.testing.moderation import moderation, with_moderated_slope
from mqgm.graph.testing.p_values import either_direction
from mqgm.graph.testing.pairs import Side, clear, degrees_of_freedom, family_p_values
from mqgm.graph.testing.panels import centring_bias
from mqgm.graph.testing.question import Question
from mqgm.graph.testing.standardised import Standardised
from mqgm.variables.serial import bartlett, own_order_cap

# A moderator is named below the first p-value, or the second if it is the best evidence.
_CLEAR_MODERATOR, _LIKELY_MODERATOR = 1e-3, 0.05


class Examined(NamedTuple):
    places: Ints  # (B,) in the shortlist
    families: Floats  # (1 or 2, families, B)
    effects: np.ndarray  # (B, directions) of EFFECT, with the first end as response first
    row_shares: Floats  # (B,): rows used, over those in which both ends are present


def examine(features: Standardised, question: Question, serial: bool, batch: Batch) -> Examined:
    rows = batch.rows(len(features.weights))
    present = features.observed[batch.ends].all(axis=1).sum(axis=1)
    by_one = _ordered_by_one_end(features, batch.ends) if serial else None
    families, describe = _test(features, batch, rows, question.directed, by_one)
    effects = np.zeros((len(rows), len(describe)), EFFECT)
    if (families[0] < question.described_below).any() or question.required.holds(batch.ends).any():
        effects = np.column_stack([direction() for direction in describe])
    return Examined(batch.places, families, effects, rows.sum(axis=1) / np.maximum(present, 1))


def _ordered_by_one_end(features: Standardised, pairs: Ints) -> Bools:
    """Pairs whose own dependence would put order into the rows: as a key, or as an own lag."""
    own_lag = pairs[:, 1] % len(features.outcomes) == pairs[:, 0]
    return features.is_arranged[pairs].any(axis=1) | own_lag


def _test(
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
