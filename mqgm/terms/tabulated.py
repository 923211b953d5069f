"""An ordered column's features as a table, with the finer detail that its rows can bear."""

import numpy as np
from scipy.special import ndtr

from mqgm._utils.types import Ints
from mqgm.basis.table import FeatureTable
from mqgm.terms.features import N_TRENDS, Features
from mqgm.variables.margins.fitting import Margins

VALUE, LOGARITHM, SCORE, SQUARE, SIZE = range(5)  # the table's first features; five ramps follow
FIRST_WAVE = 10
# Half-periods of the waves over a column's ranks, and the rows that each needs. The bias that a
# test can bear shrinks as rows are added, so the detail must grow.
_WAVES = {3: 0, 4: 0, 1: 100, 2: 100, 5: 1000, 6: 1000, 7: 10_000, 8: 10_000}
# The normal scores of the knots. Every ramp's ends are among them.
_SCORES = np.union1d(np.linspace(-4, 4, 41), np.linspace(-1.5, 1.5, 16)).round(9)


def wave_orders(n_rows: int) -> Ints:
    return np.array([order for order, fewest in _WAVES.items() if n_rows >= fewest])


def tabulate_features(margins: Margins, n_rows: int) -> FeatureTable:
    """The `Features`, which level off beyond the data here, and then cosines of the rank."""
    knots = margins.scores[0]
    if not margins.options[0].listed:
        knots = np.union1d(knots, np.interp(_SCORES, margins.scores[1], knots))
    features, orders = Features.of(margins), wave_orders(n_rows)
    values = np.empty((features.width + len(orders), len(knots)))
    features(knots, values[:FIRST_WAVE])
    values[:N_TRENDS] = values[(np.arange(N_TRENDS) - margins.best) % N_TRENDS]
    values[FIRST_WAVE:] = np.cos(np.pi * np.outer(orders, ndtr(values[SCORE])))
    return FeatureTable(knots, np.ascontiguousarray(values.T))
