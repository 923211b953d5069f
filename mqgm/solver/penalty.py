"""The penalty: a group norm, a ridge, and any further term on single blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

import numpy as np

from mqgm._types import Floats, Ints
from mqgm.solver.loss import kernel


class Term(Protocol):
    """A further convex penalty h on one block of coefficients, of shape (m, r).

    It must scale linearly, h(c x) = c h(x) for c >= 0, as norms and cone constraints do. Then the
    prox of the whole penalty is group shrinkage after h's prox, and a block's score is the norm
    of h's prox, so the solver needs nothing else.
    """

    def prox(self, block: Floats, step: float) -> Floats: ...

    def value(self, block: Floats) -> float: ...


@dataclass(frozen=True)
class Penalty:
    """Sum of weight * |group| + ridge / 2 * |block|^2 + terms, over responses and blocks.

    A group is one level of a block if ``per_level``. Otherwise it is all levels of a block,
    together with its mirror if it has one. Apart from block 0, a block needs a positive weight
    or a positive ridge. An infinite weight holds it at zero.
    """

    weight: Floats  # (B, G)
    ridge: Floats  # (B, G)
    per_level: bool = True
    mirror: Ints | None = None  # (B, G): flat index of the group's other block, or -1
    terms: Mapping[tuple[int, int], Term] = field(default_factory=dict)

    def scaled(self, factor: float) -> Self:
        """The same penalty with its positive, finite weights multiplied."""
        weight = self.weight.copy()
        weight[np.isfinite(weight) & (weight > 0)] *= factor
        return replace(self, weight=weight)

    def select(self, responses: Ints) -> Self:
        """The penalty of some responses. Mirrored responses can only be taken all together."""
        if self.mirror is not None:
            return self
        place = {int(response): index for index, response in enumerate(responses)}
        terms = {(place[k], g): term for (k, g), term in self.terms.items() if k in place}
        return replace(self, weight=self.weight[responses], ridge=self.ridge[responses], terms=terms)

    def group_norms(self, squares: Floats) -> Floats:
        """Norms (B, G) of whole groups, from the squared norms of their blocks."""
        if self.mirror is not None:
            squares = squares + np.where(self.mirror >= 0, squares.ravel()[self.mirror], 0)
        return np.sqrt(squares)


@kernel
def block_squares(coef: Floats, starts: Ints, per_level: bool) -> Floats:
    """Squared norms of blocks of rows: (blocks, r) if ``per_level``, else (blocks, 1)."""
    r = coef.shape[1]
    squares = np.zeros((len(starts) - 1, r if per_level else 1))
    for block in range(len(starts) - 1):
        total = 0.0
        for row in range(starts[block], starts[block + 1]):
            if per_level:
                for level in range(r):
                    squares[block, level] += coef[row, level] ** 2
            else:
                for level in range(r):
                    total += coef[row, level] ** 2
        squares[block, 0] += total
    return squares


@kernel
def _pair_norm(pull: float, stiff: float, pull2: float, stiff2: float, weight: float) -> float:
    """The x >= 0 with (pull / (stiff x + weight))^2 + (pull2 / (stiff2 x + weight))^2 = 1."""
    norm = max(np.hypot(pull, pull2) - weight, 0.0) / max(stiff, stiff2)
    if norm == 0:
        return 0.0
    for _ in range(50):  # Newton on the inverse square root, which is nearly linear
        first, second = stiff * norm + weight, stiff2 * norm + weight
        a, b = (pull / first) ** 2, (pull2 / second) ** 2
        change = (a + b) * (np.sqrt(a + b) - 1) / (a * stiff / first + b * stiff2 / second)
        norm += change
        if change <= 1e-13 * norm:
            break
    return norm


@kernel
def shrink(
    state: Floats,
    starts: Ints,
    sigma: Floats,
    weight: Floats,
    ridge: Floats,
    partner: Ints,
    per_level: bool,
) -> Floats:
    """argmin_w  weight |w| + ridge / 2 |w|^2 + sigma / 2 |w - state|^2, group by group.

    It is w = state * sigma / (sigma + ridge + weight / |w|). Two partners may differ in sigma.
    """
    r = state.shape[1]
    squares = block_squares(state, starts, per_level)
    out = np.empty_like(state)
    factor = np.empty(r)
    for block in range(len(sigma)):
        stiff, other = sigma[block] + ridge[block], partner[block]
        for level in range(squares.shape[1]):
            pull = sigma[block] * np.sqrt(squares[block, level])
            if other < 0:
                norm = max(pull - weight[block], 0.0) / stiff
            else:
                pull2 = sigma[other] * np.sqrt(squares[other, level])
                norm = _pair_norm(pull, stiff, pull2, sigma[other] + ridge[other], weight[block])
            factor[level] = sigma[block] / (stiff + weight[block] / norm) if norm > 0 else 0.0
        for level in range(squares.shape[1], r):
            factor[level] = factor[0]
        for row in range(starts[block], starts[block + 1]):
            for level in range(r):
                out[row, level] = state[row, level] * factor[level]
    return out
