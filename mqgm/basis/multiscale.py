"""The default basis under a group penalty: a trend, a bend, detail and a stretch, as blocks.

One wide block misses a ring and one narrow block wastes power on a straight line, so each scale
competes separately. The features are functions of rank, which makes them indifferent to units
and outliers. The detail also holds the value itself, so that a straight line can be fitted.

In a group that spans the levels, a change of scale scores far less than a shift of equal
significance. So the stretch is the squared value, whose one coefficient acts on the scale alone.
"""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from mqgm._utils.kernels import kernel
from mqgm._utils.robust import WILD, centre_and_scale
from mqgm._utils.types import Floats, Ints
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.table import FeatureTable

WAVES = np.pi * np.c_[[1, 3, 4, 5, 6]]  # half-periods over the ranks; the bend stands in for 2
_KNOTS_PER_SIDE = 16
_NEGLIGIBLE = 1e-4  # a feature with less deviation left than this repeats the earlier ones
# A block's scale sets how readily it enters. The trend leads: it is the commonest kind of edge.
BEND_SCALE = 0.65
DETAIL_SCALE = 0.34
STRETCH_SCALE = 1.55  # 0.15 more adds 0.03 of AUC on a variance chain, and costs 0.004 on t data
STRETCH_REACH = 5.0  # in robust scales; the square is level beyond
_SCALES = np.c_[[1, BEND_SCALE, *[DETAIL_SCALE] * (1 + len(WAVES)), STRETCH_SCALE]]


def build(x: Floats, settings: BasisSettings) -> Expansion:
    ordered = np.sort(x)
    knots, rank = knots_and_ranks(ordered)
    score, value = ndtri(rank), _tame_values(ordered, knots)
    wanted = np.array([score, (rank - 0.5) ** 2, value, *np.cos(WAVES * rank)])
    features = orthonormal(ordered, knots, wanted)
    square = np.minimum(value**2, STRETCH_REACH**2)
    stretch = orthonormal(ordered, knots, np.array([score, square]))[1:]
    features = np.concatenate([features, stretch])
    kept = np.asarray(features.any(axis=1))
    table = FeatureTable(knots, (_SCALES * features)[kept].T.copy())
    return Expansion(table, (1, int(kept[1]), int(kept[2:-1].sum()), int(kept[-1])), stretch=True)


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


def _tame_values(ordered: Floats, knots: Floats) -> Floats:
    """The knots in robust scales from the median, with wild ones clipped."""
    centre, scale = centre_and_scale(ordered)
    return np.minimum(np.maximum((knots - centre) / scale, -WILD), WILD)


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
