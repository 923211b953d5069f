"""The penalty: a group norm, a ridge, and any further term on single blocks."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Protocol, Self

import numpy as np

from mqgm._utils.kernels import kernel
from mqgm._utils.types import Bools, Floats, Ints


class Term(Protocol):
    """A further convex penalty h on one block of coefficients, of shape (m, r).

    It must scale linearly, h(c x) = c h(x) for c >= 0, as norms and cone constraints do. Then the
    prox of the whole penalty is group shrinkage after h's prox, and a block's score is the norm
    of h's prox, so the solver needs nothing else.

    ``steps`` has one step for each level. A term that ties levels together gets equal steps, and
    needs groups that span all levels.
    """

    ties_levels: ClassVar[bool]

    def prox(self, block: Floats, steps: Floats) -> Floats: ...

    def value(self, block: Floats) -> float: ...


@dataclass(frozen=True)
class Pattern:
    """In these blocks, each column's coefficients are a multiple of one vector over the levels.

    A ``Term`` could say so too, but one block at a time. It needs groups that span all levels.
    """

    blocks: Bools  # (G,)
    direction: Floats  # of length 1, in terms of the loss's patterns

    def project(self, coef: Floats, metric: Floats) -> Floats:
        """The nearest multiples, when each level's squared distance is weighted by ``metric``."""
        weighted = metric * self.direction
        return np.outer(coef @ weighted / (weighted @ self.direction), self.direction)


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
    pattern: Pattern | None = None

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
        return replace(
            self, weight=self.weight[responses], ridge=self.ridge[responses], terms=terms
        )

    def with_mirrors(self, blocks: Bools) -> Bools:
        """The whole groups of some blocks (B, G)."""
        if self.mirror is None:
            return blocks
        whole, others = blocks.copy(), self.mirror[blocks]
        whole.flat[others[others >= 0]] = True
        return whole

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
def group_norm(pulls: Floats, stiffs: Floats, count: int, weight: float) -> float:
    """The x >= 0 with sum(pulls / (stiffs x + weight)^2) = 1, over the first ``count`` entries."""
    total = mean_stiff = 0.0
    for j in range(count):
        total += pulls[j]
        mean_stiff += pulls[j] * stiffs[j]
    if total <= weight * weight:
        return 0.0
    norm = (np.sqrt(total) - weight) * total / mean_stiff  # below the root, by Jensen's inequality
    for _ in range(50):  # Newton on the inverse square root, which is concave and nearly linear
        size = slope = 0.0
        for j in range(count):
            inverse = 1 / (stiffs[j] * norm + weight)
            size += pulls[j] * inverse * inverse
            slope += pulls[j] * inverse * inverse * inverse * stiffs[j]
        change = size * (np.sqrt(size) - 1) / slope
        norm += change
        if change <= 1e-7 * norm:
            break
    return norm


@kernel
def shrink(
    state: Floats,
    starts: Ints,
    sigma: Floats,
    metric: Floats,
    penalty: tuple[Floats, Floats, Ints, bool],
) -> Floats:
    """argmin_w  weight |w| + ridge / 2 |w|^2 + s / 2 |w - state|^2, group by group.

    Here s = sigma * metric, by block and level, and w = state * s / (s + ridge + weight / |w|).
    """
    weight, ridge, partner, per_level = penalty
    r = state.shape[1]
    squares = block_squares(state, starts, True)
    out = np.empty_like(state)
    norms, factor = np.empty(len(sigma)), np.empty(r)
    pulls, stiffs = np.empty(2 * r), np.empty(2 * r)
    for block in range(len(sigma)):
        other = partner[block]
        if 0 <= other < block:
            norms[block] = norms[other]
        elif not per_level:
            count = 0
            for member in (block, other):
                if member >= 0:
                    for level in range(r):
                        s = sigma[member] * metric[member, level]
                        pulls[count + level] = s * s * squares[member, level]
                        stiffs[count + level] = s + ridge[member]
                    count += r
            norms[block] = group_norm(pulls, stiffs, count, weight[block])
        for level in range(r):
            s, norm = sigma[block] * metric[block, level], norms[block]
            if per_level:
                pull = s * np.sqrt(squares[block, level])
                norm = max(pull - weight[block], 0.0) / (s + ridge[block])
            factor[level] = s * norm / ((s + ridge[block]) * norm + weight[block] + 1e-300)
        for row in range(starts[block], starts[block + 1]):
            for level in range(r):
                out[row, level] = state[row, level] * factor[level]
    return out
