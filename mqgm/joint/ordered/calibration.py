"""Holding the model's margins to the data's.

Small errors of the steps add up along the order. So rows are drawn from the model, and each
column's latent line is warped until the draws have the data's margin, before the next is drawn.
"""

from dataclasses import replace

import numpy as np

from mqgm._utils.types import Floats
from mqgm.joint.ordered.curves import corners
from mqgm.joint.ordered.margins import Margin
from mqgm.joint.ordered.product import Product

# In KS distance. 2,000 draws add about 0.03 of their own, on the worst of many columns.
_TOLERANCE = 0.01
# With exogenous or lagged columns the pooled margin matters less than the conditional one, which
# a warp through the pooled margin's noise would blur.
_CONDITIONAL_TOLERANCE = 0.03
_MOST_POINTS = 256
_LEAST_SLOPE = 0.02  # leaves some probability in a gap of the data


def calibrate(
    product: Product,
    values: Floats,
    exog: Floats,
    weights: Floats,
    d: int,
    n_draws: int,
    rng: np.random.Generator,
) -> Product:
    """Warp the first d columns. ``values`` is complete; its other columns are held as they are."""
    layout, factors = product.layout, list(product.factors)
    conditional = exog.shape[1] > 0 or d < values.shape[1]
    places = (np.arange(n_draws) + 0.5) / n_draws
    rows = np.searchsorted(np.cumsum(weights), places * weights.sum())
    design = layout.start(exog[rows], n_draws)
    if conditional and len(values) > n_draws:
        target, weights = values[rows], np.ones(n_draws)
    else:
        target = values
    for k in layout.order:
        factor = factors[k]
        if k >= d or not factor.steps:
            layout.write(design, k, values[rows, k])
            continue
        # Evenly spread levels take most of the noise out of the draws' margin.
        latent = factor.draw(design, rng.random(n_draws), rng.permutation(places))
        margin = factor.margin
        if not len(factor.asked):
            loose = conditional and not margin.listed
            tolerance = _CONDITIONAL_TOLERANCE if loose else _TOLERANCE
            margin = _warped(margin, np.sort(latent), target[:, k], weights, tolerance)
            factors[k] = replace(factor, margin=margin)
        layout.write(design, k, margin.values(latent))
    return Product(layout, tuple(factors))


def _warped(margin: Margin, drawn: Floats, x: Floats, weights: Floats, tolerance: float) -> Margin:
    values, codes = np.unique(x, return_inverse=True)
    shares = np.bincount(codes, weights) / weights.sum()
    after = np.cumsum(shares)
    if len(values) > _MOST_POINTS:
        kept = np.unique(np.searchsorted(after[:-1], np.linspace(0, 1, _MOST_POINTS)))
        values, shares, after = values[kept], shares[kept], after[kept]
    cells = margin.cells(values)
    point = cells[0] == cells[1]
    levels = np.array([after - shares * np.where(point, 0.5, 1), after - shares * point / 2])
    at, first = np.unique(cells.T.ravel(), return_index=True)
    levels = levels.T.ravel()[first]
    kept = np.isfinite(at) & (levels > 1e-9) & (levels < 1 - 1e-9)
    at, levels = at[kept], levels[kept]
    if not len(at):
        return margin

    def quantile(level: Floats) -> Floats:
        return np.interp(level * len(drawn) - 0.5, np.arange(len(drawn)), drawn)

    # A few rows say little about a margin, and a tail is held more tightly than the middle.
    slack = np.minimum(tolerance, np.minimum(levels, 1 - levels) / 2 + tolerance / 5)
    slack = np.maximum(slack, 1 / len(x))
    low = np.where(levels > slack, quantile(levels - slack), -np.inf)
    high = np.where(levels < 1 - slack, quantile(levels + slack), np.inf)
    if ((at >= low) & (at <= high)).all():
        return margin
    wanted = quantile(levels)
    room = np.maximum(np.minimum(wanted - low, high - wanted), 1e-9)
    wanted[[0, -1]] = np.clip(at, low, high)[[0, -1]]
    knots = corners(at, wanted, room, np.arange(len(at)) if margin.listed else np.array([0, -1]))
    at, wanted = at[knots], wanted[knots]
    # The least slope is kept outwards from the middle, so that neither tail is favoured.
    rest = wanted - _LEAST_SLOPE * at
    middle = min(np.searchsorted(levels[knots], 0.5), len(at) - 1)
    rest[middle:] = np.maximum.accumulate(rest[middle:])
    rest[middle::-1] = np.minimum.accumulate(rest[middle::-1])
    warp = np.array([at, rest + _LEAST_SLOPE * at])
    warp = warp[:, np.r_[True, np.diff(at) > 1e-9]]
    return replace(margin, warp=np.hstack([warp[:, :1] - 1, warp, warp[:, -1:] + 1]))
