"""What the two default bases share: knots at order statistics, and orthonormal features."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from mqgm._utils.kernels import kernel
from mqgm._utils.robust import WILD, centre_and_scale
from mqgm._utils.types import Floats, Ints

WAVES = np.pi * np.c_[[1, 3, 4, 5, 6]]  # half-periods over the ranks; the bend stands in for 2
_KNOTS_PER_SIDE = 16
_NEGLIGIBLE = 1e-4  # a feature with less deviation left than this repeats the earlier ones


@lru_cache(maxsize=64)
def _places(n: int) -> Ints:
    scores = np.linspace(ndtri(0.5 / n), 0, _KNOTS_PER_SIDE)
    lower = np.floor(n * ndtr(scores)).astype(int).clip(0, (n - 1) // 2)
    return np.r_[lower, n - 1 - lower[::-1]]


def knots_and_ranks(ordered: Floats) -> tuple[Floats, Floats]:
    """Order statistics at even steps of normal score, symmetric about the median."""
    knots = ordered[_places(len(ordered))]
    knots = knots[np.concatenate([[True], knots[1:] > knots[:-1]])]
    ranks = ordered.searchsorted(knots, "left") + ordered.searchsorted(knots, "right")
    return knots, ranks / (2 * len(ordered))


def tame_values(ordered: Floats, knots: Floats) -> tuple[Floats, tuple[float, float]]:
    """The knots in robust scales from the median, with wild ones clipped, and the range left."""
    centre, scale = centre_and_scale(ordered)
    tame = np.minimum(np.maximum((knots - centre) / scale, -WILD), WILD)
    return tame, (centre + scale * tame[0], centre + scale * tame[-1])


@kernel
def orthonormal(ordered: Floats, knots: Floats, wanted: Floats) -> Floats:
    """Gram-Schmidt over the observed values, of features (m, K) that are linear between knots.

    A variable with few values runs out of new directions, and such a feature comes back as 0.
    """
    m, count = wanted.shape
    # The mean of f g is a tridiagonal form in their values at the knots.
    diagonal, beside, left = np.zeros(count), np.zeros(count), 0
    for x in ordered:
        while left < count - 2 and x > knots[left + 1]:
            left += 1
        share = (x - knots[left]) / (knots[left + 1] - knots[left])
        diagonal[left] += (1 - share) ** 2 / len(ordered)
        diagonal[left + 1] += share**2 / len(ordered)
        beside[left] += share * (1 - share) / len(ordered)
    found = np.ones((m + 1, count))
    for a in range(1, m + 1):
        f = found[a]
        for i in range(count):
            f[i] = wanted[a - 1, i]
        for b in range(a + 1):
            g, product = found[b], 0.0
            for i in range(count):
                product += diagonal[i] * f[i] * g[i]
                if i + 1 < count:
                    product += beside[i] * (f[i] * g[i + 1] + f[i + 1] * g[i])
            for i in range(count):
                if b < a:
                    f[i] -= product * g[i]
                else:
                    f[i] = f[i] / np.sqrt(product) if product > _NEGLIGIBLE**2 else 0.0
    return found[1:]
