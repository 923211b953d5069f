"""Natural cubic smoothing splines: Example 2 of the paper.

With the variable mapped to [0, 1], the features are mixed so that the norm of their coefficients
is sqrt(variance of f + smoothness * 1e-5 * integral of f''^2). The group penalty is then the
paper's, with one multiplier outside the root.
"""

import numpy as np
from scipy.interpolate import BSpline

from mqgm._utils.types import Floats
from mqgm.basis.family import BasisSettings, Expansion, representer_points, tabulate

ROUGHNESS_UNIT = 1e-5  # leaves about six degrees of freedom


def build(x: Floats, settings: BasisSettings) -> Expansion:
    low, span = x.min(), float(np.ptp(x))
    count = settings.n_basis and settings.n_basis + 1
    knots = np.unique((representer_points(x, count, low_rank=21) - low) / span)
    # Parametrise by f'' at the inner knots, which stays well conditioned when knots nearly tie.
    hats = BSpline(np.r_[0.0, knots, 1.0], np.eye(len(knots)), k=1)
    slopes, curves = hats.antiderivative(1), hats.antiderivative(2)

    def raw(points: Floats) -> Floats:
        unit = (points - low) / span
        inside = np.clip(unit, 0.0, 1.0)
        bent = curves(inside) + slopes(inside) * (unit - inside)[:, None]
        return np.column_stack([unit, bent[:, 1:-1]])

    gaps = np.diff(knots)
    roughness = np.diag(np.r_[0.0, gaps[:-1] + gaps[1:]] / 3)
    inner = np.arange(1, len(knots) - 2)
    roughness[inner, inner + 1] = roughness[inner + 1, inner] = gaps[1:-1] / 6

    table = tabulate(x, raw, margin=span / 10, extrapolate=True)
    features = table(x)
    metric = features.T @ features / len(x) + settings.smoothness * ROUGHNESS_UNIT * roughness
    values = np.linalg.solve(np.linalg.cholesky(metric), table.values.T).T
    return Expansion(table.with_values(values), (table.width,))
