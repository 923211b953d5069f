"""The blocks that may be nonzero, and the rule that admits more."""

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.solver.penalty import Penalty, block_squares, shrink
from mqgm.solver.problem import Design

_ADMIT, _KEEP = 0.9, 0.75  # shares of a group's weight that its score needs to join, and to stay
_LEAST_GROWTH = 10


class WorkingSet:
    """Chosen (response, block) pairs, called slots, with their coefficients laid end to end."""

    def __init__(self, design: Design, penalty: Penalty, chosen: Bools) -> None:
        self.chosen = chosen
        self.per_level = penalty.per_level
        self.keys = np.flatnonzero(chosen)
        self.response, self.block = np.divmod(self.keys, chosen.shape[1])
        self.widths = design.widths[self.block]
        self.starts = np.concatenate([[0], np.cumsum(self.widths)])
        self.column = np.arange(self.starts[-1]) + self.per_row(
            design.starts[self.block] - self.starts[:-1]
        )
        self.row_keys = self.per_row(self.response) * len(design.columns) + self.column
        self.first_slot = np.searchsorted(self.response, np.arange(len(chosen) + 1))
        self.first_row = self.starts[self.first_slot]
        self.weight = penalty.weight.ravel()[self.keys]
        self.ridge = penalty.ridge[self.response, self.block]
        self.partner = np.full(len(self.keys), -1)
        if penalty.mirror is not None:
            self.partner = find(self.keys, penalty.mirror.ravel()[self.keys])
        pairs = zip(self.response, self.block, strict=True) if penalty.terms else ()
        self.terms = [
            (slot, slice(self.starts[slot], self.starts[slot + 1]), term)
            for slot, (k, g) in enumerate(pairs)
            if (term := penalty.terms.get((k, g))) is not None
        ]
        self._pattern = penalty.pattern
        if penalty.pattern is not None:
            self._patterned = penalty.pattern.blocks[self.block]
            self._patterned_rows = np.flatnonzero(self.per_row(self._patterned))

    def per_row(self, per_slot: np.ndarray) -> np.ndarray:
        return np.repeat(per_slot, self.widths, axis=0)

    def per_response(self, per_slot: Floats, reduce: np.ufunc = np.add) -> Floats:
        return reduce.reduceat(per_slot, self.first_slot[:-1])

    def rows(self, response: int) -> slice:
        return slice(self.first_row[response], self.first_row[response + 1])

    def squares(self, coef: Floats) -> Floats:
        return block_squares(coef, self.starts, self.per_level)

    def with_partner(self, squares: Floats) -> Floats:
        return squares + np.where(self.partner[:, None] >= 0, squares[self.partner], 0.0)

    def through_terms(self, coef: Floats, sigma: Floats, metric: Floats) -> Floats:
        if self.terms or self._pattern:
            coef = coef.copy()
        for slot, rows, term in self.terms:
            coef[rows] = term.prox(coef[rows], 1 / (sigma[slot] * metric))
        if self._pattern:
            coef[self._patterned_rows] = self._pattern.project(coef[self._patterned_rows], metric)
        return coef

    def prox(self, state: Floats, sigma: Floats, metric: Floats) -> Floats:
        """The prox of the whole penalty, with step 1 / (sigma * metric) by slot and level."""
        penalty = self.weight, self.ridge, self.partner, self.per_level
        state, by_slot = self.through_terms(state, sigma, metric), np.tile(metric, (len(sigma), 1))
        if self._pattern:  # along the pattern all levels move as one
            by_slot[self._patterned] = metric @ self._pattern.direction**2
        return shrink(state, self.starts, sigma, by_slot, penalty)


def find(keys: Ints, wanted: Ints) -> Ints:
    """Positions of ``wanted`` in the sorted ``keys``; -1 where absent."""
    place = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[place] == wanted, place, -1)


def violations(penalty: Penalty, squares: Floats) -> Floats:
    """Each group's score as a share of its weight; 0 where there is no weight to exceed."""
    norms = penalty.group_norms(squares)
    return np.divide(norms, penalty.weight, out=np.zeros_like(norms), where=penalty.weight > 0)


def revise(chosen: Bools, violation: Floats, pinned: Bools, penalty: Penalty) -> Bools:
    """Keep what is pinned or nearly active, and admit the worst violators: up to as many again."""
    kept = pinned | (chosen & (violation > _KEEP))
    waiting = np.where(kept | (violation <= _ADMIT), 0.0, violation)
    room = np.maximum(kept.sum(axis=1), _LEAST_GROWTH)
    for k in np.flatnonzero(np.count_nonzero(waiting, axis=1) > room):
        waiting[k, np.argsort(-waiting[k])[room[k] :]] = 0.0
    return penalty.with_mirrors(kept | (waiting > 0))
