"""From coefficients on the shared terms to the quantiles in the data's own units."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mqgm._utils.types import Floats, Ints
from mqgm.conditionals.interactions import Interaction
from mqgm.conditionals.model import Conditionals
from mqgm.conditionals.predictors import CURVE, EXOGENOUS, PRODUCT, Predictors
from mqgm.conditionals.responses import Responses
from mqgm.variables.description import Description

_RIDGE = 1e-3  # keeps the additive part of a product tame where features nearly repeat


class OnTerms(NamedTuple):
    """One standardised response's quantiles."""

    intercept: Floats  # (r,)
    terms: Ints  # (c,)
    coef: Floats  # (c, r)


def in_own_units(
    fits: Sequence[OnTerms],
    levels: Floats,
    table: Description,
    responses: Responses,
    predictors: Predictors,
) -> Conditionals:
    (d, p), exogenous, owner = responses.allowed.shape, predictors.exogenous, predictors.owner
    components: dict[tuple[int, int], Floats] = {}
    interactions, exog_coef = {}, np.zeros((d, len(exogenous.mean), len(levels)))
    for k, fit in enumerate(fits):
        terms, coef = fit.terms, responses.scale[k] * fit.coef
        if (predictors.kind[terms] == PRODUCT).any():
            terms, coef, interactions[k] = _split(predictors, terms, coef)
        for j in np.unique(owner[terms]).tolist():
            width = exogenous.block.shape[1] if j == p else predictors.tables[j].width
            block, own = np.zeros((width, len(levels))), owner[terms] == j
            block[terms[own] - predictors.first[j]] = coef[own]
            if j == p:
                exog_coef[k] = exogenous.transform @ block
            else:
                components[k, j] = block
    intercept = np.array([fit.intercept for fit in fits]) * responses.scale[:, None]
    return Conditionals(
        levels=levels,
        features=predictors.tables,
        intercept=intercept + responses.centre[:, None] - exogenous.mean @ exog_coef,
        components=components,
        exog_coef=exog_coef,
        exog_range=exogenous.range,
        bounds=table.bounds[:d],
        support=table.support[:d],
        rounded=True,
        interactions=interactions,
    )


def _split(predictors: Predictors, terms: Ints, coef: Floats) -> tuple[Ints, Floats, Interaction]:
    """The additive terms with their coefficients, and the interaction that is left."""
    kind, owner = predictors.kind, predictors.owner
    is_product = kind[terms] == PRODUCT
    products, plain = terms[is_product], terms[~is_product]
    factors = predictors.factors[products]
    involved = np.isin(owner, owner[factors]) & (kind < EXOGENOUS)
    singles = np.union1d(factors, np.flatnonzero(involved & (kind <= CURVE)))
    singles = np.union1d(singles, plain[involved[plain]])
    m, covariance = len(singles), predictors.matrix.moments(np.r_[singles, products])[1]
    system = covariance[:m, :m] + _RIDGE * np.diag(covariance.diagonal()[:m] + 1e-9)
    overlap = np.linalg.solve(system, covariance[:m, m:] @ coef[is_product])
    additive = np.union1d(plain, singles)
    merged = np.zeros((len(additive), coef.shape[1]))
    merged[additive.searchsorted(plain)] = coef[~is_product]
    merged[additive.searchsorted(singles)] += overlap
    constant = -predictors.product_means[products] @ coef[is_product]
    features = np.column_stack([owner[singles], singles - predictors.first[owner[singles]]])
    stacked = np.vstack([coef[is_product], -overlap, constant])
    return additive, merged, Interaction(features, singles.searchsorted(factors), stacked)
