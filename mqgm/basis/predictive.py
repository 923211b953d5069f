"""The features from which the default estimator predicts.

Choosing a graph needs features that ignore outliers, but real columns are often tied by straight
lines through their most extreme values. So the value and the normal score are rival blocks here,
and the fit takes whichever predicts.
"""

import numpy as np
from scipy.special import ndtri

from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.ranks import WAVES, knots_and_ranks, orthonormal, tame_values
from mqgm.basis.table import FeatureTable

REACH = 0.5  # the value keeps its slope for this share of its range beyond the data


def build(x: Floats, settings: BasisSettings) -> Expansion:
    """Four blocks: the value, the normal score, a bend, and finer detail."""
    ordered = np.sort(x)
    knots, rank = knots_and_ranks(ordered)
    value, (low, high) = tame_values(ordered, knots)
    waves = np.cos(WAVES * rank)
    wishes = np.array([value, ndtri(rank), (rank - 0.5) ** 2, value**2, *waves])
    features = orthonormal(ordered, knots, wishes)
    kept = features.any(axis=1)
    if kept[1]:
        features[1] = orthonormal(ordered, knots, wishes[1:2])[0]

    step = REACH * (high - low)
    knots = np.concatenate([[knots[0] - step], knots, [knots[-1] + step]])
    features = np.concatenate([features[:, :1], features, features[:, -1:]], axis=1)
    rise = REACH * (features[0, -1] - features[0, 0])
    features[0, 0], features[0, -1] = features[0, 0] - rise, features[0, -1] + rise
    distinct = np.concatenate([[True], knots[1:] > knots[:-1]])  # a wild value can swallow the step
    table = FeatureTable(knots[distinct], np.ascontiguousarray(features[kept][:, distinct].T))
    return Expansion(table, (1, int(kept[1]), int(kept[2]), int(kept[3:].sum())))
