"""The default basis: a trend, a bend, finer detail and a stretch, each a block of its own.

One wide block misses a ring and one narrow block wastes power on a straight line, so each scale
competes separately. The features are functions of rank, which makes them indifferent to units
and outliers. The detail also holds the value itself, so that a straight line can be fitted.

In a group that spans the levels, a change of scale scores far less than a shift of equal
significance. So the stretch is the squared value, whose one coefficient acts on the scale alone.
"""

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.ranks import WAVES, knots_and_ranks, orthonormal, tame_values
from mqgm.basis.table import FeatureTable

# A block's scale sets how readily it enters. The trend leads: it is the commonest kind of edge.
BEND_SCALE = 0.65
DETAIL_SCALE = 0.34
STRETCH_SCALE = 1.55  # 0.15 more adds 0.03 of AUC on a variance chain, and costs 0.004 on t data
STRETCH_REACH = 5.0  # in robust scales; the square is level beyond
_SCALES = np.c_[[1, BEND_SCALE, *[DETAIL_SCALE] * (1 + len(WAVES)), STRETCH_SCALE]]


def build(x: Floats, settings: BasisSettings) -> Expansion:
    ordered = np.sort(x)
    knots, rank = knots_and_ranks(ordered)
    score, value = ndtri(rank), tame_values(ordered, knots)[0]
    wanted = np.array([score, (rank - 0.5) ** 2, value, *np.cos(WAVES * rank)])
    features = orthonormal(ordered, knots, wanted)
    square = np.minimum(value**2, STRETCH_REACH**2)
    stretch = orthonormal(ordered, knots, np.array([score, square]))[1:]
    features = np.concatenate([features, stretch])
    kept = np.asarray(features.any(axis=1))
    table = FeatureTable(knots, (_SCALES * features)[kept].T.copy())
    return Expansion(table, (1, int(kept[1]), int(kept[2:-1].sum()), int(kept[-1])), stretch=True)
