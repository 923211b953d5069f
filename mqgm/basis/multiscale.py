"""The default basis: a trend, a bend, finer detail and a stretch, each a block of its own.

One wide block misses a ring and one narrow block wastes power on a straight line, so each scale
competes separately. The features are functions of rank, which makes them indifferent to units
and outliers. The detail also holds the value itself, so that a straight line can be fitted.

In a group that spans the levels, a change of spread scores far less than a shift of equal
significance. So the bend comes a second time, with one coefficient that acts on the spread alone.
"""

import numpy as np
from scipy.special import ndtri

from mqgm._utils.robust import without_wild_values
from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.ranks import knots_and_ranks, orthonormal
from mqgm.basis.table import FeatureTable

# A block's scale sets how readily it enters. The trend leads: it is the commonest kind of edge.
BEND_SCALE = 0.65
DETAIL_SCALE = 0.34
STRETCH_SCALE = 1.5
WAVES = (1, 3, 4, 5, 6)  # half-periods over the ranks; the bend stands in for 2


def build(x: Floats, settings: BasisSettings) -> Expansion:
    ordered = np.sort(x)
    knots, rank = knots_and_ranks(ordered)
    tame = without_wild_values(ordered)
    wishes = np.empty((3 + len(WAVES), len(knots)))
    wishes[0], wishes[1] = ndtri(rank), (rank - 0.5) ** 2
    wishes[2] = (knots.clip(tame[0], tame[-1]) - tame.mean()) / tame.std()
    wishes[3:] = np.cos(np.pi * np.multiply.outer(WAVES, rank))
    features = orthonormal(ordered, knots, wishes)
    kept = features.any(axis=1)
    trend, bend, detail = features[:1], features[1:2][kept[1:2]], features[2:][kept[2:]]
    blocks = trend, BEND_SCALE * bend, DETAIL_SCALE * detail, STRETCH_SCALE * bend
    table = FeatureTable(knots, np.concatenate(blocks).T.copy())
    return Expansion(table, tuple(map(len, blocks)), stretch=True)
