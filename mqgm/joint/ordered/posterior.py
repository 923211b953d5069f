"""How far the coefficients are known, so that imputations can differ by that too (Rubin, 1987)."""

from dataclasses import replace

import numpy as np

from mqgm._utils.types import Bools, Floats
from mqgm.joint.ordered.dictionary import term_values
from mqgm.joint.ordered.product import Factor, Product
from mqgm.joint.ordered.regression import Regression
from mqgm.variables.margins.curves import cell_moments


def with_posterior(
    factor: Factor, design: Floats, x: Floats, seen: Bools, weights: Floats
) -> Factor:
    """``x`` is the completed column, and the ``weights`` count its rows as evidence."""
    regressions, asking = [], np.ones(len(x), bool)
    for number, regression in enumerate(factor.regressions):
        if len(factor.asked):
            yes = x == factor.asked[number]
            cells = np.where(yes, [[0.0], [np.inf]], [[-np.inf], [0.0]])
            own, asking = weights * asking, asking & ~yes
        else:
            cells, own = factor.margin.cells(x), weights
        root = _root(regression, design, cells, seen, own, matched=not len(factor.asked))
        regressions.append(replace(regression, posterior=root))
    return replace(factor, regressions=tuple(regressions))


def _root(
    regression: Regression,
    design: Floats,
    cells: Floats,
    seen: Bools,
    weights: Floats,
    matched: bool,
) -> Floats:
    """R, such that R Rᵀ is the covariance of the location's coefficients and the log scale.

    With S and U the information in the seen and the unseen rows, and P the prior's, it is
    (S + P)⁻¹. Matching followed one draw of the unseen rows, which adds (S + U + P)⁻¹ U (…)⁻¹.
    A coefficient's prior variance is its square plus its sampling variance.
    """
    location = regression.location(design)
    scale = regression.scale(design, location)
    with np.errstate(invalid="ignore"):
        within = np.nan_to_num(cell_moments((cells - location) / scale)[1])
    terms = np.vstack([np.ones(len(seen)), term_values(design, regression.location_terms)])
    terms *= np.sqrt(weights * np.clip(1 - within, 0.02, 1)) / scale
    known, unknown = (part @ part.T for part in (terms[:, seen], terms[:, ~seen]))
    prior = 1 / (regression.location_coef**2 + 1 / (known.diagonal() + 1))
    prior[0] = 1
    known += np.diag(prior + 1e-9 * (known + unknown).diagonal())
    whole = np.linalg.inv(known + unknown)
    variances, axes = np.linalg.eigh(np.linalg.inv(known) + matched * whole @ unknown @ whole)
    root = np.pad(axes * np.sqrt(variances.clip(0)), (0, 1))
    root[-1, -1] = np.isfinite(cells).all(axis=0).any() / np.sqrt(2 * weights[seen].sum() + 2)
    return root.astype(np.float32)


def is_uncertain(product: Product) -> bool:
    return any(len(one.posterior) for factor in product.factors for one in factor.regressions)


def drawn_product(product: Product, rng: np.random.Generator) -> Product:
    """With coefficients from their posterior, and donors weighed by a Bayesian bootstrap."""

    def drawn(old: Regression) -> Regression:
        if not len(old.posterior):
            return old
        change = old.posterior @ rng.standard_normal(len(old.posterior))
        masses = old.donors.masses * rng.exponential(size=len(old.donors.masses))
        return replace(
            old,
            location_coef=old.location_coef + change[:-1],
            scale_coef=np.r_[old.scale_coef[0] + change[-1], old.scale_coef[1:]],
            scale_ends=old.scale_ends + change[-1],
            donors=replace(old.donors, masses=masses),
        )

    factors = (replace(f, regressions=tuple(map(drawn, f.regressions))) for f in product.factors)
    return replace(product, factors=tuple(factors))
