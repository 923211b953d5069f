"""The default basis: a trend, a bend, finer detail and a stretch, each a block of its own.

One wide block misses a ring and one narrow block wastes power on a straight line, so each scale
competes separately. The features are functions of rank, which makes them indifferent to units
and outliers. The detail also holds the value itself, so that a straight line can be fitted.

In a group that spans the levels, a change of spread scores far less than a shift of equal
significance. So the bend comes a second time, with one coefficient that acts on the spread alone.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from mqgm._utils.robust import without_wild_values
from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion
from mqgm.basis.table import FeatureTable

# A block's scale sets how readily it enters. The trend leads: it is the commonest kind of edge.
BEND_SCALE = 0.65
DETAIL_SCALE = 0.34
STRETCH_SCALE = 1.5
WAVES = (1, 3, 4, 5, 6)  # half-periods over the ranks; the bend stands in for 2


def _knots_and_ranks(x: Floats) -> tuple[Floats, Floats]:
    """Order statistics at even steps of normal score, symmetric about the median."""
    ordered, n = np.sort(x), len(x)
    lower = np.floor(n * ndtr(np.linspace(ndtri(0.5 / n), 0, 16))).astype(int).clip(0, (n - 1) // 2)
    knots = np.unique(ordered[np.r_[lower, n - 1 - lower]])
    ranks = np.searchsorted(ordered, knots, "left") + np.searchsorted(ordered, knots, "right")
    return knots, ranks / (2 * n)


def build(x: Floats, settings: BasisSettings) -> Expansion:
    knots, rank = _knots_and_ranks(x)
    tame = without_wild_values(x)
    value = (np.clip(knots, tame.min(), tame.max()) - tame.mean()) / tame.std()
    wishes = [
        (0, 1.0, ndtri(rank)),
        (1, BEND_SCALE, (rank - 0.5) ** 2),
        (2, DETAIL_SCALE, value),
        *((2, DETAIL_SCALE, np.cos(wave * np.pi * rank)) for wave in WAVES),
    ]
    table = FeatureTable(knots, np.column_stack([wish[2] for wish in wishes]))

    # Gram-Schmidt over the observed rows; a variable with few values runs out of new directions.
    observed = np.asfortranarray(table(x))
    mean = observed.mean(axis=0)
    observed, values = observed - mean, table.values - mean
    parts, kept = [0, 0, 0], []
    for column, (part, scale, _) in enumerate(wishes):
        size = np.sqrt(observed[:, column] @ observed[:, column] / len(x))
        if size < 1e-4:
            continue
        observed[:, column] /= size
        values[:, column] /= size
        overlap = observed[:, column] @ observed[:, column + 1 :] / len(x)
        observed[:, column + 1 :] -= observed[:, column, None] * overlap
        values[:, column + 1 :] -= values[:, column, None] * overlap
        parts[part] += 1
        kept.append(scale * values[:, column])
    kept += [STRETCH_SCALE * values[:, 1]] * parts[1]
    return Expansion(table.with_values(np.column_stack(kept)), (*parts, parts[1]), stretch=True)
