"""The features from which the default estimator predicts.

Choosing a graph needs features that ignore outliers, but real columns are often tied by straight
lines through their most extreme values. So the value and the normal score are rival blocks here,
and the fit takes whichever predicts.
"""

import numpy as np
from scipy.special import ndtri

from mqgm._utils.robust import without_wild_values
from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.multiscale import WAVES
from mqgm.basis.ranks import knots_and_ranks, orthonormal
from mqgm.basis.table import FeatureTable

REACH = 0.5  # the value keeps its slope for this share of its range beyond the data


def build(x: Floats, settings: BasisSettings) -> Expansion:
    """Four blocks: the value, the normal score, a bend, and finer detail."""
    ordered = np.sort(x)
    knots, rank = knots_and_ranks(ordered)
    tame = without_wild_values(ordered)
    value = (np.clip(knots, tame[0], tame[-1]) - tame.mean()) / tame.std()
    waves = np.cos(np.pi * np.outer(WAVES, rank))
    wishes = np.vstack([value, ndtri(rank), (rank - 0.5) ** 2, value**2, waves])
    features = orthonormal(ordered, knots, wishes)
    kept = features.any(axis=1)
    if kept[1]:
        features[1] = orthonormal(ordered, knots, wishes[1:2])[0]

    slope = np.ptp(features[0]) / (tame[-1] - tame[0])
    step = REACH * (tame[-1] - tame[0])
    knots = np.concatenate([[knots[0] - step], knots, [knots[-1] + step]])
    features = np.column_stack([features[:, 0], features, features[:, -1]])
    features[0, [0, -1]] += [-slope * step, slope * step]
    distinct = np.concatenate([[True], np.diff(knots) > 0])  # a wild value can swallow the step
    table = FeatureTable(knots[distinct], np.ascontiguousarray(features[kept][:, distinct].T))
    return Expansion(table, (1, int(kept[1]), int(kept[2]), int(kept[3:].sum())))
