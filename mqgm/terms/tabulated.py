"""An ordered column's features as a table, with the finer detail that its rows can bear."""

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from mqgm._utils.types import Floats, Ints
from mqgm.basis.table import FeatureTable
from mqgm.terms.features import N_TRENDS, Features
from mqgm.variables.margins.fitting import Margins

VALUE, SCORE, FIRST_WAVE = 0, 2, 10  # places in the table; the logarithm is at 1
# Half-periods of the waves over a column's ranks, and the rows that each needs. The bias that a
# test can bear shrinks as rows are added, so the detail must grow.
_WAVES = {3: 0, 4: 0, 1: 100, 2: 100, 5: 1000, 6: 1000, 7: 10_000, 8: 10_000}
# The normal scores of the knots. Every ramp's ends are among them.
_SCORES = np.union1d(np.linspace(-4, 4, 41), np.linspace(-1.5, 1.5, 16)).round(9)


def wave_orders(n_rows: int) -> Ints:
    return np.array([order for order, fewest in _WAVES.items() if n_rows >= fewest])


def tabulate_features(margins: Margins, n_rows: int, exact: Floats | None = None) -> FeatureTable:
    """The `Features`, which level off beyond the data here, and then cosines of the rank.

    ``exact`` normal scores (2, K) replace the smoothed ones. Between columns that nearly repeat
    each other, the corners of the smoothing would be most of the difference.
    """
    knots, features = margins.scores[0], Features.of(margins)
    if exact is not None and not margins.options[0].listed:
        knots = np.unique(exact[0].clip(knots[0], knots[-1]))
        features = replace(features, scores=np.array([knots, np.interp(knots, *exact)]))
    elif not margins.options[0].listed:
        knots = np.union1d(knots, np.interp(_SCORES, margins.scores[1], knots))
    orders = wave_orders(n_rows)
    values = np.empty((features.width + len(orders), len(knots)))
    features(knots, values[:FIRST_WAVE])
    values[:N_TRENDS] = values[(np.arange(N_TRENDS) - margins.best) % N_TRENDS]
    values[FIRST_WAVE:] = np.cos(np.pi * np.outer(orders, ndtr(values[SCORE])))
    return FeatureTable(knots, np.ascontiguousarray(values.T))
