"""Holding the model's margins and correlations to the data's.

Small errors of the regressions add up along the order. So rows are drawn from the model, and each
column is made to agree with the data before the next is drawn: its slopes are tilted towards the
data's rank correlations, and its latent line is warped until the draws have the data's margin.
The warp is quantile mapping along a taut string (Davies and Kovac, 2001).
"""

from dataclasses import replace

import numpy as np

from mqgm._utils.types import Floats
from mqgm.joint.ordered.correlations import Correlations
from mqgm.joint.ordered.noise import Noise
from mqgm.joint.ordered.product import Factor, Product
from mqgm.joint.ordered.regression import Regression
from mqgm.variables.margins.fitting import expected_counts
from mqgm.variables.margins.knots import taut_string
from mqgm.variables.margins.margin import Margin

# In KS distance. 2,000 draws add about 0.03 of their own, on the worst of many columns.
_TOLERANCE = 0.008
# With exogenous columns the pooled margin matters less than the conditional one, which
# a warp through the pooled margin's noise would blur.
_WIDE_TOLERANCE = 0.025
_N_DRAWS = 4096
_MANY_VARIABLES = 100  # beyond it, fewer rows are drawn and only the margins are held
_WILD = 1e3  # on the latent line
_MOST_POINTS = 256
_LEAST_HEAP = 5  # draws, which place its edges; and rows
# A column that the others nearly determine has their errors in its margin, and a warp would only
# break the relation. Below this deviation it gets the wider tolerance.
_DETERMINED = 0.1
_EXACT = 1e-3
_GUARD = 0.01
_RULE_ROUNDS = 3  # a warp changes which draws break a rule, and those change the warp


def match(
    product: Product,
    values: Floats,
    exog: Floats,
    weights: Floats,
    d: int,
    rng: np.random.Generator,
) -> Product:
    """Warp the first d columns. ``values`` is complete; its other columns are held as they are."""
    dictionary, factors = product.dictionary, list(product.factors)
    wide = d > _MANY_VARIABLES
    n_draws = int(np.clip(16 * len(values), _N_DRAWS // 4, _N_DRAWS // 2 if wide else _N_DRAWS))
    conditional = exog.shape[1] > 0 or d < values.shape[1]
    places = (np.arange(n_draws) + 0.5) / n_draws
    rows = np.searchsorted(np.cumsum(weights), places * weights.sum())
    design = dictionary.start(exog[rows], n_draws)
    if conditional and len(values) > n_draws:
        target, weights = values[rows], np.ones(n_draws)
    else:
        target = values
    correlations = (
        None if conditional or wide else Correlations(dictionary, values, weights, n_draws)
    )
    table = np.full((n_draws, d if product.relations else 0), np.nan)
    for k in dictionary.order:
        factor, rules = factors[k], product.rules.on(k)
        if k >= d or not factor.regressions:
            dictionary.write(design, k, values[rows, k])
            continue
        # Evenly spread levels take most of the noise out of the draws' margin.
        latent = factor.draw(design, rng.random(n_draws), rng.permutation(places))
        margin = factor.margin
        noise = Noise.fresh(rng, n_draws if rules.relations else 0)
        # A forecast would apply a warp again at every step, so a series keeps its own margin.
        held = not len(factor.asked) and (margin.listed or d == values.shape[1])
        if held and not _exact(factor, design, latent):
            if correlations:
                factor, latent = correlations.tilted(k, factor, design, latent)
            loose = not margin.listed and (
                conditional or factor.regressions[0].deviation < _DETERMINED
            )
            tolerance = _WIDE_TOLERANCE if loose else _TOLERANCE
            for _ in range(_RULE_ROUNDS):
                kept = latent
                if rules.relations:
                    warped = replace(factor, margin=margin)
                    kept = warped.draw_within(rules, k, design, table, latent, noise)[0]
                margin = _warped(
                    factor.margin, np.sort(kept), target[:, k], weights, tolerance, loose
                )
                if np.mean(kept != latent) < 3 * tolerance:
                    break
            factors[k] = replace(
                factor, margin=margin, regressions=(_guarded(factor.regressions[0], margin),)
            )
        drawn = margin.values(latent)
        if rules.relations:
            table[:, k] = drawn = factors[k].draw_within(rules, k, design, table, latent, noise)[1]
        dictionary.write(design, k, drawn)
        if correlations and held:
            correlations.add(k, drawn)
    return replace(product, factors=tuple(factors))


def _guarded(regression: Regression, margin: Margin) -> Regression:
    """If the warp is large beside the scale, a rare wide residual keeps real rows possible."""
    moved = np.abs(margin.warp[1] - margin.warp[0]).max() / np.exp(regression.scale_ends.mean())
    if moved < 2 * regression.shape[2].max():
        return regression
    shape = np.column_stack([regression.shape * [[1 - _GUARD], [1], [1]], [_GUARD, 0, moved]])
    return replace(regression, shape=shape)


def _exact(factor: Factor, design: Floats, latent: Floats) -> bool:
    """Whether earlier columns fix this one, as parts fix their total. A warp would undo that."""
    (regression,), margin = factor.regressions, factor.margin
    if margin.step and regression.deviation < _DETERMINED:
        return bool(
            np.mean(margin.values(latent) == margin.values(regression.location(design))) > 0.98
        )
    return regression.deviation < _EXACT


def _warped(
    margin: Margin, drawn: Floats, x: Floats, weights: Floats, tolerance: float, loose: bool
) -> Margin:
    values, codes, counts = np.unique(x, return_inverse=True, return_counts=True)
    shares = np.bincount(codes, weights) / weights.sum()
    after, heaps = np.cumsum(shares), np.zeros(len(values), bool)
    if margin.step and not loose and len(values) > 1:
        expected = expected_counts(values, counts, margin.step)
        heaps = counts >= np.maximum(expected + 3 * np.sqrt(expected), _LEAST_HEAP)
        heaps &= shares * len(drawn) >= _LEAST_HEAP
    if len(values) > _MOST_POINTS:
        kept = np.searchsorted(after[:-1], np.linspace(0, 1, _MOST_POINTS))
        kept = np.union1d(kept, np.flatnonzero(heaps))
        values, shares, after, heaps = values[kept], shares[kept], after[kept], heaps[kept]
    cells = margin.cells(values)
    point = cells[0] == cells[1]
    levels = np.array([after - shares * np.where(point, 0.5, 1), after - shares * point / 2])
    at, first = np.unique(cells.T.ravel(), return_index=True)
    levels = levels.T.ravel()[first]
    inner = np.abs(at) < _WILD
    at, levels = at[inner], levels[inner]
    if not len(at):
        return margin

    # A few rows say little about a margin, and a tail is held more tightly than the middle.
    slack = np.minimum(tolerance, np.minimum(levels, 1 - levels) / 2 + tolerance / 5)
    slack = np.maximum(tolerance if loose else slack, 1 / len(x))
    # A heap, such as a round price, is far smaller than the tolerance, and so gets none.
    slack = np.where(np.isin(at, cells[:, heaps]), 0, slack)
    ranks = np.rint(np.array([levels - slack, levels + slack]) * len(drawn)).astype(int)
    low, high = np.concatenate([[-np.inf], drawn, [np.inf]]).take(
        ranks + np.array([[0], [1]]), mode="clip"
    )
    if ((at >= low) & (at <= high)).all():
        return margin
    first, last = min(at[0], high[0]) - 1, max(at[-1], low[-1]) + 1
    at = np.concatenate([at[:1] - 1, at, at[-1:] + 1])
    warp = taut_string(at, *(np.concatenate([[first], edge, [last]]) for edge in (low, high)))
    warp = warp[:, np.diff(warp[0], prepend=-np.inf) > 1e-9]
    warp[1] = np.maximum.accumulate(warp[1]) + 1e-9 * np.arange(warp.shape[1])
    return replace(margin, warp=np.hstack([warp[:, :1] - 1, warp, warp[:, -1:] + 1]))
