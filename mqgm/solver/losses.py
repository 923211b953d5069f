"""The losses. Each sums over responses, rows and levels, with a weight for each row."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Floats, Ints

MOST_PATTERNS = 5
HALF_WIDTH = 0.4  # of the default's smoothing, in units of the residuals' scale
_STEP_SHARPNESS = 5.0  # per unit of normal score


@dataclass(frozen=True)
class Pinball:
    """The exact loss, with a coefficient for each column and level."""

    levels: Floats  # (r,)
    ordered: bool = True  # whether each row of the fit must be nondecreasing over the levels

    @property
    def patterns(self) -> Floats:
        return np.eye(len(self.levels))

    def select(self, responses: Ints) -> Self:
        return self


@dataclass(frozen=True)
class SmoothedPinball:
    """The pinball loss averaged over shifts that are uniform on (-h, h), for h = ``half_width``.

    For a residual u it is (alpha - 1/2) u + |u| / 2, where |u| is replaced by (u^2 / h + h) / 2
    within h of 0. The intercept is free at each level. Every other coefficient varies over the
    levels as a sum of a few ``patterns``.
    """

    levels: Floats  # (r,)
    half_width: Floats  # (B, 1) or (B, n), positive

    @cached_property
    def patterns(self) -> Floats:
        return level_patterns(self.levels)

    def select(self, responses: Ints) -> Self:
        return replace(self, half_width=self.half_width[responses])


Loss = Pinball | SmoothedPinball


def level_patterns(levels: Floats) -> Floats:
    """Up to five orthonormal columns (r, s), in the levels' normal scores z.

    They span 1, z, z^2 and z^3, which shift, stretch, skew and fatten a distribution, and a step
    at the median, which pulls it apart into two modes, as on a ring.
    """
    return _patterns(tuple(levels.tolist()))


@lru_cache(maxsize=8)
def _patterns(levels: tuple[float, ...]) -> Floats:
    z = ndtri(levels)
    wanted = np.column_stack([z**0, z, z**2, z**3, np.tanh(_STEP_SHARPNESS * z)])
    patterns, triangle = np.linalg.qr(wanted[:, : len(levels)])
    return np.ascontiguousarray(patterns * np.where(np.diag(triangle) < 0, -1.0, 1.0))
